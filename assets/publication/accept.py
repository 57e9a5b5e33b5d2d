"""Accepting a plan that has passed its checks.

Stages write to the warehouse's `main` schema, where a night may be half done or wrong. Only this
step writes a night to the `published` schema, whole, so publishing is safe at any moment.
"""

import json

import polars as pl

from assets.activity.period import cutoff_at, earliest_at
from assets.activity.tables import NIGHT_INPUTS
from assets.base.stage import NightRun, Outputs
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import replace_night
from assets.base.warehouse.queries import statement
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY
from assets.clients.tables import DOUBTS, OVERRIDES
from assets.deliveries.stored import publish_deliveries
from assets.deliveries.tables import DELIVERIES
from assets.forecast.tables import JOBS, WORK_FORECAST
from assets.learning.tables import LEARNED
from assets.outlook.tables import DAYS_AHEAD
from assets.pairings.tables import PAIRINGS
from assets.plans.documents import INSTANCE
from assets.publication.replaced import is_replanned, keep_files, keep_rows
from assets.publication.tables import LOG_WATERMARKS, UNWRITTEN_PLANS
from assets.replans.tables import CHANGES, REPLAN_TABLES, UNSHOWN_CALLS
from assets.results.build import dispatch_of
from assets.results.tables import PLAN_TABLES, RUNS, STALE_PLANS
from assets.roads.tables import MATRIX
from assets.sites.tables import RULE_TABLES
from assets.weather.tables import WEATHER
from assets.yard.tables import ENERGY_PRICES

ACCEPTED_TABLES = (
    *PLAN_TABLES,
    *RULE_TABLES,
    BATTERIES,
    CHARGE_HISTORY,
    DOUBTS,
    OVERRIDES,
    MATRIX,
    PAIRINGS,
    ENERGY_PRICES,
    DELIVERIES,
    WEATHER,
    JOBS,
    WORK_FORECAST,
    DAYS_AHEAD,
    LEARNED,
)


def accept_plan(run: NightRun, made: Outputs) -> None:
    """`made` holds all that the stages write and, for a replan, its own tables."""
    workspace = run.workspace
    night = run.night
    tables = {table: made[table] for table in ACCEPTED_TABLES}
    revision = None
    if run.start.at or is_replanned(workspace, night):
        revision = keep_files(workspace, night)
        tables |= {table: made.get(table, table.frame()) for table in REPLAN_TABLES}
    if revision and not run.start.at:
        note = (
            "This plan starts the night afresh, as if no truck had left. The replan that it "
            f"replaces is revision {revision} in the replaced_ tables."
        )
        tables[RUNS] = made[RUNS].with_columns(pl.col("notes").list.concat(pl.lit([note])))
    plan = dispatch_of(run, made).plan
    files = {
        "dagster_run_id": made[RUNS]["dagster_run_id"].item(),
        "instance_json": json.dumps(made[INSTANCE].instance.to_dict(), ensure_ascii=False),
        "plan_json": json.dumps(plan.to_dict(), ensure_ascii=False, indent=1),
    }
    # Logs of the night itself keep arriving, and must not mark a replan as stale.
    watermark = {
        "reads_from_at": earliest_at(run.settings, night),
        "reads_to_at": cutoff_at(run.settings, night),
        "compared_at": made[NIGHT_INPUTS]["logs_read_at"].item(),
    }
    with open_warehouse(workspace) as connection, transaction(connection):
        if revision:
            keep_rows(connection, night, revision)
            calls = tables[CHANGES].filter(pl.col("client_id").is_null())
            replace_night(connection, UNSHOWN_CALLS, night, calls)
        publish_deliveries(connection, run.settings, night, tables.pop(DELIVERIES))
        for table, rows in tables.items():
            replace_night(connection, table, night, rows, "published")
        replace_night(connection, STALE_PLANS, night, STALE_PLANS.frame(), "published")
        connection.execute(
            statement("batteries/record_stale_plans"),
            {"region": night.region, "plan_date": night.plan_date},
        )
        replace_night(connection, UNWRITTEN_PLANS, night, UNWRITTEN_PLANS.frame([files]))
        replace_night(connection, LOG_WATERMARKS, night, LOG_WATERMARKS.frame([watermark]))
        connection.execute(
            statement("publication/record_overtaken_plan"),
            {"region": night.region, "plan_date": night.plan_date, "scenario": night.scenario},
        )
