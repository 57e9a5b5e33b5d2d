"""One batch of a file's cells into typed rows. What needs the whole file is left to `reader`."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta

import polars as pl

from assets.base.settings.logs import FileRule
from assets.logs.ids import clean_id
from assets.logs.reading import charge, positions, states, units, values
from assets.logs.reading.column_names import VAGUE_STATES, is_among
from assets.logs.reading.headings import is_total
from assets.logs.reading.limits import MAX_ID_CHARS
from assets.logs.reading.sheet import LINE, MALFORMED, Sheet, header_column
from assets.logs.reading.times import CLOCK_ONLY, are_epochs, parse_times, with_date
from assets.logs.reading.zones import abbreviations_min, zone_of_cell, zone_of_header

# Samsara's end of a trip that is still under way.
_NEVER = str(2**63 - 1)
# Traccar's keys. Its `hours` are milliseconds, and its `batteryLevel` is the tracker's own.
_ATTRIBUTES = {"ignition": "ignition", "engine_hours": "hours", "rpm": "rpm", "soc_pct": "soc"}


@dataclass
class Remarks:
    """What was noticed in the cells, by role."""

    given: Counter[str] = field(default_factory=Counter)
    unread: Counter[str] = field(default_factory=Counter)
    examples: dict[str, set[str]] = field(default_factory=dict)
    letters: set[tuple[str, str]] = field(default_factory=set)
    """Zones that a header gave by letters, each with those letters."""
    has_epochs: bool = False

    def note(self, role: str, cells: pl.Series, read: pl.Series) -> pl.Series:
        """Counts the cells that did not give a value, and returns `read`."""
        unread = cells.clear()
        if read.null_count() > cells.null_count():
            unread = cells.filter(read.is_null())
            unread = values.as_text(unread.filter(~values.is_blank(unread)))
        self.given[role] += len(read) - read.null_count() + len(unread)
        self.unread[role] += len(unread)
        self.examples.setdefault(role, set()).update(unread.unique(maintain_order=True)[:5])
        return read

    def add(self, other: "Remarks") -> None:
        self.given += other.given
        self.unread += other.unread
        for role, examples in other.examples.items():
            self.examples.setdefault(role, set()).update(examples)
        self.letters |= other.letters
        self.has_epochs |= other.has_epochs

    def warnings(self, headers: dict[str, str]) -> list[str]:
        """One odd word may be every `off`, so words are always named; numbers if most fail."""
        found = []
        for role, count in self.unread.items():
            header = headers.get(role) or headers.get("attributes", role)
            is_word = role in ("ignition", "valid", "zone") and not is_among(header, VAGUE_STATES)
            is_mostly_unread = role != "ignition" and count > self.given[role] / 2
            if role in charge.ROLES:
                # A sleeping machine sends a word in most of its rows.
                is_mostly_unread = count == self.given[role]
            if count and (is_word or is_mostly_unread):
                examples = ", ".join(repr(text[:30]) for text in sorted(self.examples[role])[:5])
                found.append(
                    f"{count:,} of {self.given[role]:,} values in {header!r} were not understood "
                    f"as {role}, and were ignored: {examples}"
                )
        return found


def typed(
    cells: pl.DataFrame, sheet: Sheet, rule: FileRule, zones: list[str]
) -> tuple[pl.DataFrame, Remarks]:
    """`zones` are the workspace's own, which say what ambiguous letters mean."""
    remarks = Remarks()
    headers = sheet.headers | {
        role: cells[header_column(role)][0]
        for role in cells.columns
        if header_column(role) in cells and cells.height
    }
    if "attributes" in cells:
        cells, headers = _with_attributes(cells, headers)
    rows = {
        LINE: cells[LINE].cast(pl.UInt32),
        MALFORMED: cells[MALFORMED] if MALFORMED in cells else _all(False, cells),
        "bad_stop": _all(False, cells),
        **_machines(cells, rule, sheet),
        **_positions(cells, headers, remarks),
        **_signals(cells, headers, remarks),
    }
    clock = _Clock(cells, headers, rule, zones, remarks)
    rows |= clock.parts("start" if "start" in cells else "timestamp", "logged_at")
    if "stop" not in cells:
        return pl.DataFrame(rows), remarks
    rows |= clock.parts("stop", "stop_at")
    is_open = values.is_blank(cells["stop"]) | values.as_text(cells["stop"]).eq_missing(_NEVER)
    is_read = (
        rows["stop_at.wall"].is_not_null()
        | rows.get("stop_at.day_first", rows["stop_at.wall"]).is_not_null()
    )
    trips = pl.DataFrame(rows | {"bad_stop": ~is_open & ~is_read})
    if "stop_date" not in cells:
        trips = _over_midnight(trips, values.as_text(cells["stop"]).str.contains(CLOCK_ONLY))
    return _under_way(trips, is_open), remarks


