"""Reading `weather.csv`."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median_low
from typing import NamedTuple

import polars as pl

from assets.base.settings.model import Settings
from assets.deliveries.times import Span, Times
from assets.machines.habits import DAY, instant, wall
from assets.machines.machine import HOUR
from assets.machines.user_table import (
    Quantity,
    Row,
    UserTable,
    columns_by_heading,
    is_blank,
    plain_words,
    read_quantity,
    read_user_table,
)
from assets.weather.hours import Stretch, by_hour
from assets.weather.tables import WEATHER
from nightcharge_common.errors import InputError

FILE_NAME = "weather.csv"

_CM_PER = {"cm": 1, "mm": 0.1, "in": 2.54, "inch": 2.54, "inches": 2.54}
_SCALES = ("c", "degc", "celsius", "f", "degf", "fahrenheit")
_SCALE = f"(in|deg|degrees)?({'|'.join(_SCALES)})?"
_DEGREES = f"(air)?temp(erature)?(2m)?{_SCALE}"
_HEADINGS = {
    "start": "((date|valid|start|local)?(and)?time(stamp)?|hour(at)?|start|valid)"
    "(utc|gmt|local|[a-z][sd]t)?",
    "start_date": "date|day",
    "temperature": f"(mean|avg|average)?{_DEGREES}|(tavg|temp(erature)?(2m)?(mean|avg)){_SCALE}",
    "low": f"(min|minimum|low){_DEGREES}|(tmin|low|temp(erature)?(2m)?min){_SCALE}",
    "high": f"(max|maximum|high){_DEGREES}|(tmax|high|temp(erature)?(2m)?max){_SCALE}",
    "snow": f"(new)?snow(fall)?(sum|amount|total)?(in)?({'|'.join(_CM_PER)})?",
    "region": "region(name)?|district",
}
_TEMPERATURES = ("temperature", "low", "high")
_SNOW = Quantity(_CM_PER, 0, 300)
_CELSIUS = (-70, 60)
_TRACE = ("t", "trace")
_NUMBER = re.compile(r"([+-]?\d*[.,]?\d+(?:e[+-]?\d\d?)?)\s*[°ºo]?\s*(?:deg)?\s*([cf]?)")


class WeatherFile(NamedTuple):
    hours: pl.DataFrame
    faults: list[str]
    """A sentence for each row or cell that was left out, and for each unit that was assumed."""


def read_weather(path: Path, settings: Settings, region: str) -> WeatherFile:
    """Never raises for bad input. A row that names no region is of every region."""
    try:
        table = read_user_table(
            path,
            _is_header,
            "time, with temperature_c or snowfall_cm",
            units=[*_CM_PER, *_SCALES],
            encoding=settings.logs.encoding,
            skips_ragged=True,
        )
    except InputError as error:
        return WeatherFile(WEATHER.frame(), [f"{error}. The file was not used."])
    faults = [f"{why}, so the row was left out." for why in table.ragged.values()]
    columns = _columns(table.header)
    table = UserTable(table.header, list(_of_region(table, columns, settings, region, faults)))
    if not table.rows:
        return WeatherFile(WEATHER.frame(), faults)
    times = Times(table, columns, settings, region)
    spans = times.spans()
    faults += [f"{path}: {times.fault}. Rows with such dates were left out."] * bool(times.fault)
    cells = _Cells(table.header, columns, faults)
    faults += (f"{path}: {doubt}." for doubt in cells.doubts(table.rows))
    # Of two rows for one time, the later stands.
    rows = dict[datetime, tuple[Row, Span]]()
    for row, span in zip(table.rows, spans, strict=True):
        if span.start_at:
            rows[span.start_at] = row, span
        elif not times.fault:
            cell = row.cells[columns["start"]][:40]
            faults.append(f"{row.where}: {cell!r} is not a time, so the row was left out.")
    step = median_low([b - a for a, b in pairwise(sorted(rows))] or [HOUR])
    temperatures = []
    snowfalls = []
    for start_at, (row, span) in rows.items():
        end_at = snow_until = start_at + step
        if step > DAY - 2 * HOUR or not span.is_timed:
            zone = times.region.zone
            midnight = datetime.combine(wall(start_at, zone).date(), time(0))
            # A day's snow is taken to fall before noon, when it matters most to that day's work.
            start_at, snow_until, end_at = (instant(midnight + n * DAY / 2, zone) for n in range(3))
        if (degrees := cells.temperature_c(row)) is not None:
            temperatures.append(Stretch(start_at, end_at, degrees))
        if (snow_cm := cells.snowfall_cm(row)) is not None:
            snowfalls.append(Stretch(start_at, snow_until, snow_cm))
            snowfalls.append(Stretch(start_at, end_at, 0.0))
    return WeatherFile(by_hour(temperatures, snowfalls), faults)


def _columns(header: Sequence[str]) -> dict[str, int]:
    columns = columns_by_heading(header, _HEADINGS)
    if "start" not in columns and "start_date" in columns:
        columns["start"] = columns.pop("start_date")
    return columns


def _is_header(row: Sequence[str]) -> bool:
    columns = _columns(row)
    return "start" in columns and bool(columns.keys() & {"snow", *_TEMPERATURES})


def _of_region(
    table: UserTable, columns: Mapping[str, int], settings: Settings, region: str, faults: list[str]
) -> Iterator[Row]:
    """Rows that name it come last, so that they beat those for every region."""
    names = {plain_words(known.name): known.name for known in settings.regions}
    strange = set[str]()
    own = []
    for row in table.rows:
        cell = row.cells[columns["region"]] if "region" in columns else ""
        key = plain_words(cell)
        if names.get(key) == region:
            own.append(row)
        elif key not in names and is_blank(cell):
            yield row
        elif key not in names and key not in strange:
            strange.add(key)
            faults.append(f"{row.where}: no region is named {cell[:40]!r}; its rows were left out.")
    yield from own


class _Cells:
    """A cell's own unit beats its heading's. A bad cell is noted in `faults`, and is None."""

    def __init__(
        self, header: Sequence[str], columns: Mapping[str, int], faults: list[str]
    ) -> None:
        self.header = header
        self.columns = columns
        self.faults = faults
        words = {role: plain_words(header[at]) for role, at in columns.items()}
        self.degrees = ["temperature"] if "temperature" in words else ["low", "high"]
        self.degrees = [role for role in self.degrees if role in words]
        scale = re.search(f"({'|'.join(_SCALES)})$", words[self.degrees[0]] if self.degrees else "")
        self.scale = scale[1].removeprefix("deg")[0] if scale else None
        unit = re.search(f"({'|'.join(_CM_PER)})$", words.get("snow", ""))
        self.unit = unit[1] if unit else None
        self.usual_unit = "inches" if self.scale == "f" else "cm"

    def doubts(self, rows: Sequence[Row]) -> Iterator[str]:
        def is_bare(role: str) -> bool:
            cells = (self._text(row, role) for row in rows)
            return any(re.fullmatch(r"[-+\d.,]*[1-9][\d.,]*", cell) for cell in cells)

        if self.degrees and not self.scale and is_bare(self.degrees[0]):
            yield "its temperature was taken as Celsius; say so by the heading temperature_c, or _f"
        if "snow" not in self.columns:
            yield "it has no column snowfall_cm or snowfall_in, so no snow is known"
        elif not self.unit and is_bare("snow"):
            yield f"its snow was taken as {self.usual_unit}; say so by snowfall_cm or snowfall_in"

    def temperature_c(self, row: Row) -> float | None:
        found = []
        for role in self.degrees:
            if is_blank(cell := self._text(row, role)):
                return None
            number = _NUMBER.fullmatch(cell.replace("\u2212", "-"))
            degrees = float(number[1].replace(",", ".")) if number else None
            if number and degrees is not None and (number[2] or self.scale) == "f":
                degrees = (degrees - 32) / 1.8
            if degrees is None or not _CELSIUS[0] <= degrees <= _CELSIUS[1]:
                fault = f"{self._where(row, role)} is {cell[:40]!r}, which is no air temperature"
                self.faults.append(f"{fault}, so that was not used.")
                return None
            found.append(degrees)
        return fmean(found) if found else None

    def snowfall_cm(self, row: Row) -> float | None:
        if is_blank(cell := self._text(row, "snow")):
            return None
        if cell in _TRACE:
            return 0.0
        factor = _CM_PER[self.unit or self.usual_unit]
        # Forecasts have three decimals, which here never group thousands.
        cell = re.sub(r"([.,]\d{3})\b", r"\g<1>0", cell).replace('"', " in")
        try:
            return read_quantity(cell, _SNOW, factor, self._where(row, "snow"))
        except InputError as error:
            self.faults.append(f"{error}, so that was not used.")
            return None

    def _text(self, row: Row, role: str) -> str:
        cell = row.cells[self.columns[role]] if role in self.columns else ""
        return unicodedata.normalize("NFKC", cell).lower()

    def _where(self, row: Row, role: str) -> str:
        return f"{row.where}: {self.header[self.columns[role]]}"
