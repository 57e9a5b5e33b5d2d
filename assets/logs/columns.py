"""Telling which column is which, from ordinary names and from `logs.columns`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from assets.logs.limits import Unreadable
from assets.logs.times import looks_like_time
from assets.logs.vendors.geotab import WORKBOOK_NAMES
from assets.settings.logs import FileRule

Roles = dict[str, int]


def _joined(firsts: str, seconds: str) -> list[str]:
    """Every first word with every second; `_` is the empty word."""
    return [(a + b).replace("_", "") for a in firsts.split() for b in seconds.split()]


def _either_order(firsts: str, seconds: str) -> list[str]:
    return _joined(firsts, seconds) + _joined(seconds, firsts)


_THINGS = (
    "equipment equip machine primarymachine asset vehicle loader truck unit fleet device tracker"
)
_WHEN = "timestamp datetime dateandtime time at ts"
_STARTS = "start tripstart cyclestart started begin departure"
_STOPS = "stop end tripend tripstop cycleend ended stopped finish arrival"
_LAT, _LON = "latitude lat", "longitude lon lng long"
# Names that may as well number the rows.
VAGUE_IDS = ("name", "id")

# Each role's names, best first.
_NAMES = {
    "equipment_id": [*_joined(_THINGS, "id number no name _"), "vin", "serialnumber", *VAGUE_IDS],
    "start": [*_either_order(_STARTS, _WHEN), *_joined(_STARTS, "_ date ms")],
    "stop": [*_either_order(_STOPS, _WHEN), *_joined(_STOPS, "_ date ms")],
    "timestamp": [
        *_joined("_ gps fix position location event posting log logged recorded report", _WHEN),
        *_joined("local device reported", _WHEN),
        *("epoch", "unixtime", "unixtimestamp", "timeofday", "date"),
    ],
    "date": _joined("_ gps event log local", "date day"),
    "start_date": _either_order(_STARTS, "date"),
    "stop_date": _either_order(_STOPS, "date"),
    "start_lat": _either_order(f"{_STARTS} from origin source", _LAT),
    "start_lon": _either_order(f"{_STARTS} from origin source", _LON),
    "lat": [*_either_order(f"{_STOPS} to dest destination _ gps position location", _LAT), "y"],
    "lon": [*_either_order(f"{_STOPS} to dest destination _ gps position location", _LON), "x"],
    "ignition": [*_joined("ignition ign engine", "_ on status state running"), "running", "keyon"],
    "speed": _joined("_ gps ground vehicle", "speed"),
    "engine_hours": [
        *_joined("engine operating cumulativeoperating totalworking", "hours hrs h hourscounter"),
        "hourmeter",
    ],
    "rpm": ["rpm", "enginerpm", "enginespeed"],
    "valid": ["valid"],
}
_UNITS = re.compile(r"(utc|gmt|local|deg|degrees|dd|wgs84|mph|kmh|kph|kmph|mps|knots|iso|ms)$")
_TIME_OF = {"date": "timestamp", "start_date": "start", "stop_date": "stop"}


class Layout(NamedTuple):
    roles: Roles
    headers: dict[str, str]
    first_row: int
    """Index of the first row that may be data."""
    width: int
    warnings: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()


def plain_name(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def find_layout(rows: Sequence[Sequence[str]], rule: FileRule) -> Layout:
    """The header among a table's first rows; with positions in the settings there may be none."""
    mapping = rule.columns.model_dump(exclude_none=True)
    if layout := _first_header(rows, mapping, rule) or _headless(rows, mapping, rule):
        return layout
    if mapping and (layout := _first_header(rows, {}, rule)):
        unused = "logs.columns does not fit this file, so its own column names were used"
        return layout._replace(warnings=(unused,))
    raise Unreadable(_what_is_missing(rows, mapping, rule))


def layout_of(names: Sequence[str], rule: FileRule, rows: Sequence[Sequence[str]] = ()) -> Layout:
    """For formats that name their columns themselves."""
    roles = _resolve(names, rule.columns.model_dump(exclude_none=True))
    if roles is None or _missing(roles, rule):
        return find_layout([names], rule)
    return Layout(roles, {role: names[index] for role, index in roles.items()}, 1, len(names))


def id_column(header: Sequence[str]) -> int | None:
    return (_resolve(header, {}) or {}).get("equipment_id")


def by_role(frame: pl.DataFrame, roles: Roles, *kept: pl.Series) -> pl.DataFrame:
    return pl.DataFrame([*(frame.to_series(i).alias(role) for role, i in roles.items()), *kept])


