"""Ids, numbers and flags, however they are spelt. What cannot be read becomes null."""

import re
import unicodedata
from collections.abc import Iterable

import polars as pl

_BLANKS = ("", "null", "none", "nan", "n/a", "na", "#n/a", "-", "--", "\\n")
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "t", "on", "yes", "y", "running", "idle", "idling"), True),
    **dict.fromkeys(("0", "0.0", "false", "f", "off", "no", "n", "stopped"), False),
}
_MPH_PER_UNIT = {r"km|kph": 0.621371, r"m/s|mps": 2.236936, r"knot|\bkts?\b": 1.150779}


def as_text(cells: pl.Series) -> pl.Series:
    """Trimmed text. A spreadsheet's 70123.0 is the id 70123."""
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_nested() or cells.dtype in (pl.Duration, pl.Object):
        return pl.Series(cells.name, [None] * len(cells), pl.String)
    return cells.cast(pl.String, strict=False).str.strip_chars()


def is_blank(cells: pl.Series) -> pl.Series:
    return as_text(cells).str.to_lowercase().is_in(_BLANKS).fill_null(True)


def clean_id(text: str) -> str:
    """Without padding, or the wrapping that keeps a spreadsheet from dropping leading zeros."""
    text = unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b")
    wrapped = re.fullmatch(r'="(.*)"|\'(\d+)', text)
    return (wrapped[1] or wrapped[2] or "").strip() if wrapped else text


def id_key(equipment_id: str) -> str:
    """Ids with one key are one machine."""
    return equipment_id.casefold()


def respelt(rows: pl.DataFrame, known: Iterable[str]) -> pl.DataFrame:
    """Ids that differ only in case take the known spelling, or else their commonest."""
    counts = rows["equipment_id"].drop_nulls().value_counts().cast({"equipment_id": pl.String})
    given = counts.sort("count", "equipment_id", descending=[True, False])["equipment_id"]
    spelling: dict[str, str] = {}
    for name in (*known, *given):
        spelling.setdefault(id_key(name), name)
    changes = {name: spelling[id_key(name)] for name in given if spelling[id_key(name)] != name}
    if not changes:
        return rows
    ids = pl.col("equipment_id").cast(pl.String)
    return rows.with_columns(ids.replace(changes).cast(pl.Categorical))


def numbers(cells: pl.Series) -> pl.Series:
    """The last comma or point is the decimal mark. South and west are negative."""
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64).fill_nan(None)
    text = cells if cells.dtype == pl.String else as_text(cells)
    parsed = text.cast(pl.Float64, strict=False)
    if parsed.null_count() > text.null_count():
        spelt = pl.first().str.replace_all(r"[\s°'’]", "").str.replace("−", "-").str.to_uppercase()
        digits = spelt.str.strip_chars("NSEW").str.replace_all(",", ".")
        for _ in range(3):
            digits = digits.str.replace(r"^([+-]?\d+)\.(\d{3}\.)", "${1}${2}")
        sign = pl.when(spelt.str.contains(r"^[SW]\d|\d[SW]$")).then(-1).otherwise(1)
        parsed = parsed.fill_null(
            text.to_frame().select(sign * digits.cast(pl.Float64, strict=False)).to_series()
        )
    return parsed.fill_nan(None)


def flags(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Boolean:
        return cells
    text = cells if cells.dtype == pl.String else as_text(cells)
    meanings = {
        word: _FLAGS.get(re.sub(r"^(ignition|engine|key)[ _]*", "", word.strip().lower()))
        for word in text.drop_nulls().unique()
    }
    return text.replace_strict(meanings, default=None, return_dtype=pl.Boolean).cast(pl.Boolean)


def mph_per_unit(header: str) -> float:
    return next(
        (mph for unit, mph in _MPH_PER_UNIT.items() if re.search(unit, header.lower())), 1.0
    )
