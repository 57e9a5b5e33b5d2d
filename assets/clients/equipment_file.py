"""Reading `equipment.csv`, in any form that a spreadsheet saves it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from assets.logs.columns import id_column, plain_name
from assets.logs.formats.delimited import HEAD_LINES, likely_delimiters, records
from assets.logs.ids import clean_id, id_key
from solver.errors import InputError
from solver.text import read_text

MAX_BYTES = 32 * 2**20

# Each figure: the names it goes by, and the factor for each unit that may follow the name.
_FIGURES = {
    "battery_kwh": ("battery(capacity|size)?", {"": 1, "kwh": 1, "wh": 1e-3}),
    "max_power_kw": (
        "max(imum)?(charge|charging|dc)?power|(charge|charging|dc)power",
        {"": 1, "kw": 1, "w": 1e-3},
    ),
    "operating_weight_kg": (
        "(operating)?weight",
        {"": 1, "kg": 1, "t": 1000, "tonnes": 1000}
        | dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237),
    ),
    "engine_power_kw": (
        "(engine)?power|engine",
        {"": 1, "kw": 1} | dict.fromkeys(("hp", "horsepower", "bhp"), 0.745699872),
    ),
}
_PLAUSIBLE = {
    "battery_kwh": (1, 20_000),
    "max_power_kw": (0.5, 10_000),
    "operating_weight_kg": (200, 1_000_000),
    "engine_power_kw": (2, 10_000),
}
_BLANKS = ("", "-", "n/a", "na", "null", "none", "nan")


@dataclass(frozen=True)
class Listing:
    id: str
    figures: dict[str, float] = field(default_factory=dict)
    duty_cycle: str = ""


def read_equipment(path: Path, duty_cycles: Sequence[str]) -> dict[str, Listing]:
    """By `id_key`; empty if there is no file."""
    text = read_text(path, MAX_BYTES) if path.exists() else ""
    if not text.strip():
        return {}
    rows, header_line, id_at, columns = _table(text.split("\n"), path)
    header = rows[header_line] or []
    duty_at = next(
        (i for i, name in enumerate(header) if plain_name(name) in ("dutycycle", "duty")), None
    )
    listings: dict[str, Listing] = {}
    for line, row in rows.items():
        if line <= header_line or row == header or (row is not None and not "".join(row).strip()):
            continue
        where = f"{path}: line {line}"
        if row is None or "".join(row[len(header) :]).strip():
            raise InputError(f"{where} does not split into the header's {len(header)} columns")
        cells = [cell.strip() for cell in row] + [""] * len(header)
        if plain_name(cells[id_at]) in ("total", "totals", "grandtotal"):
            continue
        figures = {
            key: _figure(cells[index], factor, key, f"{where}: {header[index].strip()}")
            for key, (index, factor) in columns.items()
            if cells[index].lower() not in _BLANKS
        }
        duty = (
            "" if duty_at is None or cells[duty_at].lower() in _BLANKS else cells[duty_at].lower()
        )
        if duty and duty not in duty_cycles:
            raise InputError(f"{where}: duty_cycle {duty!r} is not one of {', '.join(duty_cycles)}")
        listing = Listing(clean_id(cells[id_at]), figures, duty)
        if not listing.id:
            raise InputError(f"{where} has no equipment_id")
        earlier = listings.setdefault(id_key(listing.id), listing)
        if (earlier.figures, earlier.duty_cycle) != (figures, duty):
            raise InputError(f"{where}: {listing.id!r} is listed twice, with different figures")
    return listings


def _table(
    lines: list[str], path: Path
) -> tuple[dict[int, list[str] | None], int, int, dict[str, tuple[int, float]]]:
    """Rows by line, the header's line, the id's column, and each figure's column and factor."""
    for delimiter in likely_delimiters(lines[:HEAD_LINES]):
        rows = dict(records(lines, 1, delimiter, None))
        for line, row in list(rows.items())[:HEAD_LINES]:
            if row and (id_at := id_column(row)) is not None and (columns := _figure_columns(row)):
                return rows, line, id_at, columns
    raise InputError(
        f"{path}: no header has equipment_id with any of {', '.join(_FIGURES)}; "
        f"line 1 is {lines[0][:100]!r}"
    )


def _figure_columns(header: Sequence[str]) -> dict[str, tuple[int, float]]:
    columns = {}
    for index, name in reversed(list(enumerate(header))):
        plain = re.sub("^horsepower$|^hp$", "powerhp", plain_name(name))
        for key, (names, units) in _FIGURES.items():
            if match := re.fullmatch(f"({names})(?P<unit>{'|'.join(units)})", plain):
                columns[key] = (index, float(units[match["unit"]]))
    return columns


def _figure(text: str, factor: float, key: str, where: str) -> float:
    """A mark before exactly three digits may group thousands; the quantity decides."""
    digits = re.sub(r"[\s'’]", "", text)
    readings = []
    if re.fullmatch(r"\+?\d*[.,]?\d*([eE][+-]?\d{1,2})?", digits) and re.match(
        r"\D*\d", digits.split("e")[0].split("E")[0]
    ):
        readings.append(float(digits.replace(",", ".")))
    if grouped := re.fullmatch(
        r"([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits
    ):
        readings.append(float(f"{re.sub('[.,]', '', grouped[1])}.{grouped[3] or 0}"))
    low, high = _PLAUSIBLE[key]
    plausible = [value * factor for value in readings if low <= value * factor <= high]
    if not plausible:
        raise InputError(
            f"{where} is {text[:40]!r}, but must be a number from "
            f"{low / factor:,.6g} to {high / factor:,.7g}"
        )
    # Where both are plausible the grouped one is the likelier: nobody sizes a loader as 1.200.
    return plausible[-1] if plausible[0] < 10 else plausible[0]
