"""Reading `equipment.csv`: each machine's battery, or the size of its diesel."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from assets.logs.ids import clean_id, id_key
from assets.logs.reading.columns import id_column
from assets.machines.user_table import (
    Quantity,
    Row,
    is_blank,
    plain_words,
    read_quantity,
    read_user_table,
)
from nightcharge_common.errors import InputError

_KW = {"kw": 1, "kilowatts": 1, "w": 1e-3, "mw": 1000}
_LIMIT = "charge_limit_pct"
_FIGURES = {
    "battery_kwh": Quantity({"kwh": 1, "kilowatthours": 1, "wh": 1e-3, "mwh": 1000}, 1, 20_000),
    "max_power_kw": Quantity(_KW | {"kwdc": 1}, 0.5, 10_000),
    "operating_weight_kg": Quantity(
        dict.fromkeys(("kg", "kgs", "kilograms"), 1.0)
        | dict.fromkeys(("t", "tonne", "tonnes"), 1000.0)
        | dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237),
        200,
        1_000_000,
    ),
    "engine_power_kw": Quantity(
        _KW | dict.fromkeys(("hp", "horsepower", "bhp"), 0.745699872) | {"ps": 0.73549875},
        2,
        10_000,
    ),
    _LIMIT: Quantity({"pct": 1, "percent": 1}, 30, 100),
}
_UNITS = sorted({unit for quantity in _FIGURES.values() for unit in quantity.units})
_RATED = "(usable|useable|net|gross|nominal|rated|total|installed)?"
# Each figure's headers without their unit, best first. A bare "capacity" may be the bucket's.
_NAMES = {
    "battery_kwh": (
        f"{_RATED}(hv|traction)?(battery|batt|bat|pack|batterypack){_RATED}"
        "(capacity|cap|size|energy|rating)?",
        f"{_RATED}(energy|storage|energystorage)?(capacity|size)?(?=(in)?[km]?wh$)",
    ),
    "max_power_kw": (
        "(max|maximum|peak)?(dc)?(fast)?(charge|charging|charger|dc|dcfc)"
        "(power|rate|limit|speed|acceptance)(max)?",
        "max(imum)?power",
        "(max|maximum|peak)?(dc)?(fast)?(charge|charging|charger|dc|dcfc|max)(?=(in)?kw$)",
    ),
    "operating_weight_kg": ("(operating|op|operational|machine|service|working)?(weight|mass|wt)",),
    "engine_power_kw": (
        f"{_RATED}(engine|diesel){_RATED}(power|output|rating)?",
        f"{_RATED}(power|(?=hp$|horsepower$))",
    ),
    _LIMIT: (
        "((max|maximum|upper)charge|(max)?(charge|charging)?(limit|cap))(?=(in)?(pct|percent)$)",
        "(charge)?(max|maximum|upper|target|limit)(soc|stateofcharge|chargelevel)",
        "(soc|stateofcharge)(limit|max|target|cap)",
        "(charge|charging)(target|to|upto)",
    ),
}
_DUTY_NAMES = ("dutycycle", "duty", "dutyclass", "dutylevel")


@dataclass(frozen=True)
class Listing:
    """One row of `equipment.csv`, in the project's units."""

    id: str
    figures: dict[str, float] = field(default_factory=dict)
    duty_cycle: str = ""


@dataclass(frozen=True)
class EquipmentList:
    listings: dict[str, Listing]
    """By `id_key`."""
    unused: list[str]
    """Headers of the columns that were not read."""


def read_equipment(
    path: Path,
    duty_cycles: Sequence[str],
    encoding: str | None = None,
    machines: Iterable[str] = (),
) -> EquipmentList:
    """Empty if there is no file. `machines` are the ids in the logs."""
    wanted = f"equipment_id with any of {', '.join(_FIGURES)}"
    table = read_user_table(
        path, _is_header, wanted, units=_UNITS, encoding=encoding, machines=machines
    )
    if not table.rows:
        return EquipmentList({}, [])
    id_at = id_column(table.header) or 0
    columns = _figure_columns(table.header, table.rows)
    words = map(plain_words, table.header)
    duty_at = next((index for index, word in enumerate(words) if word in _DUTY_NAMES), None)
    listings: dict[str, Listing] = {}
    for row in table.rows:
        figures = {
            key: _figure(key, row.cells[index], factor, f"{row.where}: {table.header[index]}")
            for key, (index, factor) in columns.items()
            if not is_blank(row.cells[index])
        }
        listing = Listing(clean_id(row.cells[id_at]), figures, _duty(row, duty_at, duty_cycles))
        if not listing.id:
            raise InputError(f"{row.where} has no equipment_id")
        earlier = listings.setdefault(id_key(listing.id), listing)
        if (earlier.figures, earlier.duty_cycle) != (figures, listing.duty_cycle):
            raise InputError(f"{row.where}: {listing.id!r} is listed twice, with different figures")
    used = [id_at, duty_at, *(index for index, _ in columns.values())]
    return EquipmentList(listings, table.unused(used))


def _is_header(row: Sequence[str]) -> bool:
    return id_column(row) is not None and bool(_figure_columns(row))


def _figure(key: str, cell: str, factor: float, where: str) -> float:
    if key != _LIMIT:
        return read_quantity(cell, _FIGURES[key], factor, where)
    text = unicodedata.normalize("NFKC", cell).strip("% ")
    # A spreadsheet may save 80% as 0.8.
    is_share = re.fullmatch(r"0?[.,]\d+|1([.,]0*)?", cell)
    return round(read_quantity(text, _FIGURES[key], 100 if is_share else 1, where), 3)


def _figure_columns(
    header: Sequence[str], rows: Sequence[Row] = ()
) -> dict[str, tuple[int, float]]:
    """Each figure's column, and the factor for the unit that its header names."""
    words = [plain_words(name) for name in header]
    for index, name in enumerate(header):
        # A bare `Charge limit` is a power, unless it is given in percent.
        is_percent = "%" in name or any(row.cells[index].endswith("%") for row in rows)
        if is_percent and not words[index].endswith(("pct", "percent")):
            words[index] += "pct"
    columns: dict[str, tuple[int, float]] = {}
    for key, patterns in _NAMES.items():
        units = _FIGURES[key].units
        found = [
            (not match["unit"], rank, "usable" not in word, index, units.get(match["unit"], 1.0))
            for rank, pattern in enumerate(patterns)
            for index, word in enumerate(words)
            if word
            and (match := re.fullmatch(f"{pattern}((in)?(?P<unit>{'|'.join(units)}))?", word))
        ]
        if found:
            columns[key] = min(found)[-2:]
    return columns


def _duty(row: Row, index: int | None, duty_cycles: Sequence[str]) -> str:
    if index is None or is_blank(row.cells[index]):
        return ""
    duty = row.cells[index].lower()
    duty = duty if duty in duty_cycles else re.sub(r"[\s-]*duty$", "", duty)
    if duty not in duty_cycles:
        raise InputError(f"{row.where}: duty_cycle {duty!r} is not one of {', '.join(duty_cycles)}")
    return duty
