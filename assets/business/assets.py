"""The business case's asset. Like sizing's, it takes its period as configuration."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.base.stage import NightRun
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import table_spec
from assets.base.steps.progress import announcer
from assets.base.steps.tables import materializations
from assets.business.tables import TABLES
from assets.logs.tables import RAW_LOGS
from assets.sizing.assets import SizingConfig, configured


@dg.multi_asset(
    specs=[table_spec(t, "business", [RAW_LOGS.name], None, freshness=None) for t in TABLES],
    retry_policy=RETRIES,
)
def compare_options(
    context: dg.AssetExecutionContext, config: SizingConfig, night_context: NightResource
) -> Iterator[dg.MaterializeResult[Any]]:
    # Here, so that loading the definitions does not load the solver's compiler.
    from assets.business.build import business_case, store_case

    workspace = night_context.workspace
    with sorting_faults():
        settings, period = configured(config, night_context)
        run = NightRun(workspace, settings, period, context.run.run_id, announcer(context))
        frames = business_case(run)
        store_case(workspace, period, frames)
    yield from materializations(frames, TABLES)
