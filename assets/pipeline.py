"""The order of a night's stages. Dagster's steps, replans, sizings and benchmarks all follow it."""

from typing import Any

from assets.activity import stage as activity
from assets.base.stage import NightRun, Outputs
from assets.base.tables import Table
from assets.batteries import stage as batteries
from assets.clients import stage as clients
from assets.forecast import stage as forecast
from assets.learning import stage as learning
from assets.outlook import stage as outlook
from assets.pairings import stage as pairings
from assets.plans import stage as plans
from assets.results import stage as results
from assets.roads import stage as roads
from assets.sites import stage as sites
from assets.yard import stage as yard

STAGES = (
    activity.STAGE,
    batteries.STAGE,
    forecast.INPUTS_STAGE,
    forecast.STAGE,
    learning.STAGE,
    sites.STAGE,
    clients.STAGE,
    roads.STAGE,
    pairings.STAGE,
    yard.STAGE,
    plans.INSTANCE_STAGE,
    plans.SOLVE_STAGE,
    results.NAMING_STAGE,
    results.STAGE,
    outlook.STAGE,
)


def run_stages(
    run: NightRun, given: Outputs | None = None, until: Table | None = None
) -> dict[Table, Any]:
    """Takes a night through its stages in memory, as far as the one that writes `until`.

    A stage is passed over if all that it writes is `given`.
    """
    made = dict(given or {})
    for stage in STAGES:
        if any(table not in made for table in stage.writes):
            made |= stage.build(run, made)
        if until in stage.writes:
            break
    return made
