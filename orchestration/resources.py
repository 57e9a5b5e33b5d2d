"""What steps are given: their night in the workspace, and a store for instances and plans."""

import os
from collections.abc import Iterator
from contextlib import nullcontext

import dagster as dg

from assets.base.steps import tags
from assets.base.steps.context import DOCUMENTS_KEY, NightContext
from assets.base.warehouse.connection import keeping_warehouse
from orchestration.documents import CeleryBackendIOManager, DocumentIOManager, WorkspaceIOManager
from orchestration.job_parameters import JobParameters
from orchestration.night_locks import holding_night

BROKER_VARIABLE = "NIGHTCHARGE_BROKER_URL"


def resources(parameters: JobParameters) -> dict[str, dg.ResourceDefinition]:
    workspace = parameters.workspace

    @dg.resource(description=f"The workspace in {parameters.root}.")
    def night_context(context: dg.InitResourceContext) -> Iterator[NightContext]:
        run = _run(context)
        # Under Celery this resource lasts only a step, so the run's executor holds the lock.
        holding = nullcontext() if parameters.celery else holding_night(workspace, run)
        with holding, keeping_warehouse(workspace):
            yield NightContext(workspace, run.tags)

    @dg.io_manager(description="Passes a night's instance and plan from step to step.")
    def documents(context: dg.InitResourceContext) -> DocumentIOManager:
        night = tags.tagged_night(_run(context).tags)
        if parameters.celery:
            prefix = f"nightcharge:{parameters.root}:"
            return CeleryBackendIOManager(night, os.environ[BROKER_VARIABLE], prefix)
        return WorkspaceIOManager(night, workspace)

    return {"night_context": night_context, DOCUMENTS_KEY: documents}


def _run(context: dg.InitResourceContext) -> dg.DagsterRun:
    assert context.run is not None
    return context.run
