"""Sizing one region's fleet for a period, storing the answer, and writing its report."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path

import polars as pl

from assets.clients.scenarios import peak_date
from assets.night import DAILY, PEAK, TYPICAL, Night
from assets.reports.sizing_report import sizing_document
from assets.settings.model import Settings
from assets.sizing.nights import Nights
from assets.sizing.summarise import sizing_tables
from assets.tables import Table
from assets.warehouse.connection import open_warehouse, transaction
from assets.warehouse.nights import replace_night
from assets.workspace import Workspace, replacing
from solver.errors import InputError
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
    report = sizing_document(period, tables, is_synthetic=settings.logs.synthetic)
    with open_warehouse(workspace) as connection, transaction(connection):
        for table, frame in tables.items():
            replace_night(connection, table, period, frame, "published")
    with replacing(report_file(workspace, period)) as draft:
        draft.write_text(report, encoding="utf-8")


def report_file(workspace: Workspace, period: Night) -> Path:
    folder = (
        workspace.root / "sizings" / period.region / f"{period.period_start}_{period.plan_date}"
    )
    return (folder if period.scenario == DAILY else folder / period.scenario) / "report.html"


def _unowned(settings: Settings) -> Settings:
    regions = tuple(region.model_copy(update={"owned": None}) for region in settings.regions)
    return settings.model_copy(
        update={"regions": regions, "fleet": settings.fleet.model_copy(update={"owned": None})}
    )
