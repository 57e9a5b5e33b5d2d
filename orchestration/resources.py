"""What steps are given: their night in the workspace, and a store for instances and plans."""

import os
from collections.abc import Iterator
from contextlib import ExitStack

import dagster as dg

from assets.base.steps import tags
from assets.base.steps.context import DOCUMENTS_KEY, NightContext
from assets.base.warehouse.connection import lock
from orchestration.documents import CeleryBackendIOManager, DocumentIOManager, WorkspaceIOManager
from orchestration.outline import Outline
from orchestration.run_locks import run_lock

BROKER_VARIABLE = "NIGHTCHARGE_BROKER_URL"


def resources(outline: Outline) -> dict[str, dg.ResourceDefinition]:
    workspace = outline.workspace

    @dg.resource(description=f"The workspace in {outline.root}.")
    def night_context(context: dg.InitResourceContext) -> Iterator[NightContext]:
        run = _run(context)
        with ExitStack() as held:
            # Under Celery this resource lasts a step, not the run.
            if not outline.celery and tags.RUN_LOCK not in run.tags:
                held.enter_context(run_lock(workspace, run.run_id))
            # Two runs of one night would mix their stages.
            if night := tags.tagged_night(run.tags):
                held.enter_context(lock(workspace, f"night-{night.key}"))
            yield NightContext(workspace, run.tags)

    @dg.io_manager(description="Passes a night's instance and plan from step to step.")
    def documents(context: dg.InitResourceContext) -> DocumentIOManager:
        night = tags.tagged_night(_run(context).tags)
        if outline.celery:
            prefix = f"nightcharge:{outline.root}:"
            return CeleryBackendIOManager(night, os.environ[BROKER_VARIABLE], prefix)
        return WorkspaceIOManager(night, workspace)

    return {"night_context": night_context, DOCUMENTS_KEY: documents}


def _run(context: dg.InitResourceContext) -> dg.DagsterRun:
    assert context.run is not None
    return context.run
