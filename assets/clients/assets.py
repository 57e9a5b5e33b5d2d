"""The assets that say who needs a charge, and their check."""

import dagster as dg

from assets.activity.tables import ACTIVITY
from assets.base.quality.suite import Suite
from assets.base.steps.checks import suite_spec, suite_step
from assets.base.steps.context import NightContext
from assets.base.steps.tables import table_step
from assets.base.tables import Frames
from assets.batteries.build import Ledger
from assets.batteries.tables import BATTERIES
from assets.batteries.tables import TABLES as LEDGER_TABLES
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.suites import clients_suite
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, SET_ASIDE


def find_clients(context: NightContext) -> Frames:
    settings, night, activity = context.settings, context.night, context.read(ACTIVITY)[ACTIVITY]
    ledger = Ledger(*context.read(*LEDGER_TABLES).values())
    found = build_clients(context.workspace, settings, night, activity, ledger)
    return {
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: found.doubts,
        FEED_HEALTH: feed_health(context.workspace, settings, night, activity),
    }


def check_clients(context: NightContext) -> Suite:
    horizon = context.settings.horizon(context.night)
    return clients_suite(context.read(CANDIDATES, SET_ASIDE), horizon)


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    valid, reads = "Sites, demands and windows make sense.", [ACTIVITY, BATTERIES]
    return [
        table_step(find_clients, nights, "clients", reads, [CANDIDATES, SET_ASIDE, DOUBTS]),
        suite_step(check_clients, suite_spec("clients_are_valid", CANDIDATES, valid, nights)),
    ]
