"""Latitudes and longitudes: decimal or in degrees and minutes, in two cells or in one."""

import re

import polars as pl

from assets.logs.reading.values import as_text, narrowed, numbers

_SEXAGESIMAL = (
    r"^[NSEW]?\s*[+-]?(\d{1,3})\s*[°OD:\s]\s*(\d{1,2}(?:[.,]\d+)?)\s*['\u2032’M:]?\s*"
    r"(\d{1,2}(?:[.,]\d+)?)?[\s'\u2032’\"”]*[NSEW]?$"
)
_DECIMAL = r"[+-]?\d{1,3}\.\d+"
# How one cell may hold both, the most telling first.
_PAIRS = (
    r"^\(?([\d.,°O'\u2032’\"”:\s]+[NS])[\s,;/]*([\d.,°O'\u2032’\"”:\s]+[EW])\)?$",
    r"^\(?([NS][\d.,°O'\u2032’\"”:\s]*[\d°'\u2032’\"”])[\s,;/]*([EW][\d.,°O'\u2032’\"”:\s]+)\)?$",
    rf"({_DECIMAL})°?[\s,;/|]+(?:\"?L[A-Z]+\"?\s*[:=]?\s*)?({_DECIMAL})",
    r"^\(?([+-]?\d{1,3},\d+)°?[,;/|]?[\s;/|]+([+-]?\d{1,3},\d+)°?\)?$",
    r"^(?:POINT\s*)?[(\[]?(0)[\s,;]+(0)[)\]]?$",
)


def degrees(cells: pl.Series, sides: pl.Series | None = None) -> pl.Series:
    """`sides` is a column of N and S, or of E and W."""
    if sides is not None:
        cells = as_text(cells) + as_text(sides).fill_null("")
    if cells.dtype != pl.String:
        return numbers(cells)
    plain = cells.cast(pl.Float64, strict=False)
    if plain.null_count() == cells.null_count():
        return plain.fill_nan(None)
    text = _upper(cells)
    value = numbers(text)
    # NMEA runs the degrees and the minutes together: 3406.237N.
    is_packed = text.str.contains(r"^\d{2,3}[0-5]\d\.\d+[\s,]*[NSEW]$")
    packed = numbers(text.str.replace(r"[\s,]*[NSEW]$", ""))
    whole, minutes, seconds = map(numbers, text.str.extract_groups(_SEXAGESIMAL).struct.unnest())
    spelt = (packed // 100 + packed % 100 / 60).zip_with(
        is_packed.fill_null(False), whole + minutes / 60 + seconds.fill_null(0) / 3600
    )
    sign = 1 - 2 * text.str.contains(r"^[SW-]|[SW]$").cast(pl.Int8)
    return (spelt * sign).fill_null(value)


def pair(cells: pl.Series, header: str) -> tuple[pl.Series, pl.Series]:
    """Latitudes and longitudes. WKT and GeoJSON, and headers that say so, put longitude first."""
    text = _upper(as_text(cells))
    first = second = pl.Series([None] * len(text), dtype=pl.String)
    for form in _PAIRS:
        if first.null_count() > text.null_count():
            one, other = text.str.extract_groups(form).struct.unnest()
            first = first.fill_null(one)
            second = second.fill_null(other)
    a = degrees(first)
    b = degrees(second)
    is_east_first = text.str.contains(r"POINT|COORDINATES|^\W*(LON|LNG)").fill_null(False)
    if re.search(r"(lon|lng).*lat", header.lower()):
        return b, a
    return b.zip_with(is_east_first, a), a.zip_with(is_east_first, b)


def _upper(text: pl.Series) -> pl.Series:
    return narrowed(text).str.to_uppercase().str.strip_chars().str.replace_all("−", "-")