def _first_header(
    rows: Sequence[Sequence[str]], mapping: dict[str, str | int], rule: FileRule
) -> Layout | None:
    for index, row in enumerate(rows):
        roles = _resolve(row, mapping)
        if roles is None or _missing(roles, rule):
            continue
        when = roles.get("start", roles.get("timestamp", 0))
        if isinstance(mapping.get("start", mapping.get("timestamp")), int):
            # A position fits any row, so the header is the one just before the times begin.
            below = next((later for later in rows[index + 1 :] if any(later)), [])
            if _has_time(row, when):
                return None
            if not _has_time(below, when):
                continue
        headers = {role: row[column].strip() for role, column in roles.items()}
        return Layout(roles, headers, index + 1, len(row))
    return None


def _headless(
    rows: Sequence[Sequence[str]], mapping: dict[str, str | int], rule: FileRule
) -> Layout | None:
    roles = {role: source - 1 for role, source in mapping.items() if isinstance(source, int)}
    if len(roles) < len(mapping) or _missing(roles, rule):
        return None
    for index, row in enumerate(rows):
        if len(row) > max(roles.values()) and _has_time(
            row, roles.get("start", roles.get("timestamp", 0))
        ):
            return Layout(roles, {r: f"column {i + 1}" for r, i in roles.items()}, index, len(row))
    return None


def _has_time(row: Sequence[str], column: int) -> bool:
    return column < len(row) and looks_like_time(row[column])


def _resolve(header: Sequence[str], mapping: dict[str, str | int]) -> Roles | None:
    """None if the mapping names a column that is not there."""
    roles: Roles = {}
    plain = [plain_name(name) for name in header]
    for role, source in mapping.items():
        if isinstance(source, int):
            places = [source - 1] if source <= len(header) else []
        else:
            places = [i for i, name in enumerate(header) if name.strip() == source.strip()]
            places += [i for i, name in enumerate(header) if plain_name(source) in _spellings(name)]
        if not places:
            return None
        roles[role] = places[0]
    spellings = [_spellings(name) if plain[i] else [] for i, name in enumerate(header)]
    for role, names in _NAMES.items():
        ranks = {name: rank for rank, name in reversed(list(enumerate(names)))}
        if "tripdetailstartdatetime" in plain:
            ranks |= {name: -1 for name, its_role in WORKBOOK_NAMES.items() if its_role == role}
        found = [
            (ranks[name], depth, index)
            for index, options in enumerate(spellings)
            for depth, name in enumerate(options)
            if name in ranks and index not in roles.values()
        ]
        if found and role not in roles:
            roles[role] = min(found)[2]
    return _one_kind(roles, mapping)


def _one_kind(roles: Roles, mapping: dict[str, str | int]) -> Roles:
    """A log is pings or trips."""
    is_trips = "start" in roles and "stop" in roles and "timestamp" not in mapping
    unused = ("timestamp",) if is_trips else ("start", "stop", "start_lat", "start_lon")
    kept = {role: index for role, index in roles.items() if role not in unused}
    for role, time_role in _TIME_OF.items():
        if time_role not in kept and not (role == "date" and is_trips):
            kept.pop(role, None)
    if ("start_lat" in kept) != ("start_lon" in kept):
        kept = {role: i for role, i in kept.items() if role not in ("start_lat", "start_lon")}
    return kept


def _spellings(header: str) -> list[str]:
    """The whole name, then without its unit, and each shorter end of a nested name."""
    bare = re.sub(r"[(\[].*?[)\]]", "", header[:200])
    parts = bare.split(".")
    ends = [plain_name("".join(parts[skip:])) for skip in range(len(parts))]
    return [plain_name(header), *(name for end in ends for name in (end, _UNITS.sub("", end)))]


def _missing(roles: Roles, rule: FileRule) -> list[str]:
    needed = ["lat", "lon", *(() if "start" in roles and "stop" in roles else ("timestamp",))]
    return [
        role
        for role in (*(() if rule.equipment_id else ("equipment_id",)), *needed)
        if role not in roles
    ]


def _what_is_missing(
    rows: Sequence[Sequence[str]], mapping: dict[str, str | int], rule: FileRule
) -> str:
    def found(row: Sequence[str]) -> Roles:
        return _resolve(row, mapping) or _resolve(row, {}) or {}

    header = max(rows, key=lambda row: (len(found(row)), sum(map(bool, row))), default=[])
    names = ", ".join(repr(name.strip()[:40]) for name in header[:20])
    if not any(name.strip() for name in header):
        return "it is empty"
    for role, source in mapping.items():
        if _resolve(header, {role: source}) is None:
            return f"logs.columns gives {role} = {source!r}, but its columns are {names}"
    if missing := _missing(found(header), rule):
        return (
            f"no column was recognised as {', '.join(missing)} among {names}. Name them in "
            f'nightcharge.toml: [logs] columns = {{ {missing[0]} = "..." }}'
        )
    return f"the column that logs.columns gives for the time holds no times; a row is {names}"
