"""Reading times in any usual form into wall-clock values and offsets. `clocks` makes them instants.

A parsed time is `wall`, `offset_min` (null for local time), and `is_either` for a date such as
03/04/2024, of which `wall` takes the month first and `day_first` is the other reading. Where a
zone such as ET follows a time, there is also `zone`.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

import polars as pl

from assets.logs.reading.values import as_text, narrowed
from assets.logs.reading.zones import zone_of_cell

WALL = pl.Datetime("us")

_FAST_FORMATS = {
    "%Y-%m-%dT%H:%M:%SZ": 0,
    "%Y-%m-%dT%H:%M:%S%.fZ": 0,
    "%Y-%m-%d %H:%M:%S+00": 0,
    "%Y-%m-%dT%H:%M:%S+00:00": 0,
    "%Y-%m-%d %H:%M:%S+00:00": 0,
    "%Y-%m-%d %H:%M:%S": None,
    "%Y-%m-%dT%H:%M:%S": None,
    "%Y-%m-%d %H:%M": None,
}
_WITH_OFFSET = r"^[0-9-]{10}T[0-9:]{8}[+-](?:0[0-9]|1[0-3]):[0-5][0-9]$"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH = rf"(?<name>{'|'.join(_MONTHS)})[A-Z]*\.?"
_CLOCK = (
    r"(?:(?:T|[\s,_-]+(?:AT\s+)?)(?<hour>\d{1,2})[:.](?<minute>\d\d)"
    r"(?:[:.](?<second>\d\d(?:[.,]\d+)?))?\s*(?:(?<half>[AP])\.?\s?M\.?)?)?\s*"
    r"\(?(?<zone>[A-Z]{1,5})?\)?\s*(?:(?<sign>[+-])(?<ahead_h>\d{1,2}):?(?<ahead_min>\d\d)?)?"
)
_WEEKDAY = r"^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,?\s+)?"
_YEAR = r"(?<year>\d{4}|\d\d)"
_FORMS = (
    r"(?<year>\d{4})[-/.](?<month>\d{1,2})[-/.](?<day>\d{1,2})" + _CLOCK,
    r"(?<month>\d{1,2})[-/](?<day>\d{1,2})(?<either>[-/])" + _YEAR + _CLOCK,
    r"(?<day>\d{1,2})\.\s?(?<month>\d{1,2})\.\s?" + _YEAR + _CLOCK,
    r"(?<day>\d{1,2})(?:ST|ND|RD|TH|\.)?[-/\s]?" + _MONTH + r"[-/,\s]*" + _YEAR + _CLOCK,
    _MONTH + r"[-\s]+(?<day>\d{1,2})(?:ST|ND|RD|TH)?[-,\s]+" + _YEAR + _CLOCK,
    _MONTH + r"\s+(?<day>\d{1,2})" + _CLOCK + r"\s+(?<year>\d{4})",
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)?(Z|[+-][\d:]+)?$"
# Spreadsheets and databases give a bare time of day the date at which their calendar begins.
_DUMMY_DATE = (
    r"(?:1899-12-3[01]|1900-01-0[01]|1970-01-01|0001-01-01|12/3[01]/1899|"
    r"30[./]12[./]1899|0?1[./]0?1[./]1900)[T ]"
)
CLOCK_ONLY = rf"^(?:{_DUMMY_DATE})?\d{{1,2}}(?::\d\d|\s?[AaPp][Mm]$)"
_NAMED_ZONE = (
    r"\s*[(\[]?((?:[A-Z]+/[A-Z][A-Z_/+\d-]+)|\b(?:[ECMP]|AK|AE|NZ)T|"
    r"\b(?:[A-Z]{3,} )*[A-Z]{3,} TIME)[)\]]?$"
)
_OTHER_MONTHS = {
    "JAN": "ENE|GEN|JÄN",
    "FEB": "F[ÉE]V",
    "MAR": "MÄR|MRZ|MRT",
    "APR": "AVR|ABR",
    "MAY": "MAI|MAG|MEI|MAJ",
    "JUN": "JUIN|GIU",
    "JUL": "JUIL|LUG",
    "AUG": "AO[ÛU]|AGO",
    "SEP": "SET",
    "OCT": "OKT|OTT|OUT",
    "DEC": "DEZ|DÉC|DIC",
}
_EXCEL_DAYS_TO_1970 = 25569


def parse_times(cells: pl.Series, zone_offsets_min: Mapping[str, int]) -> pl.DataFrame:
    """`zone_offsets_min` gives the meaning of abbreviations such as PST."""
    if isinstance(cells.dtype, pl.Datetime):
        is_instant = cells.dtype.time_zone is not None
        wall = cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None) if is_instant else cells
        return _frame(wall.cast(WALL), 0 if is_instant else None)
    text = cells if cells.dtype == pl.String else as_text(cells)
    if (fast := _in_one_format(text)) is not None and not fast["wall"].has_nulls():
        return fast
    distinct = text.drop_nulls().unique().alias("text")
    meanings = _spelt_out(distinct, zone_offsets_min)
    if meanings["zone"].null_count() == meanings.height:
        meanings = meanings.drop("zone")
    return text.to_frame("text").join(meanings, "text", "left", maintain_order="left").drop("text")


def are_epochs(cells: pl.Series) -> bool:
    """Whether the first few count from 1970, in seconds or finer."""
    is_count = as_text(cells.head(20)).str.contains(r"^1\d{9}(\d{3}){0,3}([.,]\d+)?$")
    return bool(is_count.sum() > len(is_count) / 2)


def looks_like_time(text: str) -> bool:
    if not any(character.isdigit() for character in text):
        return False
    parsed = parse_times(pl.Series([text]), {})
    return any(parsed.row(0)[:2]) or bool(pl.Series([text]).str.contains(r"\d:\d\d").item())


def with_date(dates: pl.Series, clocks: pl.Series) -> pl.Series:
    """Joins a column of dates to one of times of day. Times that have a date keep it."""
    day = clock = pl.col("text")
    days = day.cast(pl.Float64, strict=False).floor()
    from_serial = (
        (days.clip(0, 80_000) - _EXCEL_DAYS_TO_1970).cast(pl.Int32, strict=False).cast(pl.Date)
    )
    date_alone = day.str.replace(r"(?:T|,?\s+)\d{1,2}:\d\d.*$", "").str.replace(
        r"^(\d{4})(\d\d)(\d\d)$", "${1}-${2}-${3}"
    )
    clock_alone = (
        clock.str.replace(f"^{_DUMMY_DATE}", "")
        .str.replace(r"^(\d\d)(\d\d)$", "${1}:${2}")
        .str.replace(r"^(\d\d)\.?(\d\d)\.?(\d\d)$", "${1}:${2}:${3}")
        .str.replace(r"^(\d{1,2})(\s?[AaPp][Mm])$", "${1}:00${2}")
    )
    seconds = (clock.str.replace(",", ".").cast(pl.Float64, strict=False) * 86_400).round()
    from_fraction = (seconds.clip(0, 86_399) * 1e9).cast(pl.Int64, strict=False).cast(pl.Time)
    is_serial = days.is_between(20_000, 80_000)
    is_fraction = clock.str.contains(r"^0([.,]\d+)?$")
    day = pl.when(is_serial).then(from_serial.cast(pl.String)).otherwise(date_alone)
    clock = pl.when(is_fraction).then(from_fraction.cast(pl.String)).otherwise(clock_alone)
    times = _each_distinct(clocks, clock)
    is_bare = times.str.contains(r"^\d{1,2}:\d\d").fill_null(False)
    return (
        (_each_distinct(dates, day) + " " + times).zip_with(is_bare, times)
        if is_bare.any()
        else times
    )


def _each_distinct(cells: pl.Series, meaning: pl.Expr) -> pl.Series:
    """Works out `meaning`, an expression of `text`, once for each distinct cell."""
    text = as_text(cells)
    distinct = text.drop_nulls().unique()
    meant = narrowed(distinct).to_frame("text").select(meaning).to_series()
    return text.replace(distinct, meant) if len(distinct) else text


def _frame(wall: pl.Series, offset_min: int | None) -> pl.DataFrame:
    return wall.to_frame("wall").with_columns(
        day_first=pl.lit(None, WALL), offset_min=pl.lit(offset_min, pl.Int16), is_either=False
    )


def _in_one_format(text: pl.Series) -> pl.DataFrame | None:
    first = (text.first() if len(text) else None) or ""
    for pattern, offset_min in _FAST_FORMATS.items():
        with suppress(ValueError):
            datetime.strptime(str(first), pattern.replace("%.f", ".%f"))
            wall = text.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
            return _frame(wall, offset_min)
    if not (re.match(_WITH_OFFSET, str(first)) and text.str.contains(_WITH_OFFSET).all()):
        return None
    wall = text.str.head(19).str.to_datetime(
        "%Y-%m-%dT%H:%M:%S", time_unit="us", strict=False, cache=False
    )
    # The sign and the digits, as in -0730, are read as one number.
    ahead = text.str.tail(6).str.replace(":", "", literal=True).cast(pl.Int16)
    ahead_min = ahead.sign() * (ahead.abs() // 100 * 60 + ahead.abs() % 100)
    return _frame(wall, None).with_columns(offset_min=ahead_min)


def _spelt_out(text: pl.Series, zone_offsets_min: Mapping[str, int]) -> pl.DataFrame:
    left = _tidied(text)
    names = left["zone"].drop_nulls().unique()
    known = {name: zone_of_cell(name, zone_offsets_min) for name in names}
    zone = pl.col("zone").replace_strict(known, default=None, return_dtype=pl.String)
    # A time in a zone that is not known stays unread.
    left = left.filter(pl.col("zone").is_null() | zone.is_not_null())
    left = left.select("text", "tidy", stated=zone.cast(pl.String))
    number = pl.col("tidy").str.replace(",", ".").cast(pl.Float64, strict=False)
    found = [left.filter(number.is_not_null()).select("text", "stated", **_from_number(number))]
    left = left.filter(number.is_null())
    for form in _FORMS:
        if left.is_empty():
            break
        parts = left.with_columns(
            pl.col("tidy").str.extract_groups(f"{_WEEKDAY}{form}$").alias("p")
        )
        parts = parts.unnest("p")
        matched = parts.filter(pl.col("year").is_not_null())
        meaning = _from_parts(parts.columns, zone_offsets_min)
        found.append(matched.select("text", "stated", **meaning))
        left = parts.filter(pl.col("year").is_null()).select("text", "tidy", "stated")
    return pl.concat(found).select(pl.exclude("stated"), zone="stated")


def _tidied(text: pl.Series) -> pl.DataFrame:
    """`text`; `tidy`, in English capitals and plain digits; and any `zone` named after it."""
    tidy = pl.col("tidy")
    is_ascii = (text.str.len_bytes() == text.str.len_chars()).all()
    frame = text.to_frame().with_columns(tidy=text if is_ascii else narrowed(text))
    frame = frame.with_columns(
        tidy.str.to_uppercase().str.replace_all(r"\s+", " ").str.strip_chars(" '"),
        zone=pl.lit(None, pl.String),
    )
    if not is_ascii:
        frame = frame.with_columns(
            tidy.str.replace(r"^(\d{4})[年년] ?(\d+)[月월] ?(\d+)[日일] ?", "${1}-${2}-${3} ")
            .str.replace_all("[時时分]", ":")
            .str.replace("秒", "")
            .str.replace("−", "-")
        )
    if frame["tidy"].str.contains(r"[A-Z]{2}").any():
        frame = frame.with_columns(
            tidy.str.replace(_NAMED_ZONE, ""), zone=tidy.str.extract(_NAMED_ZONE)
        )
        other = rf"\b(?:{'|'.join(_OTHER_MONTHS.values())})"
        if frame["tidy"].str.contains(other).any():
            for month, spelt in _OTHER_MONTHS.items():
                frame = frame.with_columns(tidy.str.replace(rf"\b(?:{spelt})\w*", month))
    return frame.with_columns(
        tidy.str.replace(r"\[.*\]$", "")
        .str.replace(r"([+-]\d\d:?\d\d) \(?[A-Z]{3,4}\)?$", "${1}")
        .str.replace(r"\(((?:UTC|GMT)[+-][\d:]+)\)$", "${1}")
        .str.replace(_COMPACT, "${1}-${2}-${3} ${4}:${5}:${6}${7}")
        .str.replace(r":(Z|[+-]|$)", "${1}")
    )


def _from_number(number: pl.Expr) -> dict[str, pl.Expr]:
    """Excel's days, or time since 1970 in whichever unit gives a year from 1973 to 2100."""
    is_excel = number.is_between(20_000, 80_000)
    micros = pl.when(is_excel).then(((number - _EXCEL_DAYS_TO_1970) * 86_400).round() * 1e6)
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (number / per_second).is_between(1e8, 4.1e9)
        micros = micros.when(fits).then((number * (1e6 / per_second)).round())  # type: ignore[assignment]
    return {
        "wall": micros.when(number == 0).then(0).cast(pl.Int64).cast(WALL),
        "day_first": pl.lit(None, WALL),
        "offset_min": pl.when(~is_excel).then(0).cast(pl.Int16),
        "is_either": pl.lit(False),
    }


