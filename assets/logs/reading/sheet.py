"""What every format is reduced to."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

LINE = "line"
MALFORMED = "malformed"


@dataclass
class Sheet:
    """Any file's cells, with each column under the name of its role."""

    format: str
    headers: dict[str, str]
    """For each role found, such as `lat`, what the file calls it."""
    batches: Iterable[pl.DataFrame]
    """A column for each role, in any type; `line`; and perhaps the flag `malformed`."""
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """The file's columns that have no role."""
    is_stops: bool = False
    """Its rows say when machines stood, not when they moved."""
    feed: str | None = None
    """The feed that it was pulled from. Units and axes are then known, and rows may be few."""


def header_column(role: str) -> str:
    """The column in which a batch may give its own header for a role, with its unit or zone."""
    return f"{role}.header"
