"""Telling which column is which: by `logs.columns`, or by names that the values bear out."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from assets.base.settings.logs import FileRule
from assets.logs.reading import charge, headings
from assets.logs.reading import column_checks as checks
from assets.logs.reading.column_names import (
    VAGUE_CHARGES,
    VAGUE_IDS,
    VAGUE_STATES,
    candidates,
    folded,
    is_among,
    plain_name,
    spellings,
)
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.sheet import Sheet
from assets.logs.reading.stops import lists_stops, names_arrival
from assets.logs.reading.times import looks_like_time

__all__ = ["Layout", "by_role", "find_layout", "id_column", "layout_of", "plain_name"]

Roles = dict[str, int]
Rows = Sequence[Sequence[str]]
Mapping = dict[str, str | int]

_TIME_OF = {"date": "timestamp", "start_date": "start", "stop_date": "stop"}
_SIGNALS = ("ignition", "rpm", "speed", "engine_hours", "soc_pct", "zone")
_VAGUE = (*VAGUE_STATES, *VAGUE_CHARGES, "zone", "offset", "unit", "hours", "hrs", "from", "to")
_DOUBTFUL = (*_VAGUE, "engine", "motor", "key", "contact")
_TRACKER_POWER = ("battery", "batterylevel", "charge")
_ONE_MACHINE = (
    '. If the file is of one machine and does not name it, give equipment_id = "..." under its '
    "pattern in [[logs.files]]"
)


class Layout(NamedTuple):
    """Which column of a table has which role, and where its data begins."""

    roles: Roles
    headers: dict[str, str]
    first_row: int
    """Index of the first row that may be data."""
    width: int
    warnings: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    notes: tuple[tuple[str, str], ...] = ()
    """Roles, each with a unit or zone that is stated elsewhere than in its header."""
    machine: str | None = None
    """The machine, where a title or a sheet's name gives it and no column does."""
    is_stops: bool = False

    def described(self) -> dict[str, str]:
        """`headers`, each with its note."""
        noted = {role: f"{self.headers[role]} ({note})" for role, note in self.notes}
        return self.headers | noted

    def sheet(self, kind: str, batches: Iterable[pl.DataFrame]) -> Sheet:
        headers = self.described()
        if self.machine:
            headers = {"equipment_id": "its title or sheet name"} | headers
        return Sheet(kind, headers, batches, [*self.warnings], [*self.unused], self.is_stops)


def find_layout(
    rows: Rows, rule: FileRule, later: Rows = (), sheet_name: str | None = None
) -> Layout:
    """The header among a table's first rows; with positions in the settings there may be none.

    `later` is a sample of the rows after those. `sheet_name` is the machine if nothing else is.
    """
    mapping = rule.columns.model_dump(exclude_none=True)
    layout = _first_header(rows, later, mapping, rule, sheet_name)
    if layout := layout or _headless(rows, mapping, rule):
        return layout
    if mapping and (layout := _first_header(rows, later, {}, rule, sheet_name)):
        unused = "logs.columns does not fit this file, so its own column names were used"
        return layout._replace(warnings=(unused, *layout.warnings))
    raise Unreadable(_what_is_missing(rows, mapping, rule))


def layout_of(names: Sequence[str], rule: FileRule, rows: Rows = ()) -> Layout:
    """For formats that name their columns themselves. `rows` is a sample of the values."""
    mapping = rule.columns.model_dump(exclude_none=True)
    roles = _resolve(names, mapping, rows)
    if roles is None or _missing(roles, bool(rule.equipment_id)):
        layout = find_layout([names], rule, rows)
    else:
        layout = _laid_out(names, roles, rows, [])
    return layout._replace(headers={role: names[index] for role, index in layout.roles.items()})


def id_column(header: Sequence[str]) -> int | None:
    """The index of the column that names the machine."""
    return next(iter(candidates(header)["equipment_id"]), None)


def by_role(frame: pl.DataFrame, roles: Roles, *kept: pl.Series) -> pl.DataFrame:
    """The columns that have a role, under its name, and then `kept`."""
    return pl.DataFrame([*(frame.to_series(i).alias(role) for role, i in roles.items()), *kept])


def _first_header(
    rows: Rows, later: Rows, mapping: Mapping, rule: FileRule, sheet_name: str | None
) -> Layout | None:
    for index, row in enumerate(rows):
        named = _resolve(row, mapping, ())
        if named is None or not named.keys() & {"start", "timestamp"}:
            continue
        below = [cells for cells in (*rows[index + 1 :], *later) if any(cells)]
        has_units = index + 1 < len(rows) and headings.is_row_of_units(rows[index + 1])
        if has_units:
            row = headings.with_units(row, rows[index + 1])
            below = below[1:]
        sample = [cells for cells in below if len(cells) > 2 and cells != rows[index]]
        roles = _resolve(row, mapping, sample) or {}
        titled = headings.machine_in(rows[:index])
        if (titled or sheet_name) and _numbers_rows(row, roles, sample, 1 if titled else 20):
            del roles["equipment_id"]
        machine = None if "equipment_id" in roles or rule.equipment_id else titled or sheet_name
        if _missing(roles, bool(machine or rule.equipment_id)):
            continue
        when = roles.get("start", roles.get("timestamp", 0))
        if isinstance(mapping.get("start", mapping.get("timestamp")), int):
            # A position fits any row, so the header is the one just before the times begin.
            if _has_time(row, when):
                return None
            if not _has_time(below[0] if below else [], when):
                continue
        layout = _laid_out(row, roles, sample, rows[:index])
        return layout._replace(first_row=index + 1 + has_units, machine=machine)
    return None


