"""The `replan` asset. It is one step, so nothing of a replan is stored until all of it is."""

from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg
from pydantic import Field

from assets.base.night import DAILY
from assets.base.stage import NightRun, Outputs
from assets.base.steps.checks import check_result, check_spec
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.logs.tables import RAW_LOGS
from assets.pipeline import STAGES
from assets.replans import build
from assets.replans.tables import CHANGES, REPLAN
from nightcharge_common.errors import InputError


class ReplanConfig(dg.Config):
    at: str = Field(
        default="now", description='A local time in the night such as "23:00", or an ISO instant.'
    )
    without: list[str] = Field(default=[], description="Ids of the trucks that do nothing more.")


def step(
    nights: dg.PartitionsDefinition, accept: Callable[[NightRun, Outputs], None]
) -> dg.AssetsDefinition:
    """`accept` belongs to a later stage."""
    blocking = [(c, check_spec(c, REPLAN.name, nights)) for s in STAGES for c in s.checks]
    warnings = [(c, check_spec(c, REPLAN.name, nights)) for s in STAGES for c in s.warnings]

    @dg.multi_asset(
        specs=[table_spec(REPLAN, "replans", [RAW_LOGS.name], nights, freshness=None)],
        check_specs=[spec for _, spec in (*blocking, *warnings)],
        retry_policy=RETRIES,
    )
    def replan(
        context: dg.AssetExecutionContext, config: ReplanConfig, night_context: NightResource
    ) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        with sorting_faults():
            if night_context.scenario != DAILY:
                raise InputError("only a daily plan can be replanned: nobody drives a what-if")
            asked = night_context.workspace, night_context.settings, night_context.night
            run = NightRun(*asked, context.run.run_id, announcer(context))
            run = build.replan_run(run, config.at, config.without)
            made = build.replan(run)
        results = [check_result(check, spec, run, made) for check, spec in blocking]
        if failed := [result for result in results if not result.passed]:
            yield from failed
            raise dg.Failure("the replan failed its checks", allow_retries=False)
        with sorting_faults():
            accept(run, made)
        yield dg.MaterializeResult(metadata=rows_metadata(made[CHANGES]))
        yield from results
        yield from (check_result(check, spec, run, made) for check, spec in warnings)

    return replan
