"""Sizing one region's fleet for a period, and storing the answer."""

from collections.abc import Callable, Mapping
from datetime import timedelta

import polars as pl

from assets.base.night import PEAK, TYPICAL, Night
from assets.base.settings.model import Settings
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import replace_night
from assets.base.workspace import Workspace
from assets.clients.scenarios import peak_date
from assets.sizing.nights import Nights
from assets.sizing.summarise import sizing_tables
from assets.sizing.tables import SIZING, UNWRITTEN_SIZINGS
from nightcharge_common.errors import InputError
from solver.sizing.choose import choose_fleet


def size_fleet(
    workspace: Workspace,
    settings: Settings,
    period: Night,
    run_id: str,
    announce: Callable[[str], None],
) -> dict[Table, pl.DataFrame]:
    """`period` runs from its `period_start` to its `plan_date`. Owned trucks are ignored."""
    first, last, region = period.period_start or period.plan_date, period.plan_date, period.region
    dates = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    nights = Nights(workspace, _unowned(settings))
    announce(f"Reading {len(dates)} nights of {region}")
    instances = [nights.instance(Night(region, day)) for day in dates]
    if nights.silent == len(dates):
        raise InputError(
            f"{region} has no logs from {first} to {last}, so there is nothing to size for"
        )
    design_days = {
        PEAK: instances[dates.index(peak_date(workspace, settings, region, first, last))],
        TYPICAL: nights.instance(Night(region, last, TYPICAL, first), is_counted=False),
    }
    choice = choose_fleet(
        instances,
        design_days,
        settings.sizing.coverage,
        settings.sizing.time_limit_s,
        backend=settings.solver.backend,
        seed=settings.solver.seed,
        announce=announce,
    )
    return sizing_tables(choice, dict(zip(dates, instances, strict=True)), nights, run_id)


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


def _unowned(settings: Settings) -> Settings:
    regions = tuple(region.model_copy(update={"owned": None}) for region in settings.regions)
    return settings.model_copy(
        update={"regions": regions, "fleet": settings.fleet.model_copy(update={"owned": None})}
    )