def _from_parts(parts: list[str], zone_offsets_min: Mapping[str, int]) -> dict[str, pl.Expr]:
    def whole(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    year = whole("year") + pl.when(pl.col("year").str.len_chars() == 2).then(2000).otherwise(0)
    month = whole("month")
    if "name" in parts:
        month = pl.col("name").replace_strict(_MONTHS, range(1, 13), return_dtype=pl.Int64)
    hour = whole("hour").fill_null(0)
    minute = whole("minute").fill_null(0)
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0)
    noon = pl.when(pl.col("half") == "P").then(12).otherwise(0)
    hour = pl.when(pl.col("half").is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + noon)
    ahead_min = whole("ahead_h") * 60 + whole("ahead_min").fill_null(0)
    named_min = pl.col("zone").replace_strict(
        {"Z": 0, "UTC": 0, "GMT": 0, **zone_offsets_min}, default=None, return_dtype=pl.Int64
    )
    offset_min = pl.coalesce(
        pl.when(pl.col("sign") == "-").then(-ahead_min).otherwise(ahead_min), named_min
    )
    is_sound = (hour * 60 + minute <= 24 * 60) & (minute < 60) & (second < 61)
    is_sound &= (pl.col("zone").is_null() | offset_min.is_not_null()) & (
        ahead_min.fill_null(0) <= 14 * 60
    )
    since_midnight = pl.duration(
        microseconds=((hour * 3600 + minute * 60 + second) * 1e6).round().cast(pl.Int64)
    )

    def wall(month: pl.Expr, day: pl.Expr) -> pl.Expr:
        midnight = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
        return pl.when(is_sound).then(midnight.cast(WALL) + since_midnight)

    return {
        "wall": wall(month, whole("day")),
        "day_first": wall(whole("day"), month) if "either" in parts else pl.lit(None, WALL),
        "offset_min": offset_min.cast(pl.Int16),
        "is_either": pl.lit("either" in parts),
    }
