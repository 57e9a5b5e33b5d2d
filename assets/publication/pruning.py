"""Removing old files and working rows that `[operations.retention]` lets go.

Logs, result tables, and each plan's `instance.json` and `plan.json` are never removed.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from assets.activity.tables import NIGHT_INPUTS
from assets.base.warehouse.connection import lock, open_warehouse, transaction
from assets.base.workspace import Workspace
from assets.pipeline import STAGES
from assets.roads.tables import ROAD_CELLS, ROAD_SHAPES

_STAGE_TABLES = [table for stage in STAGES for table in stage.writes if table.nightly]
_REPORTS = ("report.html", "run_sheets.html", "*.gpx")


def prune_reports(workspace: Workspace, before: datetime) -> None:
    """Of nights before then, unless they were written since."""
    with lock(workspace, "publish"):
        for folder in _dated_before(workspace.root.glob("plans/*/*"), before):
            remove_older((path for name in _REPORTS for path in folder.rglob(name)), before)


def prune_stages(workspace: Workspace, before: datetime) -> int:
    """Of nights before then, unless they were planned since. Returns how many rows went."""
    remove_older(_dated_before(workspace.state_dir("documents").iterdir(), before), before)
    remove_older(workspace.state_dir("backfills").iterdir(), before)
    is_old = f"""
        plan_date < $day AND (region, plan_date, scenario) NOT IN (
            SELECT (region, plan_date, scenario) FROM main.{NIGHT_INPUTS.name}
            WHERE logs_read_at >= $before
        )
    """
    # That table says which nights are old, so it goes last.
    tables = sorted(_STAGE_TABLES, key=lambda table: table is NIGHT_INPUTS)
    times = {"day": before.date(), "before": before}
    with open_warehouse(workspace) as connection, transaction(connection):
        return sum(
            connection.execute(f"DELETE FROM main.{table.name} WHERE {is_old}", times).fetchall()[
                0
            ][0]
            for table in tables
        )


def prune_road_cache(workspace: Workspace, before: datetime) -> int:
    """Answers from before then, and all road tiles but the newest. Returns how many rows went."""
    with lock(workspace, "tiles"):
        built = {path: path.stat().st_mtime for path in workspace.state_dir("tiles").iterdir()}
        for path in sorted(built, key=built.__getitem__)[:-1]:
            if built[path] < before.timestamp():
                shutil.rmtree(path, ignore_errors=True)
    with open_warehouse(workspace) as connection, transaction(connection):
        return sum(
            connection.execute(
                f"DELETE FROM {table.name} WHERE fetched_at < ?", [before]
            ).fetchall()[0][0]
            for table in (ROAD_CELLS, ROAD_SHAPES)
        )


def remove_older(paths: Iterable[Path], before: datetime) -> None:
    for path in list(paths):
        with suppress(FileNotFoundError):
            if path.is_file() and path.stat().st_mtime < before.timestamp():
                path.unlink()


def _dated_before(paths: Iterable[Path], before: datetime) -> Iterator[Path]:
    """Those whose names begin with an earlier date."""
    for path in paths:
        with suppress(ValueError):
            if date.fromisoformat(path.name[:10]) < before.date():
                yield path
