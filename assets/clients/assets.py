"""The assets that say who needs a charge, and their check."""

from collections.abc import Iterator

import dagster as dg

from assets.activity.tables import ACTIVITY
from assets.base.quality.suite import Suite
from assets.base.steps.checks import suite_spec, suite_step, warning_result
from assets.base.steps.context import NightContext, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.tables import table_step
from assets.base.tables import Frames
from assets.batteries.build import Ledger
from assets.batteries.tables import BATTERIES
from assets.batteries.tables import TABLES as LEDGER_TABLES
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.overrides import faults_in
from assets.clients.suites import clients_suite
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, OVERRIDES, SET_ASIDE


def find_clients(context: NightContext) -> Frames:
    settings = context.settings
    night = context.night
    activity = context.read(ACTIVITY)[ACTIVITY]
    ledger = Ledger(*context.read(*LEDGER_TABLES).values())
    found = build_clients(context.workspace, settings, night, activity, ledger)
    return {
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: found.doubts,
        OVERRIDES: found.overrides,
        FEED_HEALTH: feed_health(context.workspace, settings, night, activity),
    }


def check_clients(context: NightContext) -> Suite:
    horizon = context.settings.horizon(context.night)
    return clients_suite(context.read(CANDIDATES, SET_ASIDE), horizon)


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    valid = "Sites, demands and windows make sense."
    reads = [ACTIVITY, BATTERIES]
    writes = [CANDIDATES, SET_ASIDE, DOUBTS, OVERRIDES]
    return [
        table_step(find_clients, nights, "clients", reads, writes),
        suite_step(check_clients, suite_spec("clients_are_valid", CANDIDATES, valid, nights)),
        _overrides_check(nights),
    ]


def _overrides_check(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    spec = dg.AssetCheckSpec(
        "overrides_are_readable",
        asset=OVERRIDES.name,
        description="Every row of overrides.csv could be used.",
        partitions_def=nights,
    )

    @dg.multi_asset_check(specs=[spec], retry_policy=RETRIES)
    def check_overrides(night_context: NightResource) -> Iterator[dg.AssetCheckResult]:
        with sorting_faults():
            overrides = night_context.read(OVERRIDES)[OVERRIDES]
        yield warning_result(spec, faults_in(overrides))

    return check_overrides
