"""Removing old runs from Dagster's history."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

import dagster as dg

from orchestration.dagster_internals import REPOSITORY_TAGS

_FINISHED = [
    dg.DagsterRunStatus.SUCCESS,
    dg.DagsterRunStatus.FAILURE,
    dg.DagsterRunStatus.CANCELED,
]
_BUSY_WAIT_S = 30


def prune_runs(instance: dg.DagsterInstance, before: datetime) -> int:
    """Deletes Nightcharge's runs that ended before then, and no others. Returns how many."""
    old = dg.RunsFilter(statuses=_FINISHED, updated_before=before, tags=REPOSITORY_TAGS)
    run_ids = list(instance.get_run_ids(old))
    history = Path(instance.root_directory) / "history"
    for run_id in run_ids:
        instance.delete_run(run_id)
        # With SQLite, Dagster empties the run's own file but leaves it at its full size.
        for path in history.glob(f"runs/{run_id}.db*"):
            path.unlink(missing_ok=True)
    if run_ids:
        _shrink(history / "runs.db", "run_tags", run_ids)
        _shrink(history / "runs" / "index.db", "asset_check_executions", run_ids)
    return len(run_ids)


def _shrink(path: Path, leftovers: str, run_ids: list[str]) -> None:
    """Deletes the rows that Dagster leaves in that table. PostgreSQL has no such file."""
    if not path.exists():
        return
    with closing(sqlite3.connect(path, timeout=_BUSY_WAIT_S)) as connection:
        with connection:
            connection.execute(
                f"DELETE FROM {leftovers} WHERE run_id IN (SELECT value FROM json_each(?))",
                [json.dumps(run_ids)],
            )
        connection.execute("VACUUM")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
