"""The sizing asset. It spans a period, so it takes one as configuration and has no partitions."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import dagster as dg

from assets.base.night import Night
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import table_spec
from assets.base.steps.progress import announcer
from assets.base.steps.tables import materializations
from assets.logs.tables import RAW_LOGS
from assets.sizing.tables import SIZING_TABLES


class SizingConfig(dg.Config):
    region: str
    first_date: str
    last_date: str
    coverage: float | None = None
    time_limit_s: float | None = None


@dg.multi_asset(
    specs=[
        table_spec(table, "sizing", [RAW_LOGS.name], None, freshness=None)
        for table in SIZING_TABLES
    ],
    retry_policy=RETRIES,
)
def size(
    context: dg.AssetExecutionContext, config: SizingConfig, night_context: NightResource
) -> Iterator[dg.MaterializeResult[Any]]:
    # Here, so that loading the definitions does not load the solver's compiler.
    from assets.sizing.build import size_fleet, store_sizing

    with sorting_faults():
        given = config.model_dump(include={"coverage", "time_limit_s"}, exclude_none=True)
        sizing = type(night_context.settings.sizing).model_validate(
            night_context.settings.sizing.model_dump(exclude_unset=True) | given
        )
        settings = night_context.settings.model_copy(update={"sizing": sizing})
        first, last = map(date.fromisoformat, (config.first_date, config.last_date))
        period = Night(config.region, last, night_context.scenario, first)
        frames = size_fleet(
            night_context.workspace, settings, period, context.run.run_id, announcer(context)
        )
        store_sizing(night_context.workspace, settings, period, frames)
    yield from materializations(frames, SIZING_TABLES)
