"""Reading `deliveries.csv`: what the trucks really gave."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets.base.settings.model import Settings
from assets.logs.ids import clean_id
from assets.logs.reading.clocks import local_instants, offset_instants, settle_date_order
from assets.logs.reading.columns import id_column
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.times import parse_times, with_date
from assets.logs.reading.zones import abbreviations_min, zone_of_header
from assets.machines.habits import instant
from assets.machines.user_table import (
    Quantity,
    UserTable,
    plain_words,
    read_quantity,
    read_user_table,
)
from nightcharge_common.errors import InputError

FILE_NAME = "deliveries.csv"

_ENERGY = Quantity({"kwh": 1, "kilowatthours": 1, "wh": 1e-3, "mwh": 1000}, 0, 20_000)
_ENERGY_NAME = re.compile(
    "(total)?(energy|delivered|charged|charge|dispensed|amount)*(in)?"
    f"(?P<unit>{'|'.join(_ENERGY.units)})?(delivered|charged|dispensed)?"
)
# Best first. The start of a charge is better than its end, which readings have already shown.
_TIME_NAMES = (
    "(date)?(and)?time(stamp)?|when|(delivered|charged)at|(delivery|charge)time",
    "(session|charge|charging)?start(ed)?(at|time|datetime)?",
    "(session|charge|charging)?(end|ended|stop|finish|finished)(at|time|datetime)?",
)
_DATE_NAME = "(delivery|charge|plan|start)?(date|day|night)"
_ZONE_ENDING = "(utc|gmt|local|[a-z][sd]t)?"


class Delivery(NamedTuple):
    equipment_id: str
    at: datetime
    energy_kwh: float


def read_deliveries(path: Path, settings: Settings, region: str) -> list[Delivery]:
    """Empty if there is no file. A time without an offset is local to `region`."""
    table = read_user_table(
        path,
        _is_header,
        "equipment_id, time and energy_kwh",
        units=list(_ENERGY.units),
        encoding=settings.logs.encoding,
    )
    if not table.rows:
        return []
    id_at = id_column(table.header) or 0
    energy_at, factor = _energy_columns(table.header)[0]
    deliveries = []
    for row, at in zip(table.rows, _instants(table, path, settings, region), strict=True):
        if not (name := clean_id(row.cells[id_at])):
            raise InputError(f"{row.where} has no equipment_id")
        where = f"{row.where}: {table.header[energy_at]}"
        kwh = read_quantity(row.cells[energy_at], _ENERGY, factor, where)
        deliveries.append(Delivery(name, at, kwh))
    # Exports that overlap repeat rows.
    return list(dict.fromkeys(deliveries))


def _is_header(row: Sequence[str]) -> bool:
    has_time = bool(_named(row, *_TIME_NAMES, _DATE_NAME))
    return has_time and bool(_energy_columns(row)) and id_column(row) is not None


def _named(header: Sequence[str], *patterns: str) -> list[int]:
    return [
        index
        for pattern in patterns
        for index, name in enumerate(header)
        if re.fullmatch(f"({pattern}){_ZONE_ENDING}", plain_words(name))
    ]


def _energy_columns(header: Sequence[str]) -> list[tuple[int, float]]:
    """Those that name a unit come first."""
    found = [
        (not match["unit"], index, _ENERGY.units.get(match["unit"], 1.0))
        for index, word in enumerate(map(plain_words, header))
        if word and (match := _ENERGY_NAME.fullmatch(word))
    ]
    return [column[1:] for column in sorted(found)]


def _instants(table: UserTable, path: Path, settings: Settings, region: str) -> list[datetime]:
    columns = _named(table.header, *_TIME_NAMES)[:1] + _named(table.header, _DATE_NAME)[:1]
    cells, *dates = (pl.Series([row.cells[index] for row in table.rows]) for index in columns)
    cells = with_date(dates[0], cells) if dates else cells
    local = settings.region(region)
    parts = parse_times(cells, abbreviations_min([local.timezone]))
    walls = _in_date_order(parts, table, path, settings)
    zone = zone_of_header(table.header[columns[0]], [local.timezone])[0] or local.timezone
    zones = parts["zone"].fill_null(zone) if "zone" in parts else pl.Series([zone] * len(walls))
    found = offset_instants(walls, parts["offset_min"])
    for name in zones.unique():
        there = local_instants(walls, cells, name)[0]
        found = there.zip_with(found.is_null() & (zones == name), found)
    instants = []
    for row, cell, wall, at in zip(table.rows, cells, walls, found, strict=True):
        if at is None:
            raise InputError(f"{row.where}: {cell[:40]!r} is not a time, such as 2025-03-04 21:30")
        is_date = wall.time() == time(0) and not re.search(r":|\dT\d|\d{9}|[AaPp][Mm]", cell)
        # A date alone names the plan's night.
        night_at = datetime.combine(wall.date(), settings.planning.plan_at)
        instants.append(instant(night_at, local.zone) if is_date else at)
    return instants


def _in_date_order(
    parts: pl.DataFrame, table: UserTable, path: Path, settings: Settings
) -> pl.Series:
    if "is_either" not in parts:
        return parts["wall"]
    order: str | None = settings.logs.date_order
    lines = pl.Series([int(row.where.rpartition(" ")[2]) for row in table.rows])
    doubtful = parts.with_columns(line=lines).filter("is_either")
    try:
        order = order or settle_date_order(doubtful.select("line", "wall", "day_first"))[0]
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from None
    if order != "day_first":
        return parts["wall"]
    return parts["day_first"].zip_with(parts["is_either"].fill_null(False), parts["wall"])