def _numbers_rows(header: Sequence[str], roles: Roles, sample: Rows, more_than: int) -> bool:
    index = roles.get("equipment_id")
    return (
        index is not None
        and is_among(header[index], VAGUE_IDS)
        and checks.numbers_rows(checks.filled(sample, index), more_than)
    )


def _laid_out(header: Sequence[str], roles: Roles, sample: Rows, titles: Rows) -> Layout:
    is_stops = "start" in roles and lists_stops(header, roles, sample, titles)
    if is_stops and names_arrival(header[roles["stop"]]):
        # A trip ends with an arrival, but a stop begins with one.
        other = {"start": "stop", "start_date": "stop_date"}
        other |= {stop: start for start, stop in other.items()}
        roles = {other.get(role, role): index for role, index in roles.items()}
    headers = {role: header[column].strip() for role, column in roles.items()}
    return Layout(
        roles,
        headers,
        first_row=1,
        width=len(header),
        warnings=_belied(header, roles, sample),
        unused=tuple(
            n.strip() for i, n in enumerate(header) if n.strip() and i not in roles.values()
        ),
        notes=tuple(headings.notes(header, headers, titles).items()),
        is_stops=is_stops,
    )


def _belied(header: Sequence[str], roles: Roles, sample: Rows) -> tuple[str, ...]:
    """A warning for each signal that is lost because its column's values do not suit its name."""
    named = candidates(header)
    warnings = []
    for role in (role for role in _SIGNALS if role not in roles):
        for index in named[role]:
            name = header[index].strip()
            cells = checks.filled(sample, index)
            is_left = index not in roles.values() and not is_among(name, _DOUBTFUL)
            if is_left and len(cells) and not checks.fits(role, name, cells):
                examples = ", ".join(repr(c[:30]) for c in cells.unique(maintain_order=True)[:4])
                warnings.append(f"{name!r} was not used as {role}, since it holds {examples}")
    return tuple(warnings)


def _headless(rows: Rows, mapping: Mapping, rule: FileRule) -> Layout | None:
    roles = {role: source - 1 for role, source in mapping.items() if isinstance(source, int)}
    if len(roles) < len(mapping) or _missing(roles, bool(rule.equipment_id)):
        return None
    for index, row in enumerate(rows):
        if len(row) > max(roles.values()) and _has_time(
            row, roles.get("start", roles.get("timestamp", 0))
        ):
            headers = {role: f"column {i + 1}" for role, i in roles.items()}
            unused = tuple(f"column {i + 1}" for i in range(len(row)) if i not in roles.values())
            return Layout(roles, headers, index, len(row), unused=unused)
    return None


def _has_time(row: Sequence[str], column: int) -> bool:
    return column < len(row) and looks_like_time(row[column])


def _mapped(header: Sequence[str], mapping: Mapping) -> Roles | None:
    """None if the mapping names a column that is not there."""
    roles: Roles = {}
    for role, source in mapping.items():
        if isinstance(source, int):
            places = [source - 1] if source <= len(header) else []
        else:
            places = [i for i, name in enumerate(header) if name.strip() == source.strip()]
            places += [i for i, name in enumerate(header) if folded(source) in spellings(name)]
        if not places:
            return None
        roles[role] = places[0]
    return roles


def _resolve(header: Sequence[str], mapping: Mapping, sample: Rows) -> Roles | None:
    """None if the mapping names a column that is not there."""
    if (roles := _mapped(header, mapping)) is None:
        return None
    named = candidates(header)
    if headings.is_traccar(header):
        named["soc_pct"] = [i for i in named["soc_pct"] if folded(header[i]) not in _TRACKER_POWER]
    for role, indexes in named.items():
        free = [index for index in indexes if index not in roles.values()]
        if role == "position" and sample and "lat" not in roles:
            free += [i for i in range(len(header)) if i not in (*free, *roles.values())]
        elif role == "vendor_id":
            free = [i for i in free if _is_stable_id(header, i, roles, sample)]
        if role not in roles and (index := _best(role, free, header, sample)) is not None:
            roles[role] = index
    roles = _one_kind(roles, mapping)
    if "timestamp" in roles and "timestamp" not in mapping and "date" not in mapping:
        roles |= _clock_and_date(roles, named["timestamp"], sample)
    return roles


