"""Noticing runs whose process has died, which Dagster would count as running for ever.

A run holds a lock for as long as it lives. A lock file that nobody holds is a dead run's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from assets.base.steps import tags
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from orchestration.alerts import queue_run_events

_UNFINISHED = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


@contextmanager
def run_lock(workspace: Workspace, name: str) -> Iterator[None]:
    """Held for as long as the run lives."""
    mark = workspace.state_dir("running") / f"{name}.run"
    try:
        with _held_by_run(mark):
            mark.touch()
            yield
            mark.unlink()
    finally:
        mark.with_suffix(".lock").unlink(missing_ok=True)


def fail_dead_runs(workspace: Workspace, instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    """Marks them failed, which frees their places in the queue."""
    with lock(workspace, "dead_runs"):
        marks = [mark for mark in workspace.state_dir("running").glob("*.run") if _is_dead(mark)]
        if not marks:
            return []
        names = {mark.stem for mark in marks}
        runs = [
            run
            for run in instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED))
            if {run.run_id, run.tags.get(tags.RUN_LOCK)} & names
        ]
        for run in runs:
            instance.report_run_failed(run, "The run's process ended before the run did.")
            queue_run_events(workspace, instance, run.run_id)
        for mark in marks:
            mark.with_suffix(".lock").unlink(missing_ok=True)
            mark.unlink(missing_ok=True)
        return runs


def _held_by_run(mark: Path, timeout_s: float = -1) -> FileLock:
    return FileLock(mark.with_suffix(".lock"), timeout=timeout_s)


def _is_dead(mark: Path) -> bool:
    try:
        with _held_by_run(mark, timeout_s=0):
            return mark.exists()
    except Timeout:
        return False
