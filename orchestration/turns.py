"""Two runs of one night take turns from start to end, or they would mix their stages.

The turn is an operating-system lock, held by the process that drives the run. Under Celery that
must not be a step: it lasts too short a time, and while it waited it would block a worker that the
other run needs.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dagster as dg
from dagster_shared.record import replace

from assets.base.steps import tags
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from orchestration.run_locks import run_lock

_holding: set[str] = set()


@contextmanager
def taking_turn(workspace: Workspace, run: dg.DagsterRun) -> Iterator[None]:
    """Marks the run as alive, and waits for its night. Within a turn it does nothing more."""
    with ExitStack() as held:
        if run.run_id not in _holding:
            held.enter_context(run_lock(workspace, run.run_id))
            if night := tags.tagged_night(run.tags):
                held.enter_context(lock(workspace, f"night-{night.key}"))
            _holding.add(run.run_id)
            held.callback(_holding.remove, run.run_id)
        yield


def with_turns(workspace: Workspace, definitions: dg.Definitions) -> dg.Definitions:
    """The same definitions, with an executor that holds each run's turn."""
    plain = definitions.executor
    assert isinstance(plain, dg.ExecutorDefinition)

    def create(context: dg.InitExecutorContext) -> dg.Executor:
        assert plain.executor_creation_fn is not None
        return _TurnTakingExecutor(workspace, plain.executor_creation_fn(context))

    schema: Any = plain.config_schema
    executor = dg.ExecutorDefinition(plain.name, schema, plain.get_requirements, create)
    jobs = [
        job.with_executor_def(executor)
        if isinstance(job, dg.JobDefinition)
        else replace(job, executor_def=executor)
        for job in definitions.jobs or ()
    ]
    return replace(definitions, jobs=jobs, executor=executor)


class _TurnTakingExecutor(dg.Executor):
    def __init__(self, workspace: Workspace, executor: dg.Executor) -> None:
        self._workspace = workspace
        self._executor = executor

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with taking_turn(self._workspace, plan_context.dagster_run):
            yield from self._executor.execute(plan_context, execution_plan)

    @property
    def retries(self) -> Any:
        return self._executor.retries

    def __getattr__(self, name: str) -> Any:
        # Celery's loop asks the run's executor for the broker.
        return getattr(self._executor, name)
