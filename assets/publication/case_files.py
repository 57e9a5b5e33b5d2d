"""The report and the workbook of a business case, from the published tables."""

from itertools import starmap
from pathlib import Path

import polars as pl

from assets.base.night import Night
from assets.base.tables import Table
from assets.base.warehouse.nights import read_night
from assets.base.warehouse.queries import query
from assets.base.workspace import Workspace
from assets.business.tables import BUSINESS_SUMMARY, TABLES
from assets.publication.files import write_text
from assets.publication.results_file import open_results
from assets.reports.business_report import business_document
from assets.reports.workbook import write_workbook
from nightcharge_common.files import remove_drafts

_KEYS = ("region", "plan_date", "scenario", "period_start")


def write_case_files(workspace: Workspace, run_id: str = "") -> list[Path]:
    """Of the case that this run made or, if it made none, of all. Returns their folders."""
    with open_results(workspace) as results:
        cases = query(results, f"FROM {BUSINESS_SUMMARY.name} ORDER BY ALL")
        own = cases.filter(dagster_run_id=run_id)
        keys = (own if own.height else cases).select(*_KEYS)
        return [
            _write(workspace, period, {t: read_night(results, t, period) for t in TABLES})
            for period in starmap(Night, keys.rows())
        ]


def _write(workspace: Workspace, period: Night, tables: dict[Table, pl.DataFrame]) -> Path:
    folder = workspace.business_case_dir(period)
    write_text(folder / "report.html", business_document(period, tables))
    tables[BUSINESS_SUMMARY] = tables[BUSINESS_SUMMARY].drop("settings")
    sheets = {table.name: frame.drop("period_start") for table, frame in tables.items()}
    remove_drafts(path := folder / "business_case.xlsx")
    write_workbook(sheets, path, {}, {table.name: table.comment for table in TABLES})
    return folder