def _best(role: str, indexes: list[int], header: Sequence[str], sample: Rows) -> int | None:
    """The first that its values bear out, or else the first that has no values to go by."""
    columns = {index: checks.filled(sample, index) for index in indexes}
    for index, cells in columns.items():
        if len(cells) and checks.fits(role, header[index], cells):
            return index
    for index, cells in columns.items():
        name = header[index]
        if role == "equipment_id":
            # The reader has the whole file, and judges ids that seem to number rows.
            is_possible = cells.is_empty() or is_among(name, VAGUE_IDS)
        elif role in ("position", "start_position"):
            is_possible = not sample and not folded(name).endswith("address")
        elif role == "start" and sample:
            is_possible = False
        elif role in ("timestamp", "lat", "lon"):
            # Rather than miss the column, let the reader name the line that it cannot read.
            is_possible = True
        elif role in charge.ROLES:
            is_possible = checks.may_be_asleep(name, cells) and not is_among(name, _VAGUE)
        else:
            is_possible = cells.is_empty() and not is_among(name, _VAGUE)
        if is_possible:
            return index
    return None


def _is_stable_id(header: Sequence[str], index: int, roles: Roles, sample: Rows) -> bool:
    """Whether the machine's column is a name, and this one an id that goes with it."""
    named = roles.get("equipment_id")
    if named is None or re.search(r"(id|vin|pin|serial\w*)$", folded(header[named])):
        return False
    pairs = {(row[named], row[index]) for row in sample if max(named, index) < len(row)}
    names, ids = ({pair[side] for pair in pairs if pair[1].strip()} for side in (0, 1))
    if not ids:
        return not is_among(header[index], VAGUE_IDS)
    is_row_number = is_among(header[index], VAGUE_IDS) and len(ids) == len(sample)
    return not is_row_number and len(pairs) <= 1.5 * min(len(names), len(ids)) + 1


def _clock_and_date(roles: Roles, times: list[int], sample: Rows) -> Roles:
    """A column of dates, even with a dummy midnight, is not the time where another one is."""
    if not sample or len(times) < 2:
        return {}
    columns = {index: checks.filled(sample, index) for index in times}
    chosen = roles["timestamp"]
    dates = [index for index, cells in columns.items() if checks.is_date_only(cells)]
    if chosen in dates:
        others = (i for i in times if i not in dates and checks.fits("timestamp", "", columns[i]))
        clock = next(others, None)
        return {} if clock is None else {"timestamp": clock, "date": chosen}
    if "date" not in roles and checks.is_clock_only(columns[chosen]):
        dated = dates or [i for i in times if i != chosen and checks.fits("date", "", columns[i])]
        return {"date": dated[0]} if dated else {}
    return {}


def _one_kind(roles: Roles, mapping: Mapping) -> Roles:
    """A log is pings or trips, and gives a position in one way."""
    is_trips = "start" in roles and "stop" in roles and "timestamp" not in mapping
    left = {"start", "stop", "start_lat", "start_lon", "start_position", "start_soc_pct", "idle_h"}
    if is_trips:
        left = {"timestamp"}
        if "timestamp" in roles and not roles.keys() & {"date", "start_date"}:
            roles = roles | {"date": roles["timestamp"]}
    for end in ("", "start_"):
        axes = {f"{end}lat", f"{end}lon"}
        if axes <= roles.keys() and f"{end}position" not in mapping:
            left.add(f"{end}position")
        elif end or "position" in roles:
            left |= axes
    if "speed" not in roles:
        left.add("speed_unit")
    kept = {role: index for role, index in roles.items() if role not in left}
    for role, time_role in _TIME_OF.items():
        if time_role not in kept and not (role == "date" and is_trips):
            kept.pop(role, None)
    if "start_position" in kept and not kept.keys() & {"lat", "position"}:
        kept["position"] = kept.pop("start_position")
    return kept


def _missing(roles: Roles, is_named: bool) -> list[str]:
    needed = [
        *(() if is_named else ("equipment_id",)),
        *(() if "position" in roles else ("lat", "lon")),
        *(() if "start" in roles and "stop" in roles else ("timestamp",)),
    ]
    return [role for role in needed if role not in roles]


def _what_is_missing(rows: Rows, mapping: Mapping, rule: FileRule) -> str:
    def found(index: int, sample: Rows = ()) -> Roles:
        return _resolve(rows[index], mapping, sample) or _resolve(rows[index], {}, sample) or {}

    if not any(cell.strip() for row in rows for cell in row):
        return "it is empty"
    best = max(range(len(rows)), key=lambda i: (len(found(i)), sum(map(bool, rows[i]))))
    header = rows[best]
    names = ", ".join(repr(name.strip()[:40]) for name in header[:20])
    for role, source in mapping.items():
        if _mapped(header, {role: source}) is None:
            return f"logs.columns gives {role} = {source!r}, but its columns are {names}"
    is_named = bool(rule.equipment_id or headings.machine_in(rows[:best]))
    if missing := _missing(found(best, rows[best + 1 :]), is_named):
        return (
            f"no column was recognised as {', '.join(missing)} among {names}. Name them in "
            f'nightcharge.toml: [logs] columns = {{ {missing[0]} = "..." }}'
            + (_ONE_MACHINE if "equipment_id" in missing else "")
        )
    if not mapping:
        return f"the values under its header do not suit its columns' names, which are {names}"
    return f"the column that logs.columns gives for the time holds no times; a row is {names}"
