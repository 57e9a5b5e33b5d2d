"""A suite: rows, and the rules that they must meet."""

from dataclasses import dataclass

import polars as pl

SLACK = 1e-5
"""Room for rounding, in a rule's own unit."""
FINITE = 1e8
"""A bound that only a missing or infinite value breaks."""


@dataclass(frozen=True)
class Rule:
    """Every value of `column` is present, and within the bounds or else unique."""

    column: str
    meaning: str
    low: float | None = None
    high: float | None = None
    unique: bool = False


@dataclass(frozen=True)
class Suite:
    name: str
    rows: pl.DataFrame
    rules: tuple[Rule, ...]


def hours(duration: pl.Expr) -> pl.Expr:
    return duration.dt.total_microseconds() / 3.6e9


def count_in(column: str, values: pl.Series) -> pl.Expr:
    """How often each of the column's values occurs in `values`."""
    counts = dict(values.value_counts().iter_rows())
    return pl.col(column).replace_strict(counts, default=0, return_dtype=pl.Int64)
