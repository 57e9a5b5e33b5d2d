"""Declaring a table once: its schema, comments, lineage and manual page all follow from that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

_POLARS_TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "BOOLEAN": pl.Boolean(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "DATE": pl.Date(),
    "TIMESTAMPTZ": pl.Datetime("us", "UTC"),
    "VARCHAR[]": pl.List(pl.String()),
}


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str
    comment: str
    sources: tuple[str, ...] = ()
    """The `table.column` names that it is derived from."""


NIGHT_COLUMNS = (
    Column("region", "VARCHAR", "Name of the region, as in the settings."),
    Column("plan_date", "DATE", "Local date on which the plan's horizon starts."),
    Column("scenario", "VARCHAR", "daily, peak, typical, or the name of a what-if."),
)


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: tuple[Column, ...]
    nightly: bool = False
    """Partitioned by `NIGHT_COLUMNS`, which the warehouse adds; frames in memory lack them."""
    published: bool = False
    """Has a twin in the warehouse's `published` schema, which `results.duckdb` copies."""
    by_period: bool = False
    """Partitioned by its `period_start` too. If published, it is only in that schema."""
    order_by: tuple[str, ...] = ()
    """Columns that put one night's rows in their natural order."""

    def __hash__(self) -> int:
        """Tables are keys wherever stages run, and hashing every column is slow."""
        return hash(self.name)

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        return NIGHT_COLUMNS + self.columns if self.nightly else self.columns

    @property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: _POLARS_TYPES[column.sql_type] for column in self.columns}

    def frame(self, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
        """Rows as a frame of this table's columns. Absent keys are null; others are ignored."""
        return pl.DataFrame([dict(row) for row in rows], schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly this table's columns, in its order and types."""
        columns = list(self.schema.items())
        if list(frame.schema.items()) == columns:
            return frame
        return frame.select(pl.col(name).cast(dtype) for name, dtype in columns)


Frames = Mapping[Table, pl.DataFrame]
"""One night's rows of several tables."""
