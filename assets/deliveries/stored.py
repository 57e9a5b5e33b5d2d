"""The published `deliveries`, in which each row is under the night that it happened."""

from datetime import date

import polars as pl

from assets.base.night import DAILY, Night
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.nights import replace_night
from assets.base.warehouse.queries import Connection, query
from assets.base.workspace import Workspace
from assets.deliveries.tables import DELIVERIES
from assets.machines.habits import DAY

_IN_VIEW = (
    f"FROM published.{DELIVERIES.name} "
    "WHERE region = $region AND plan_date BETWEEN $first_date AND $last_date"
)


def read_published(workspace: Workspace, night: Night, first_date: date) -> pl.DataFrame:
    """The region's, from that date up to this night."""
    span = {"region": night.region, "first_date": first_date, "last_date": night.plan_date}
    with open_warehouse(workspace) as warehouse:
        return DELIVERIES.conform(query(warehouse, _IN_VIEW, span))


def publish_deliveries(
    connection: Connection, settings: Settings, night: Night, rows: pl.DataFrame
) -> None:
    """Replaces all the region's nights in view, since rows come late and are corrected."""
    if night.scenario != DAILY:
        return
    first_date = night.plan_date - settings.planning.history_days * DAY
    span = {"region": night.region, "first_date": first_date, "last_date": night.plan_date}
    connection.execute(f"DELETE {_IN_VIEW}", span)
    for own in rows.filter(night_region=night.region).partition_by("night_date"):
        key = Night(night.region, own["night_date"][0])
        replace_night(connection, DELIVERIES, key, own, "published")
