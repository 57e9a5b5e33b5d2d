"""Speeds, hours and percentages, whose unit may be in the cell or in the header."""

import re
import unicodedata
from collections.abc import Callable

import polars as pl

from assets.logs.reading.values import as_text, narrowed, numbers

_SPEEDS = {
    "km/h": (r"km|kph|км", 0.621371),
    "m/s": (r"m/s|mps|m_s\b|met(er|re)s.?per.?s", 2.236936),
    "knots": (r"knot|(?<![a-z])(kts?|kn)\b", 1.150779),
    "mph": (r"mph|mi/h|miles", 1.0),
}
_HOURS_PER = {
    r"ms|millis|milliseconds?": 1 / 3_600_000,
    r"s|secs?|seconds?|sek|sekunden": 1 / 3600,
    r"m|mins?|minutes?|minuten|minutos|мин|分": 1 / 60,
    r"h|hrs?|hours?|std|stunden|horas|heures|mth|ч|時間": 1.0,
    r"d|days?": 24.0,
}
_OTHER_UNITS = (
    r"km/?h|kph|km/hr|mph|mi/h|m/s|kn|kts?|knots?|km|mi|miles|ft|°|°[cfnew]|deg|degrees?|%|rpm|"
    r"1/min|v|kwh?|l|l/h|gal|liters|litres|gallons|kg|bar|psi|metric|imperial|on/off|0/1|bool|"
    r"(yyyy|dd|mm|hh)[ymdhst :./-]+"
)
_UNIT = re.compile("|".join((_OTHER_UNITS, *_HOURS_PER)))
_AMOUNT = r"^([+-]?\d[\d.,' ]*?)\s*([^\d\s.,].*)$"
# CAN buses send their largest value for "not available".
_HIGHEST_RPM = 8000


def is_unit(text: str) -> bool:
    """A lone capital is more likely a machine's name."""
    return _UNIT.fullmatch(text.lower() if len(text) > 1 else text) is not None


def speed_unit_in(text: str) -> str | None:
    text = unicodedata.normalize("NFKC", text).lower()
    return next((unit for unit, (spelt, _) in _SPEEDS.items() if re.search(spelt, text)), None)


def mph_per(text: str) -> float | None:
    unit = speed_unit_in(text)
    return _SPEEDS[unit][1] if unit else None


def hours_per(header: str) -> float | None:
    """The last unit that a header names, as in `Engine hours (min)`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header)).lower()
    if re.search(r"h:mm", spaced):
        return 1.0
    words = reversed(re.findall(r"[^\W\d_]+", spaced))
    return next(filter(None, map(_hours_in_one, words)), None)


def mph(cells: pl.Series, header: str, unit_cells: pl.Series | None = None) -> pl.Series:
    amounts, own = _amounts(cells)
    factors: pl.Series | float = mph_per(header) or 1.0
    if unit_cells is not None:
        factors = _factors(as_text(unit_cells), mph_per).fill_null(factors)
    if own is not None:
        factors = _factors(own, mph_per).zip_with(own.is_not_null(), amounts * 0 + factors)
    return amounts * factors


def hours(cells: pl.Series, header: str) -> pl.Series:
    """From a number, `1830.5 h`, `1830:30`, `1830 h 30 min` or `PT1830H30M`."""
    if cells.dtype == pl.Duration:
        return cells.dt.total_seconds() / 3600
    if cells.dtype == pl.String:
        cells = _without_thousands(cells)
    plain = numbers(cells) * (hours_per(header) or 1.0)
    if cells.dtype != pl.String or plain.null_count() == cells.null_count():
        return plain
    text = narrowed(cells).str.to_lowercase().str.strip_chars()
    clock = text.str.extract_groups(r"^(?:(\d+)(?: days?,? |\.))?(\d+):(\d\d)(?::(\d\d[.\d]*))?$")
    parts = [
        part.cast(pl.Float64, strict=False) * factor
        for part, factor in zip(clock.struct.unnest(), (24, 1, 1 / 60, 1 / 3600), strict=True)
    ]
    parts += [
        numbers(text.str.extract(rf"(\d[\d.,]*)\s*(?:{unit})(?:[\d\s,.t]|$)")) * factor
        for unit, factor in _HOURS_PER.items()
    ]
    frame = pl.DataFrame({str(index): part for index, part in enumerate(parts)})
    total = pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all()))
    return plain.fill_null(frame.select(total).to_series())


def percent(cells: pl.Series) -> pl.Series:
    return _in_unit(cells, r"^(%|(?i)pct|percent)$")


def rpm(cells: pl.Series) -> pl.Series:
    turns = _in_unit(cells, r"(?i)rpm|min").abs()
    return turns.set((turns > _HIGHEST_RPM).fill_null(False), None)


def _without_thousands(text: pl.Series) -> pl.Series:
    """A meter's 1,830 is thousands, unless other cells show that the comma is decimal."""
    if not text.str.contains(",", literal=True).any():
        return text
    if text.str.contains(r",\d{1,2}(\D|$)|,\d{4}|\d{4},|^0,|\.\d+,").any():
        return text
    return text.str.replace_all(",", "", literal=True)


def _hours_in_one(unit: str) -> float | None:
    return next((hours for spelt, hours in _HOURS_PER.items() if re.fullmatch(spelt, unit)), None)


def _in_unit(cells: pl.Series, unit: str) -> pl.Series:
    amounts, own = _amounts(cells)
    return amounts if own is None else amounts.set(~own.str.contains(unit).fill_null(True), None)


def _amounts(cells: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """The numbers, and what follows each where anything does."""
    plain = numbers(cells)
    if cells.dtype != pl.String or plain.null_count() == cells.null_count():
        return plain, None
    amount, unit = narrowed(cells).str.strip_chars().str.extract_groups(_AMOUNT).struct.unnest()
    return plain.fill_null(numbers(amount)), unit.set(plain.is_not_null(), None)


def _factors(names: pl.Series, factor: Callable[[str], float | None]) -> pl.Series:
    known = {name: factor(name) for name in names.drop_nulls().unique()}
    return names.replace_strict(known, default=None, return_dtype=pl.Float64).cast(pl.Float64)
