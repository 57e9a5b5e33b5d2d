"""Reading `overrides.csv`, in which the dispatcher says what the logs cannot."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path
from typing import Literal

import polars as pl

from assets.base.settings.logs import Logs
from assets.logs.ids import clean_id
from assets.logs.reading.columns import id_column
from assets.logs.reading.times import parse_times
from assets.machines.machine import Position
from assets.machines.user_cells import PLACE_HEADERS, bad_cell, filled_cells, read_clock, read_site
from assets.machines.user_table import (
    Quantity,
    Row,
    columns_by_heading,
    plain_words,
    read_quantity,
    read_user_table,
)
from nightcharge_common.errors import InputError

Action = Literal["skip", "charge"]
EVERY = "*"
"""In place of an id: every machine."""

_HEADERS = {
    "date": "(plan)?(date|day|night)",
    "action": "action|override",
    **PLACE_HEADERS,
    "energy_kwh": "(energy|charge|deliver)?(in)?kwh|energy",
    "ready_by": "(ready|done|finish)(by|at)?(time|local)?|deadline",
}
_NOTES = "notes?|comments?|remarks?|reason|why|who|by"
_ACTIONS: dict[str, Action] = {"skip": "skip", "charge": "charge"}
_ENERGY = Quantity({"kwh": 1, "wh": 1e-3, "mwh": 1000}, 0.1, 20_000)


@dataclass(frozen=True)
class Override:
    """One row. None leaves what was derived."""

    line: int
    equipment_id: str
    is_dated: bool = False
    action: Action | None = None
    site: Position | None = None
    energy_kwh: float | None = None
    ready_by: time | None = None

    @property
    def strength(self) -> tuple[bool, bool, int]:
        """Tonight's rows beat standing ones, a name beats `*`, and a later line an earlier one."""
        return self.is_dated, self.equipment_id != EVERY, self.line


@dataclass(frozen=True)
class Refusal:
    line: int | None
    equipment_id: str | None
    message: str


@dataclass
class OverrideFile:
    """The rows for one night, and the bad rows that are not already past."""

    overrides: list[Override] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)


def read_overrides(
    path: Path, plan_date: date, logs: Logs, machines: Iterable[str] = ()
) -> OverrideFile:
    """Never raises for bad input: the night's plan goes ahead without what cannot be read."""
    wanted = f"equipment_id with any of {', '.join(_HEADERS)}"
    try:
        table = read_user_table(
            path,
            _is_header,
            wanted,
            units=["kwh"],
            encoding=logs.encoding,
            skips_ragged=True,
            machines=machines,
        )
    except InputError as error:
        return OverrideFile([], [Refusal(None, None, f"{error}. No override was applied.")])
    found = OverrideFile([], [Refusal(line, None, f"{why}.") for line, why in table.ragged.items()])
    if not table.rows:
        return found
    columns = _columns(table.header)
    unused = table.unused(list(columns.values()))
    if strange := [name for name in unused if not re.fullmatch(_NOTES, plain_words(name))]:
        message = f"{path}: these columns were not understood: {', '.join(map(repr, strange))}."
        found.refusals.append(Refusal(None, None, message))
    rows = [filled_cells(row, columns) for row in table.rows]
    dates = _dates([cells.get("date") for cells in rows], plan_date, logs.date_order)
    for row, cells, day in zip(table.rows, rows, dates, strict=True):
        if day is not None and day < plan_date:
            continue
        try:
            if "date" in cells and day is None:
                raise bad_cell(row, "date", cells, "a date such as 2025-03-04")
            override = _override(row, cells)
        except InputError as error:
            found.refusals.append(Refusal(row.line, cells.get("equipment_id"), f"{error}."))
        else:
            found.overrides += [override] if day in (None, plan_date) else []
    return found


def _is_header(row: Sequence[str]) -> bool:
    columns = _columns(row)
    return "equipment_id" in columns and len(columns) > 1


def _columns(header: Sequence[str]) -> dict[str, int]:
    columns = columns_by_heading(header, _HEADERS)
    return columns if (index := id_column(header)) is None else columns | {"equipment_id": index}


def _dates(cells: Sequence[str | None], plan_date: date, order: str | None) -> list[date | None]:
    """A spreadsheet may save 3/4/2025. Failing the setting and the other rows, the nearer wins."""
    parsed = parse_times(pl.Series(cells, dtype=pl.String), {})
    pairs = parsed.select(pl.col("wall", "day_first").dt.date()).rows()
    shown = {
        "day_first" if day_first else "month_first"
        for (month_first, day_first), is_either in zip(pairs, parsed["is_either"], strict=True)
        if is_either and bool(month_first) != bool(day_first)
    }
    order = order or (shown.pop() if len(shown) == 1 else None)
    return [
        pair[order == "day_first"]
        if order and all(pair)
        else min(filter(None, pair), key=lambda day: abs(day - plan_date), default=None)
        for pair in pairs
    ]


def _override(row: Row, cells: Mapping[str, str]) -> Override:
    if not (equipment_id := clean_id(cells.get("equipment_id", ""))):
        raise InputError(f"{row.where} has no equipment_id")
    if not cells.keys() - {"equipment_id", "date"}:
        raise InputError(f"{row.where} names {equipment_id!r}, but says nothing to do")
    action = _ACTIONS.get(plain_words(cells.get("action", "")))
    if "action" in cells and action is None:
        raise bad_cell(row, "action", cells, "skip, charge or blank")
    if equipment_id == EVERY and cells.keys() & {"lat", "lon"}:
        raise InputError(f"{row.where} puts every machine in one place")
    energy = cells.get("energy_kwh")
    return Override(
        row.line,
        equipment_id,
        "date" in cells,
        action,
        read_site(row, cells),
        None if energy is None else read_quantity(energy, _ENERGY, 1, f"{row.where}: energy_kwh"),
        read_clock(row, cells, "ready_by") if "ready_by" in cells else None,
    )
