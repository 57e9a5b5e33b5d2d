"""Accepting a plan that has passed its checks.

Stages write to the warehouse's `main` schema, where a night may be half done or wrong. Only this
step writes a night to the `published` schema, whole, so publishing is safe at any moment.
"""

import json
from collections.abc import Mapping
from typing import Any

import polars as pl

from assets.activity.period import cutoff_at, earliest_at
from assets.activity.tables import NIGHT_INPUTS
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.stage import NightRun, Outputs
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import replace_night
from assets.base.warehouse.queries import statement
from assets.base.workspace import Workspace
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY
from assets.clients.tables import DOUBTS, OVERRIDES
from assets.pairings.tables import PAIRINGS
from assets.plans.documents import INSTANCE, PLAN
from assets.publication.replaced import is_replanned, keep_files, keep_rows
from assets.publication.tables import LOG_WATERMARKS, UNWRITTEN_PLANS
from assets.replans.build import Replan
from assets.replans.tables import REPLAN_TABLES
from assets.results.route_tables import ROUTES
from assets.results.tables import PLAN_TABLES, RUNS, STALE_PLANS
from assets.roads.tables import MATRIX

ACCEPTED_TABLES = (*PLAN_TABLES, BATTERIES, CHARGE_HISTORY, DOUBTS, OVERRIDES, MATRIX, PAIRINGS)


def accept_plan(run: NightRun, tables: Outputs) -> None:
    """`tables` holds `ACCEPTED_TABLES`, `NIGHT_INPUTS`, the instance and the plan."""
    workspace = run.workspace
    settings = run.settings
    night = run.night
    instance = tables[INSTANCE].instance.to_dict()
    plan = tables[PLAN].to_dict()
    # The solver numbers each depot's own trucks from 1; the file takes the tables' ids.
    named = zip(plan["routes"], tables[ROUTES]["vehicle_id"], strict=True)
    plan = {**plan, "routes": [route | {"vehicle_id": name} for route, name in named]}
    if not is_replanned(workspace, night):
        _accept(workspace, settings, night, tables, instance, plan, None)
        return
    revision = keep_files(workspace, night)
    note = (
        "This plan starts the night afresh, as if no truck had left. The replan that it replaces "
        f"is revision {revision} in the replaced_ tables."
    )
    runs = tables[RUNS].with_columns(pl.col("notes").list.concat(pl.lit([note])))
    _accept(workspace, settings, night, {**tables, RUNS: runs}, instance, plan, revision)


def accept_replan(workspace: Workspace, settings: Settings, replan: Replan) -> None:
    # Logs of the night itself keep arriving, and must not mark it as in need of a fresh plan.
    night = Night(replan.night.region, replan.night.plan_date)
    documents = replan.instance.to_dict(), replan.plan.to_dict()
    _accept(workspace, settings, night, replan.tables, *documents, keep_files(workspace, night))


def _accept(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    tables: Mapping[Table, pl.DataFrame],
    instance: Mapping[str, Any],
    plan: Mapping[str, Any],
    kept_revision: int | None,
) -> None:
    files = {
        "dagster_run_id": tables[RUNS]["dagster_run_id"].item(),
        "instance_json": json.dumps(instance, ensure_ascii=False),
        "plan_json": json.dumps(plan, ensure_ascii=False, indent=1),
    }
    watermark = {
        "reads_from_at": earliest_at(settings, night),
        "reads_to_at": cutoff_at(settings, night),
        "compared_at": tables[NIGHT_INPUTS]["logs_read_at"].item(),
    }
    with open_warehouse(workspace) as connection, transaction(connection):
        if kept_revision:
            keep_rows(connection, night, kept_revision)
            for table in REPLAN_TABLES:
                replace_night(
                    connection, table, night, tables.get(table, table.frame()), "published"
                )
        for table in ACCEPTED_TABLES:
            replace_night(connection, table, night, tables[table], "published")
        replace_night(connection, STALE_PLANS, night, STALE_PLANS.frame(), "published")
        connection.execute(
            statement("batteries/record_stale_plans"),
            {"region": night.region, "plan_date": night.plan_date},
        )
        replace_night(connection, UNWRITTEN_PLANS, night, UNWRITTEN_PLANS.frame([files]))
        replace_night(connection, LOG_WATERMARKS, night, LOG_WATERMARKS.frame([watermark]))
