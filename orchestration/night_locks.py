"""Two runs of one night take turns from start to end, or they would mix their stages.

A night's lock is the operating system's, and is held by the process that drives the run. Under
Celery that must not be a step: it lasts too short a time, and while it waited it would block a
worker that the other run needs.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg

from assets.base.steps import tags
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from orchestration.run_locks import run_lock

_holding: set[str] = set()


@contextmanager
def holding_night(workspace: Workspace, run: dg.DagsterRun) -> Iterator[None]:
    """Marks the run as alive, and waits for its night. Nested, it does nothing more."""
    with ExitStack() as held:
        if run.run_id not in _holding:
            held.enter_context(run_lock(workspace, run.run_id))
            if night := tags.tagged_night(run.tags):
                held.enter_context(lock(workspace, f"night-{night.key}"))
            _holding.add(run.run_id)
            held.callback(_holding.remove, run.run_id)
        yield
