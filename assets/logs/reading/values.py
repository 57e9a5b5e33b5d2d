"""Text and numbers, however they are spelt. What cannot be read becomes null."""

import polars as pl

BLANKS = ("", "null", "none", "nan", "n/a", "na", "#n/a", "-", "--", "\\n")


def as_text(cells: pl.Series) -> pl.Series:
    """Trimmed text. A spreadsheet's 70123.0 is the id 70123."""
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_nested() or cells.dtype in (pl.Duration, pl.Object):
        return pl.Series(cells.name, [None] * len(cells), pl.String)
    return cells.cast(pl.String, strict=False).str.strip_chars()


def is_blank(cells: pl.Series) -> pl.Series:
    return as_text(cells).str.to_lowercase().is_in(BLANKS).fill_null(True)


def narrowed(text: pl.Series) -> pl.Series:
    """With full-width digits and signs, and odd spaces, as their plain forms."""
    return text.str.normalize("NFKC")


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
            narrowed(text)
            .to_frame()
            .select(sign * digits.cast(pl.Float64, strict=False))
            .to_series()
        )
    return parsed.fill_nan(None)
