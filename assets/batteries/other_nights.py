"""What other nights' plans leave to this one: trucks that are not full, and power already drawn."""

import polars as pl

from assets.base.stage import NightRun
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.batteries.tables import SHORT_TRUCKS
from assets.machines.habits import DAY


def read_short_trucks(run: NightRun) -> pl.DataFrame:
    """After a night with no plan they have had a day to fill, and are taken to be full."""
    needs = of_other_nights(run, "yard_needs").drop_nulls(["vehicle_id", "due_at"])
    short = needs.filter(pl.col("short_kwh") > 0, plan_date=run.night.plan_date - DAY)
    return SHORT_TRUCKS.conform(short)


def of_other_nights(run: NightRun, table: str) -> pl.DataFrame:
    """A published table's rows, with their `plan_date`, for a month either way."""
    night = run.night
    key = {"region": night.region, "plan_date": night.plan_date, "scenario": night.scenario}
    nights = statement("batteries/other_nights")
    rows = f"FROM published.{table} SEMI JOIN ({nights}) USING ({', '.join(key)}) ORDER BY ALL"
    with open_warehouse(run.workspace) as warehouse:
        return query(warehouse, rows, key | {"horizon": run.settings.planning.horizon})
