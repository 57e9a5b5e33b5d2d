"""Sizing one region's fleet for a period, and storing the answer."""

from collections.abc import Callable, Mapping

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import replace_night
from assets.base.workspace import Workspace
from assets.sizing.fixed_demand import size_for_fixed_demand
from assets.sizing.nights import Nights
from assets.sizing.state_of_charge import size_by_state_of_charge
from assets.sizing.summarise import sizing_tables
from assets.sizing.tables import SIZING, UNWRITTEN_SIZINGS
from nightcharge_common.errors import InputError


def size_fleet(
    workspace: Workspace,
    settings: Settings,
    period: Night,
    run_id: str,
    announce: Callable[[str], None],
) -> dict[Table, pl.DataFrame]:
    """`period` runs from its `period_start` to its `plan_date`. Owned trucks are ignored."""
    nights = Nights(workspace, settings.without_owned(), period)
    announce(f"Reading {len(nights.dates)} nights of {period.region}")
    nights.read()
    if nights.silent == len(nights.dates):
        raise InputError(
            f"{period.region} has no logs from {nights.dates[0]} to {nights.dates[-1]}, so there "
            "is nothing to size for"
        )
    size = size_by_state_of_charge if nights.is_replanned else size_for_fixed_demand
    return sizing_tables(size(nights, announce), nights, run_id)


def store_sizing(
    workspace: Workspace, settings: Settings, period: Night, tables: Mapping[Table, pl.DataFrame]
) -> None:
    """The next publication writes its report."""
    unwritten = {
        "period_start": period.period_start,
        "dagster_run_id": tables[SIZING]["dagster_run_id"].item(),
        "is_synthetic": settings.logs.synthetic,
    }
    with open_warehouse(workspace) as connection, transaction(connection):
        for table, frame in tables.items():
            replace_night(connection, table, period, frame, "published")
        replace_night(connection, UNWRITTEN_SIZINGS, period, UNWRITTEN_SIZINGS.frame([unwritten]))
