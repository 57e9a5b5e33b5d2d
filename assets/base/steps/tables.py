"""Making an asset of a function that turns one night's tables into the next."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dagster as dg

from assets.base.steps.context import NightContext, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.tables import Frames, Table


def table_step(
    build: Callable[[NightContext], Frames],
    nights: dg.PartitionsDefinition,
    group: str,
    reads: Sequence[Table],
    writes: Sequence[Table],
) -> dg.AssetsDefinition:
    """Stores all that `build` returns in one transaction. `writes` are the ones shown as assets."""
    specs = [table_spec(table, group, (t.name for t in reads), nights) for table in writes]

    @dg.multi_asset(name=build.__name__, specs=specs, retry_policy=RETRIES)
    def step(night_context: NightResource) -> Iterator[dg.MaterializeResult[Any]]:
        with sorting_faults():
            frames = build(night_context)
            night_context.write(frames)
        yield from materializations(frames, writes)

    return step


def materializations(frames: Frames, shown: Sequence[Table]) -> Iterator[dg.MaterializeResult[Any]]:
    """Reports each shown table to Dagster, with its row count and first rows."""
    for table in shown:
        yield dg.MaterializeResult(asset_key=table.name, metadata=rows_metadata(frames[table]))
