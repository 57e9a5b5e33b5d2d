"""The stage that says who needs a charge, where, when and how much."""

import polars as pl

from assets.activity.tables import ACTIVITY
from assets.base.quality.suite import Suite
from assets.base.stage import BlockingCheck, NightRun, Outputs, Stage, WarningCheck
from assets.batteries.build import Ledger
from assets.batteries.stage import LEDGER_TABLES
from assets.clients.build import Members, read_members, sort_machines
from assets.clients.feed import feed_health
from assets.clients.gates import before_gates_shut
from assets.clients.overrides import faults_in
from assets.clients.rest import rest_of_night
from assets.clients.suites import clients_suite
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, OVERRIDES, SET_ASIDE
from assets.forecast.expected import Expected
from assets.forecast.tables import FORECAST_NOTES, JOBS, WORK_FORECAST
from assets.learning.figures import Figures
from assets.learning.tables import LEARNED
from assets.sites.rules import Sites
from assets.sites.tables import RULE_TABLES


def find_clients(run: NightRun, made: Outputs) -> Outputs:
    ledger = Ledger(*(made[table] for table in LEDGER_TABLES))
    logs = run.workspace, run.settings, run.seen, made[ACTIVITY]
    figures = Figures(made[LEARNED])
    sites = Sites(made)
    found = sort_machines(run.once(_members, run, made), run.settings, ledger, figures, sites)
    tables = {
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: pl.concat([found.doubts, made[FORECAST_NOTES]], how="diagonal"),
        OVERRIDES: found.overrides,
        FEED_HEALTH: run.once(feed_health, *logs),
    }
    tables |= rest_of_night(run, {**made, **tables})
    return tables | {CANDIDATES: before_gates_shut(run, tables[CANDIDATES], sites, figures)}


def _members(run: NightRun, made: Outputs) -> Members:
    expected = Expected(made[WORK_FORECAST], made[JOBS])
    return read_members(run.workspace, run.settings, run.seen, made[ACTIVITY], expected)


def check_clients(run: NightRun, made: Outputs) -> Suite:
    return clients_suite(made, run.horizon)


STAGE = Stage(
    "clients",
    find_clients,
    reads=(ACTIVITY, LEARNED, *LEDGER_TABLES, JOBS, FORECAST_NOTES, WORK_FORECAST, *RULE_TABLES),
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
