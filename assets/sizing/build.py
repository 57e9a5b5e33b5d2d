"""Sizing one region's fleet for a period, and storing the answer."""

from collections.abc import Callable, Collection, Mapping

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.stage import NightRun
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import replace_night
from assets.base.workspace import Workspace
from assets.clients.tables import FEED_HEALTH
from assets.sizing.choice import by_replay, for_fixed_demand
from assets.sizing.period import Activities, Period
from assets.sizing.summarise import sizing_tables
from assets.sizing.tables import SIZING, UNWRITTEN_SIZINGS
from nightcharge_common.errors import InputError


def size_fleet(
    workspace: Workspace,
    settings: Settings,
    period: Night,
    run_id: str = "",
    announce: Callable[[str], None] = lambda _: None,
    *,
    machines: Collection[str] | None = None,
    activities: Activities | None = None,
) -> dict[Table, pl.DataFrame]:
    """The sizing tables for `period`, from its `period_start` to its `plan_date`. None is stored.

    Owned trucks are ignored. With `machines`, only those ids are charged and counted. Calls that
    are given the same dictionary as `activities` read the logs only once.
    """
    run = NightRun(workspace, settings.without_owned(), period, run_id, announce)
    nights = Period(run, machines, {} if activities is None else activities)
    if all(made[FEED_HEALTH]["feed_silent"].item() for made in nights.nights):
        raise InputError(
            f"{period.region} has no logs from {nights.dates[0]} to {nights.dates[-1]}, so "
            "there is nothing to size for"
        )
    answer = by_replay(nights) if nights.is_replayed else for_fixed_demand(nights)
    return sizing_tables(answer, nights)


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
