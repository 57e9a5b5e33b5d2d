"""Reporting a step's tables to Dagster."""

from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from assets.base.steps.metadata import rows_metadata
from assets.base.tables import Frames, Table


def materializations(frames: Frames, shown: Sequence[Table]) -> Iterator[dg.MaterializeResult[Any]]:
    """Reports each shown table to Dagster, with its row count and first rows."""
    for table in shown:
        yield dg.MaterializeResult(asset_key=table.name, metadata=rows_metadata(frames[table]))
