"""When each row of `deliveries.csv` began and ended."""

import re
from datetime import datetime, time, timedelta
from typing import NamedTuple

import polars as pl

from assets.base.settings.model import Settings
from assets.deliveries.headings import Columns
from assets.logs.reading.clocks import local_instants, offset_instants, settle_date_order
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.times import parse_times, with_date
from assets.logs.reading.units import hours, hours_per
from assets.logs.reading.zones import abbreviations_min, zone_of_cell, zone_of_header
from assets.machines.habits import DAY, instant
from assets.machines.user_table import UserTable

_HAS_CLOCK = re.compile(r":|\dT\d|\d{9}|[AaPp][Mm]")
_HAS_DATE = re.compile(r"\d{4}|\d[-/]\d|\d\.\d\d?\.\d")


class Span(NamedTuple):
    start_at: datetime | None
    end_at: datetime | None
    is_timed: bool
    """False for a date alone, which names the plan's night."""
    is_local: bool
    """Whether the file leaves the time zone unsaid."""


class Times:
    """`fault` says why some dates cannot be read, if day and month cannot be told apart."""

    def __init__(self, table: UserTable, columns: Columns, settings: Settings, region: str) -> None:
        self.table = table
        self.columns = columns
        self.settings = settings
        self.region = settings.region(region)
        self.letters_min = abbreviations_min([self.region.timezone])
        self.order: str | None = settings.logs.date_order
        self.fault: str | None = None

    def spans(self) -> list[Span]:
        cells = self._cells("start")
        if "start_date" in self.columns:
            cells = with_date(self._cells("start_date"), cells)
        walls, instants, are_local = self._read(cells, "start")
        spans = []
        for cell, wall, at, is_local, end_at in zip(
            cells, walls, instants, are_local, self._ends(walls, instants), strict=True
        ):
            if at and wall.time() == time(0) and not _HAS_CLOCK.search(cell):
                night_at = datetime.combine(wall.date(), self.settings.planning.plan_at)
                spans.append(Span(instant(night_at, self.region.zone), None, False, True))
            else:
                spans.append(Span(at, end_at, True, is_local))
        return spans

    def _ends(self, walls: pl.Series, starts: pl.Series) -> list[datetime | None]:
        """A time spent charging beats an end, which may be when the plug was pulled."""
        ends: list[datetime | None] = [None] * len(starts)
        if "end" in self.columns:
            given = self._cells("end")
            has_date = "end_date" in self.columns
            dates = self._cells("end_date") if has_date else walls.dt.date().cast(pl.String)
            found = self._read(with_date(dates, given), "end")[1]
            rows = zip(given, starts, found, strict=True)
            for index, (cell, start_at, end_at) in enumerate(rows):
                if start_at and end_at and cell:
                    is_next_day = end_at < start_at and not (has_date or _HAS_DATE.search(cell))
                    ends[index] = end_at + is_next_day * DAY
        if "duration" in self.columns:
            heading = self.table.header[self.columns["duration"]]
            given = self._cells("duration")
            for index, span_h in enumerate(hours(given, heading)):
                has_unit = hours_per(heading) or ":" in given[index]
                if has_unit and starts[index] and span_h is not None and 0 <= span_h < 24:
                    end_at = starts[index] + timedelta(seconds=round(3600 * span_h))
                    ends[index] = min(ends[index] or end_at, end_at)
        return ends

    def _cells(self, role: str) -> pl.Series:
        return pl.Series(
            [row.cells[self.columns[role]] for row in self.table.rows], dtype=pl.String
        )

    def _read(self, cells: pl.Series, role: str) -> tuple[pl.Series, pl.Series, pl.Series]:
        """As on the clock, as instants, and whether the region's zone was taken for them."""
        parts = parse_times(cells, self.letters_min)
        walls = self._in_date_order(parts)
        stated = (
            parts["zone"] if "zone" in parts else pl.Series([None] * len(walls), dtype=pl.String)
        )
        for name in (f"{role}_zone", "start_zone"):
            if name in self.columns:
                beside = [zone_of_cell(cell, self.letters_min) for cell in self._cells(name)]
                stated = stated.fill_null(pl.Series(beside, dtype=pl.String))
        if zone := self._zone_of_heading(role) or self._zone_of_heading("start"):
            stated = stated.fill_null(zone)
        found = offset_instants(walls, parts["offset_min"])
        are_local = found.is_null() & stated.is_null()
        zones = stated.fill_null(self.region.timezone)
        for name in zones.unique():
            there = local_instants(walls, cells, name)[0]
            found = there.zip_with(found.is_null() & (zones == name), found)
        return walls, found, are_local

    def _zone_of_heading(self, role: str) -> str | None:
        header = self.table.header
        if {"start_date_time", "total_energy"} <= set(header):
            # In OCPI a time with no offset is in UTC.
            return "UTC"
        return zone_of_header(header[self.columns[role]], [self.region.timezone])[0]

    def _in_date_order(self, parts: pl.DataFrame) -> pl.Series:
        if "is_either" not in parts:
            return parts["wall"]
        is_either = parts["is_either"].fill_null(False)
        lines = pl.Series([row.line for row in self.table.rows])
        doubtful = parts.with_columns(line=lines).filter(is_either)
        try:
            self.order = (
                self.order or settle_date_order(doubtful.select("line", "wall", "day_first"))[0]
            )
        except Unreadable as error:
            self.fault = self.fault or str(error)
            return parts["wall"].clone().scatter(is_either.arg_true(), None)
        if self.order != "day_first":
            return parts["wall"]
        return parts["day_first"].zip_with(is_either, parts["wall"])
