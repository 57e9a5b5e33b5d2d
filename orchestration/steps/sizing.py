"""The sizing asset. It spans a period, so it takes one as configuration and has no partitions."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import dagster as dg

from assets.logs.tables import RAW_LOGS
from assets.night import Night
from assets.sizing.tables import TABLES
from orchestration.faults import RETRIES, sorting_faults
from orchestration.progress import announcer
from orchestration.resources import Desk
from orchestration.steps.metadata import table_spec
from orchestration.steps.tables import materializations


class SizingConfig(dg.Config):
    region: str
    first_date: str
    last_date: str
    coverage: float | None = None
    time_limit_s: float | None = None


@dg.multi_asset(
    specs=[table_spec(table, "sizing", [RAW_LOGS.name], None, freshness=None) for table in TABLES],
    retry_policy=RETRIES,
)
def size(
    context: dg.AssetExecutionContext, config: SizingConfig, desk: dg.ResourceParam[Desk]
) -> Iterator[dg.MaterializeResult[Any]]:
    # Here, so that loading the definitions does not load the solver's compiler.
    from assets.sizing.build import size_fleet, store_sizing

    with sorting_faults():
        given = config.model_dump(include={"coverage", "time_limit_s"}, exclude_none=True)
        sizing = type(desk.settings.sizing).model_validate(
            desk.settings.sizing.model_dump() | given
        )
        settings = desk.settings.model_copy(update={"sizing": sizing})
        first, last = map(date.fromisoformat, (config.first_date, config.last_date))
        period = Night(config.region, last, desk.scenario, first)
        frames = size_fleet(
            desk.workspace, settings, period, context.run.run_id, announcer(context)
        )
        store_sizing(desk.workspace, settings, period, frames)
    yield from materializations(frames, TABLES)
