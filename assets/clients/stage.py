"""The stage that says who needs a charge, where, when and how much."""

from assets.activity.tables import ACTIVITY
from assets.base.quality.suite import Suite
from assets.base.stage import BlockingCheck, NightRun, Outputs, Stage, WarningCheck
from assets.batteries.build import Ledger
from assets.batteries.stage import LEDGER_TABLES
from assets.clients.build import read_members, sort_machines
from assets.clients.feed import feed_health
from assets.clients.overrides import faults_in
from assets.clients.rest import rest_of_night
from assets.clients.suites import clients_suite
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, OVERRIDES, SET_ASIDE
from assets.learning.figures import Figures
from assets.learning.tables import LEARNED


def find_clients(run: NightRun, made: Outputs) -> Outputs:
    ledger = Ledger(*(made[table] for table in LEDGER_TABLES))
    logs = run.workspace, run.settings, run.seen, made[ACTIVITY]
    found = sort_machines(
        run.once(read_members, *logs), run.settings, ledger, Figures(made[LEARNED])
    )
    tables = {
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: found.doubts,
        OVERRIDES: found.overrides,
        FEED_HEALTH: run.once(feed_health, *logs),
    }
    return {**tables, **rest_of_night(run, {**made, **tables})}


def check_clients(run: NightRun, made: Outputs) -> Suite:
    return clients_suite(made, run.horizon)


STAGE = Stage(
    "clients",
    find_clients,
    reads=(ACTIVITY, LEARNED, *LEDGER_TABLES),
    writes=(CANDIDATES, SET_ASIDE, DOUBTS, OVERRIDES, FEED_HEALTH),
    checks=(
        BlockingCheck(
            "clients_are_valid", CANDIDATES, "Sites, demands and windows make sense.", check_clients
        ),
    ),
    warnings=(
        WarningCheck(
            "overrides_are_readable",
            OVERRIDES,
            "Every row of overrides.csv could be used.",
            lambda overrides, _: faults_in(overrides),
        ),
    ),
)