def _with_attributes(
    cells: pl.DataFrame, headers: dict[str, str]
) -> tuple[pl.DataFrame, dict[str, str]]:
    text = values.as_text(cells["attributes"])
    for role, key in _ATTRIBUTES.items():
        found = text.str.extract(rf'(?i)(?:^|[\s,;{{"]){key}"?\s*[=:]\s*"?([^\s,;"}}]+)')
        if role not in cells and found.null_count() < len(found):
            cells = cells.with_columns(found.alias(role))
            headers = headers | {role: f"{key} (ms)"}
    return cells, headers


def _machines(cells: pl.DataFrame, rule: FileRule, sheet: Sheet) -> dict[str, pl.Series]:
    if rule.equipment_id:
        ids = _all(rule.equipment_id, cells).cast(pl.Categorical)
        return {"equipment_id": ids, "is_total": _all(False, cells)}
    found = {role: _ids(cells[role]) for role in ("equipment_id", "vendor_id") if role in cells}
    ids = found["equipment_id"]
    totals = [name for name in ids.unique().drop_nulls() if is_total(name) and not sheet.feed]
    is_total_name = ids.cast(pl.String).is_in(totals) if totals else _all(False, cells)
    return found | {"is_total": is_total_name.fill_null(False)}


def _ids(given: pl.Series) -> pl.Series:
    text = given if given.dtype == pl.String else values.as_text(given)
    cleaned = {raw: clean_id(raw) for raw in text.unique().drop_nulls()}
    mended = {
        raw: name if 0 < len(name) <= MAX_ID_CHARS else None
        for raw, name in cleaned.items()
        if name != raw or not 0 < len(name) <= MAX_ID_CHARS
    }
    return (text.replace(mended) if mended else text).cast(pl.Categorical)


def _positions(
    cells: pl.DataFrame, headers: dict[str, str], remarks: Remarks
) -> dict[str, pl.Series]:
    rows: dict[str, pl.Series] = {}
    for end in ("", "start_"):
        axes = (f"{end}lat", f"{end}lon")
        if (role := f"{end}position") in cells:
            rows |= dict(zip(axes, positions.pair(cells[role], headers.get(role, "")), strict=True))
        elif axes[0] in cells:
            rows |= {
                axis: positions.degrees(cells[axis], cells.get_column(f"{axis}_side", default=None))
                for axis in axes
            }
    rows = {axis: degrees.round(7) for axis, degrees in rows.items()}
    rows["bad_position"] = rows["bad_fix"] = _all(False, cells)
    if rows["lat"].has_nulls() or rows["lon"].has_nulls():
        lat, lon = ("position", "position") if "position" in cells else ("lat", "lon")
        is_given = ~(values.is_blank(cells[lat]) & values.is_blank(cells[lon]))
        rows["bad_position"] = is_given & (rows["lat"].is_null() | rows["lon"].is_null())
    if "valid" in cells:
        is_valid = states.valid(cells["valid"], headers.get("valid", ""))
        remarks.note("valid", cells["valid"], is_valid)
        rows["bad_fix"] = ~is_valid.fill_null(True) & rows["lat"].is_not_null()
    return rows


def _signals(
    cells: pl.DataFrame, headers: dict[str, str], remarks: Remarks
) -> dict[str, pl.Series]:
    rows = {}
    if "ignition" in cells:
        rows["ignition"] = remarks.note(
            "ignition", cells["ignition"], states.running(cells["ignition"])
        )
    if "rpm" in cells:
        is_turning = remarks.note("rpm", cells["rpm"], units.rpm(cells["rpm"])) > 0
        rows["ignition"] = rows.get("ignition", is_turning).fill_null(is_turning)
    if "speed" in cells:
        unit_cells = cells.get_column("speed_unit", default=None)
        speed = units.mph(cells["speed"], headers.get("speed", ""), unit_cells)
        rows["speed_mph"] = remarks.note("speed", cells["speed"], speed).round(2)
    for role, name in (("engine_hours", "engine_h"), ("idle_h", "idle_h")):
        if role in cells:
            hours = units.hours(cells[role], headers.get(role, ""))
            rows[name] = remarks.note(role, cells[role], hours).round(4)
    for role in charge.ROLES:
        if role in cells:
            rows[role] = remarks.note(role, cells[role], units.percent(cells[role]))
    return rows


