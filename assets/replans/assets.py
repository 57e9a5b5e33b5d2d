"""The `replan` asset. It is one step, so nothing of a replan is stored until all of it is."""

from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg
from pydantic import Field

from assets.base.night import DAILY
from assets.base.settings.model import Settings
from assets.base.stage import NightRun, WarningCheck
from assets.base.steps.checks import suite_result, warning_result
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.base.workspace import Workspace
from assets.clients.overrides import faults_in
from assets.clients.tables import OVERRIDES
from assets.logs.tables import RAW_LOGS
from assets.replans.build import Replan, replan_night
from assets.replans.suites import replan_suites
from assets.replans.tables import CHANGES, REPLAN
from assets.results.warnings import WARNING_CHECKS
from nightcharge_common.errors import InputError

_BLOCKING = {
    "clients_are_valid": "Sites, demands and windows make sense.",
    "matrix_is_whole": "Every pair of places has one sound cell.",
    "machines_are_counted": "Each is charged in full, or excluded.",
    "costs_reconcile": "Costs agree with the other tables to the cent.",
}

_OVERRIDES = WarningCheck(
    "overrides_are_readable",
    OVERRIDES,
    "Every row of overrides.csv could be used.",
    lambda overrides, _: faults_in(overrides),
)
_WARNINGS = (*WARNING_CHECKS, _OVERRIDES)


class ReplanConfig(dg.Config):
    at: str = Field(
        default="now", description='A local time in the night such as "23:00", or an ISO instant.'
    )
    without: list[str] = Field(default=[], description="Ids of the trucks that do nothing more.")


def step(
    nights: dg.PartitionsDefinition, accept: Callable[[Workspace, Settings, Replan], None]
) -> dg.AssetsDefinition:
    """`accept` belongs to a later stage."""

    def spec(name: str, description: str) -> dg.AssetCheckSpec:
        return dg.AssetCheckSpec(
            name,
            asset=REPLAN.name,
            description=description,
            blocking=name in _BLOCKING,
            partitions_def=nights,
        )

    described = _BLOCKING | {check.name: check.description for check in _WARNINGS}
    checks = {name: spec(name, description) for name, description in described.items()}

    @dg.multi_asset(
        specs=[table_spec(REPLAN, "replans", [RAW_LOGS.name], nights, freshness=None)],
        check_specs=list(checks.values()),
        retry_policy=RETRIES,
    )
    def replan(
        context: dg.AssetExecutionContext, config: ReplanConfig, night_context: NightResource
    ) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        with sorting_faults():
            if night_context.scenario != DAILY:
                raise InputError("only a daily plan can be replanned: nobody drives a what-if")
            workspace = night_context.workspace
            settings = night_context.settings
            asked = night_context.night, config.at, config.without
            made = replan_night(workspace, settings, *asked, context.run.run_id, announcer(context))
            suites = replan_suites(settings, made)
        run = NightRun(workspace, settings, night_context.night)
        results = [suite_result(run, checks[name], suites[name]) for name in _BLOCKING]
        if failed := [result for result in results if not result.passed]:
            yield from failed
            raise dg.Failure("the replan failed its checks", allow_retries=False)
        with sorting_faults():
            accept(workspace, settings, made)
        yield dg.MaterializeResult(metadata=rows_metadata(made.tables[CHANGES]))
        yield from results
        for check in _WARNINGS:
            yield warning_result(checks[check.name], check.find(made.tables[check.table], settings))

    return replan
