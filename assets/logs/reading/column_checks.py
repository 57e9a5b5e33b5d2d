"""Whether a sample of a column's values bears out the role that its name suggests."""

import re
from collections.abc import Callable, Sequence

import polars as pl

from assets.logs.reading import charge, positions, states, units, values
from assets.logs.reading.column_names import VAGUE_CHARGES, VAGUE_IDS, VAGUE_STATES, is_among
from assets.logs.reading.times import CLOCK_ONLY, parse_times
from assets.logs.reading.zones import OFFSETS_MIN, zone_of_cell

# The spans within which a tracker's cell, and a 12, 24 or 48 V battery, stay.
_VOLTS = ((3, 4.4), (10.5, 15), (22, 30), (46, 58))
# A machine has no more ways than this of saying that it is asleep.
_SLEEP_VALUES = 2


def filled(rows: Sequence[Sequence[str]], index: int) -> pl.Series:
    """A column's cells, without the blank ones."""
    cells = (row[index].strip() for row in rows if index < len(row))
    return pl.Series([cell for cell in cells if cell.lower() not in values.BLANKS], dtype=pl.String)


def fits(role: str, header: str, cells: pl.Series) -> bool:
    """`cells` holds at least one value, and no blanks."""
    return _CHECKS.get(role, lambda _header, _cells: True)(header, cells)


def is_clock_only(cells: pl.Series) -> bool:
    return _mostly(cells.str.contains(CLOCK_ONLY))


def is_date_only(cells: pl.Series) -> bool:
    """Dates, with no time of day or with midnight."""
    walls = _walls(cells).drop_nulls()
    return len(walls) > len(cells) / 2 and bool((walls == walls.dt.truncate("1d")).all())


def numbers_rows(cells: pl.Series, more_than: int = 20) -> bool:
    """A few distinct numbers may be a snapshot of a fleet."""
    return more_than < len(cells) == cells.n_unique() and bool(cells.str.contains(r"^\d+$").all())


def may_be_asleep(header: str, cells: pl.Series) -> bool:
    """Whether a sample of a column of charge holds nothing but a word or a sentinel."""
    return cells.n_unique() <= _SLEEP_VALUES and _levels(header, cells).is_empty()


def _mostly(flags: pl.Series) -> bool:
    return bool(flags.sum() > len(flags) / 2)


def _walls(cells: pl.Series) -> pl.Series:
    parsed = parse_times(cells, OFFSETS_MIN)
    return parsed["wall"].fill_null(parsed["day_first"])


def _is_machine(header: str, cells: pl.Series) -> bool:
    if is_among(header, VAGUE_IDS) and numbers_rows(cells):
        return False
    return not _mostly(pl.Series([units.is_unit(cell) for cell in cells]))


def _is_time(_: str, cells: pl.Series) -> bool:
    is_clock = cells.str.contains(CLOCK_ONLY) | cells.str.contains(r"^(0?[.,]\d+|\d{4}|\d{6})$")
    return _mostly(is_clock | _walls(cells).is_not_null())


def _is_degrees(_: str, cells: pl.Series) -> bool:
    return _mostly(positions.degrees(cells).abs() <= 180)


def _is_pair(header: str, cells: pl.Series) -> bool:
    return _mostly(positions.pair(cells, header)[0].abs() <= 180)


def _is_engine_state(header: str, cells: pl.Series) -> bool:
    if is_among(header, VAGUE_STATES):
        return states.speak_of_engine(cells.unique().to_list())
    return states.running(cells).null_count() < len(cells)


def _is_charge(header: str, cells: pl.Series) -> bool:
    if re.search(r"[(\[ _]m?v[)\]]?$", header.lower()):
        return False
    levels = _levels(header, cells)
    # Words and sentinels may fill most rows, so each distinct value counts once.
    if levels.is_empty() or levels.n_unique() < cells.n_unique() / 2 - _SLEEP_VALUES:
        return False
    if charge.names_charge(header) or "charge" in header.lower() or "%" in "".join(cells):
        return True
    levels = levels.filter(levels > 0)
    is_fractional = (levels != levels.round()).any() or is_among(header, VAGUE_CHARGES)
    return not (is_fractional and any(levels.is_between(*span).all() for span in _VOLTS))


def _levels(header: str, cells: pl.Series) -> pl.Series:
    levels = units.percent(cells)
    return charge.in_percent(levels, charge.scale_of(levels, header)).drop_nulls()


def _is_meter(header: str, cells: pl.Series) -> bool:
    # A bare `Hours` may be the time of day.
    if is_among(header, ("hours", "hrs")) and not (units.hours(cells, "") > 24).any():
        return False
    return _mostly(units.hours(cells, header).is_not_null())


def _is_duration(header: str, cells: pl.Series) -> bool:
    has_unit = units.hours_per(header) is not None or values.numbers(cells).is_null().any()
    return has_unit and _mostly(units.hours(cells, header).is_not_null())


def _is_validity(header: str, cells: pl.Series) -> bool:
    # A status that is always 0 is a code for "no fault", or a field that nothing fills.
    if (cells == "0").all() and "valid" not in header.lower():
        return False
    return _mostly(states.valid(cells, header).is_not_null())


def _is_zone(header: str, cells: pl.Series) -> bool:
    # A bare `Zone` or `Offset` of numbers is more likely a geofence or a place in a queue.
    if is_among(header, ("zone", "offset")) and cells.str.contains(r"^\d+$").all():
        return False
    if is_among(header, ("zone",)) and cells.str.contains(r"^[A-Z][a-z]+$").any():
        return False
    known = {cell: zone_of_cell(cell, OFFSETS_MIN) is not None for cell in cells.unique()}
    return _mostly(pl.Series([known[cell] for cell in cells]))


_CHECKS: dict[str, Callable[[str, pl.Series], bool]] = {
    "equipment_id": _is_machine,
    **dict.fromkeys(("timestamp", "start", "stop"), _is_time),
    **dict.fromkeys(
        ("date", "start_date", "stop_date"),
        lambda _, cells: _mostly(_walls(cells).is_not_null() | cells.str.contains(r"^\d{8}$")),
    ),
    **dict.fromkeys(("lat", "lon", "start_lat", "start_lon"), _is_degrees),
    **dict.fromkeys(("position", "start_position"), _is_pair),
    **dict.fromkeys(
        ("lat_side", "lon_side"), lambda _, cells: _mostly(cells.str.contains("^[NSEW]$"))
    ),
    "ignition": _is_engine_state,
    "rpm": lambda _, cells: _mostly(units.rpm(cells).is_not_null()),
    "speed": lambda header, cells: _mostly(units.mph(cells, header).is_not_null()),
    "speed_unit": lambda _, cells: _mostly(pl.Series([bool(units.mph_per(c)) for c in cells])),
    "engine_hours": _is_meter,
    "idle_h": _is_duration,
    **dict.fromkeys(charge.ROLES, _is_charge),
    "valid": _is_validity,
    "zone": _is_zone,
    "attributes": lambda _, cells: _mostly(cells.str.contains(r'\w"?\s*[=:]')),
}
