"""Keeping the plan that a replan replaces: its rows in `replaced_*`, and its files in a folder."""

import shutil
from pathlib import Path

import polars as pl

from assets.base.night import Night
from assets.base.warehouse.connection import lock, open_warehouse
from assets.base.warehouse.nights import read_night, replace_night
from assets.base.warehouse.queries import Connection
from assets.base.workspace import Workspace
from assets.publication.publish import publish
from assets.publication.tables import UNWRITTEN_PLANS
from assets.replans.tables import REPLACED, REPLANS
from assets.reports.replaced_pages import marked_replaced
from assets.results.tables import RUNS


def replaced_dir(workspace: Workspace, night: Night, revision: int) -> Path:
    return workspace.plan_dir(night) / "replaced" / str(revision)


def is_replanned(workspace: Workspace, night: Night) -> bool:
    with open_warehouse(workspace) as warehouse:
        return not read_night(warehouse, REPLANS, night, "published").is_empty()


def keep_files(workspace: Workspace, night: Night) -> int:
    """Copies the files of the plan that stands, marked as obsolete, and returns its revision.

    If the run dies before that plan is replaced, the next one makes the same copy again.
    """
    with open_warehouse(workspace) as warehouse:
        revision = read_night(warehouse, REPLACED[RUNS], night, "published").height + 1
        is_written = read_night(warehouse, UNWRITTEN_PLANS, night).is_empty()
    if not is_written:
        publish(workspace)
    copy = replaced_dir(workspace, night, revision)
    with lock(workspace, "publish"):
        shutil.rmtree(copy, ignore_errors=True)
        copy.mkdir(parents=True)
        for path in workspace.plan_dir(night).iterdir():
            if path.is_file() and not path.name.startswith("."):
                text = path.read_bytes().decode(errors="surrogateescape")
                marked = marked_replaced(path.name, text)
                (copy / path.name).write_bytes(marked.encode(errors="surrogateescape"))
    return revision


def keep_rows(warehouse: Connection, night: Night, revision: int) -> None:
    """Call inside the transaction that replaces them."""
    for table, kept in REPLACED.items():
        rows = read_night(warehouse, table, night, "published").with_columns(revision=revision)
        earlier = read_night(warehouse, kept, night, "published")
        replace_night(warehouse, kept, night, pl.concat([earlier, kept.conform(rows)]), "published")
