"""What providers have said, kept in the warehouse as each answer arrives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl

from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.roads.provider import Pair, Point

_ENDS = ("from_lat", "from_lon", "to_lat", "to_lon")
_NO_ROAD_KEPT = timedelta(days=7)


@dataclass(frozen=True)
class Cache:
    workspace: Workspace
    table: Table
    provider: str
    days: int
    former_provider: str | None = None
    """An older key. Its missing roads are not believed: a depot off the map may be their cause."""

    @property
    def _values(self) -> list[str]:
        return [
            c.name for c in self.table.columns if c.name not in ("provider", "fetched_at", *_ENDS)
        ]

    def among(self, points: Iterable[Point]) -> dict[Pair, Any]:
        """The newest values for drives between these points; None where there is no road."""
        now = datetime.now(UTC)
        wanted = pl.DataFrame(
            list(set(points)), dict.fromkeys(("lat", "lon"), pl.Float64), orient="row"
        )
        with open_warehouse(self.workspace) as connection:
            connection.register("points", wanted.to_arrow())
            facts = {
                "cache": self.table.name,
                "provider": self.provider,
                "former_provider": self.former_provider,
                "since": now - timedelta(self.days),
            }
            rows = query(connection, statement("roads/cached"), facts)
        is_recent = pl.col("fetched_at") > now - _NO_ROAD_KEPT
        is_current = pl.col("provider") == self.provider
        rows = rows.filter(pl.col(self._values[0]).is_not_null() | (is_recent & is_current))
        return {
            (row[:2], row[2:4]): None if row[4] is None else row[4:]
            for row in rows.select(*_ENDS, *self._values).iter_rows()
        }

    def add(self, answers: Mapping[Pair, tuple[Any, ...] | None]) -> None:
        if not answers:
            return
        known = {"provider": self.provider, "fetched_at": datetime.now(UTC)}
        rows = self.table.frame(
            known
            | dict(zip((*_ENDS, *self._values), (*start, *end, *(values or ())), strict=False))
            for (start, end), values in answers.items()
        )
        with open_warehouse(self.workspace) as connection:
            connection.register("answers", rows.to_arrow())
            connection.execute(f"INSERT INTO {self.table.name} BY NAME FROM answers")
