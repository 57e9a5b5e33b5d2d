"""Cleaning one night's stretch of logs, and finding the work in it."""

from typing import Any

import polars as pl

from assets.activity.period import cutoff_at, earliest_at, shared_cutoff_at
from assets.activity.tables import ACTIVITY
from assets.geo import METRES_PER_MI
from assets.night import Night
from assets.settings.model import Settings
from assets.warehouse.connection import connect, open_warehouse, transaction
from assets.warehouse.queries import Connection, query, statement
from assets.workspace import Workspace

_STEPS = ("miles_between", "instants", "fixes", "dropped", "steps", "spells", "bouts", "states")


def build_activity(workspace: Workspace, settings: Settings, night: Night) -> pl.DataFrame:
    """Of every machine, whatever its region. It also records the pings that it drops."""
    span = {"earliest_at": earliest_at(settings, night), "cutoff_at": cutoff_at(settings, night)}
    with open_warehouse(workspace) as warehouse:
        logs = query(warehouse, statement("activity/visible_logs"), span)
    activity, dropped = find_activity(logs, settings, night)
    with open_warehouse(workspace) as warehouse, transaction(warehouse):
        warehouse.register("dropped", dropped.to_arrow())
        warehouse.execute(statement("activity/forget_dropped"), span)
        warehouse.execute(statement("activity/record_dropped"))
    return activity


def find_activity(
    logs: pl.DataFrame, settings: Settings, night: Night
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The activity, and the pings dropped."""
    with connect() as connection:
        connection.register("logs", logs.to_arrow())
        _set_variables(connection, settings, night)
        for step in _STEPS:
            connection.execute(statement(f"activity/{step}"))
        activity = query(connection, "FROM bouts UNION ALL BY NAME FROM states")
        return ACTIVITY.conform(activity).sort(ACTIVITY.order_by), query(connection, "FROM dropped")


def _set_variables(connection: Connection, settings: Settings, night: Night) -> None:
    rules = settings.logs
    variables: dict[str, Any] = {
        **rules.model_dump(
            include={"max_self_drive_mph", "max_plausible_mph", "leap_mi", "site_mi"}
        ),
        "jitter_mi": rules.jitter_m / METRES_PER_MI,
        "max_gap_s": rules.max_gap_min * 60,
        "pause_s": rules.pause_min * 60,
        "cutoff_s": cutoff_at(settings, night).timestamp(),
        "shared_cutoff_s": (shared := shared_cutoff_at(settings, night)) and shared.timestamp(),
        "timezone": settings.region(night.region).timezone,
    }
    for name, value in variables.items():
        connection.execute(f"SET VARIABLE {name} = ?", [value])