@dataclass
class _Clock:
    cells: pl.DataFrame
    headers: dict[str, str]
    rule: FileRule
    zones: list[str]
    remarks: Remarks

    def parts(self, role: str, name: str) -> dict[str, pl.Series]:
        """A parsed time's parts, named `logged_at.wall` and so on."""
        cells = self.cells
        offsets_min = abbreviations_min(self.zones)
        dated = [
            date for date in (f"{role}_date", "date", "start_date", "stop_date") if date in cells
        ]
        if role == "stop" and not dated and cells["stop"].dtype in (pl.String, pl.Time):
            dated = ["start"]
        times = with_date(cells[dated[0]], cells[role]) if dated else cells[role]
        parsed = parse_times(times, offsets_min)
        if not parsed["is_either"].any():
            parsed = parsed.drop("day_first", "is_either")
        if are_epochs(times):
            self.remarks.has_epochs = True
            if self.rule.epochs_are_local:
                parsed = parsed.with_columns(offset_min=pl.lit(None, pl.Int16))
        stated = [pl.col("zone")] if "zone" in parsed else []
        if parsed["offset_min"].has_nulls():
            stated += self._zones([role, *dated, "start"], offsets_min)
        if stated:
            parsed = parsed.with_columns(zone=pl.coalesce(stated).cast(pl.Categorical))
        return {f"{name}.{part.name}": part for part in parsed}

    def _zones(self, roles: list[str], offsets_min: dict[str, int]) -> list[pl.Expr]:
        """Beside `Time (UTC)`, a column of zones says where the machine is, so headers go first."""
        for role in roles:
            zone, letters = zone_of_header(self.headers.get(role, ""), self.zones)
            if zone and self.rule.timezone:
                return []
            if zone:
                self.remarks.letters |= {(zone, letters)} if letters else set()
                return [pl.lit(zone)]
        if "zone" not in self.cells:
            return []
        text = values.as_text(self.cells["zone"])
        known = {cell: zone_of_cell(cell, offsets_min) for cell in text.drop_nulls().unique()}
        zones = text.replace_strict(known, default=None, return_dtype=pl.String).cast(pl.String)
        return [pl.lit(self.remarks.note("zone", text, zones))]


def _over_midnight(trips: pl.DataFrame, is_clock_only: pl.Series) -> pl.DataFrame:
    """An end with no date of its own that comes before its start is on the next day."""
    for part in ("wall", "day_first"):
        start = f"logged_at.{part}"
        stop = f"stop_at.{part}"
        if start in trips and stop in trips:
            # Within an hour, it is rather the hour that the clocks repeat, or a fault.
            is_next_day = pl.col(stop) <= pl.col(start) - timedelta(hours=1)
            later = pl.when(is_next_day & is_clock_only).then(pl.col(stop) + timedelta(days=1))
            trips = trips.with_columns(later.otherwise(stop).alias(stop))
    return trips


def _under_way(trips: pl.DataFrame, is_open: pl.Series) -> pl.DataFrame:
    """A trip with no end is a ping of a running engine, where the trip began."""
    ignition = pl.col("ignition") if "ignition" in trips else pl.lit(None, pl.Boolean)
    trips = trips.with_columns(ignition=pl.when(is_open).then(True).otherwise(ignition))
    if "start_soc_pct" in trips and "soc_pct" not in trips:
        trips = trips.with_columns(soc_pct=pl.lit(None, pl.Float64))
    return trips.with_columns(
        pl.when(is_open).then(f"start_{name}").otherwise(name).alias(name)
        for name in ("lat", "lon", "soc_pct")
        if f"start_{name}" in trips
    )


def _all(value: bool | str, cells: pl.DataFrame) -> pl.Series:
    return pl.repeat(value, cells.height, eager=True)
