"""The assets of a workspace, and the jobs that select from them."""

import os
import warnings
from functools import cache
from typing import Any

import dagster as dg

from orchestration.outline import Outline
from orchestration.resources import resources
from orchestration.steps.checks import check_steps
from orchestration.steps.logs import load_logs
from orchestration.steps.results import publish_results, results_steps
from orchestration.steps.sizing import size
from orchestration.steps.solving import solving_steps
from orchestration.steps.tables import table_steps
from solver.errors import InputError

PLAN_NIGHT = "plan_night"
BACKFILL_NIGHT = "backfill_night"
LOAD = "load"
PUBLISH = "publish"
LOAD_AND_PUBLISH = "load_and_publish"
SIZE_FLEET = "size_fleet"

BROKER_VARIABLE = "NIGHTCHARGE_BROKER_URL"


def job_definitions(outline: Outline) -> dg.Definitions:
    # Checks by partition are a preview in Dagster 1.13, which pyproject.toml holds to.
    warnings.filterwarnings("ignore", ".*partitions_def on an AssetCheckSpec", dg.PreviewWarning)
    nights = outline.partitions()
    nightly = [*table_steps(nights), *solving_steps(nights), *results_steps(nights)]
    night = dg.AssetSelection.assets(*nightly)
    load, publish = dg.AssetSelection.assets(load_logs), dg.AssetSelection.assets(publish_results)
    selections = {
        PLAN_NIGHT: (load | night | publish, "Loads new logs, plans one night and publishes."),
        BACKFILL_NIGHT: (night, "Plans one night of many. Run `publish` after the last."),
        LOAD: (load, "Loads whatever is new in inbox/."),
        PUBLISH: (publish, "Writes results.duckdb and the files of newly accepted plans."),
        LOAD_AND_PUBLISH: (load | publish, "Loads new logs and publishes which plans are stale."),
        SIZE_FLEET: (load | dg.AssetSelection.assets(size) | publish, "Chooses the fleet to own."),
    }
    executor = _celery_executor() if outline.celery else dg.in_process_executor
    return dg.Definitions(
        assets=[load_logs, *nightly, size, publish_results],
        asset_checks=check_steps(nights),
        jobs=[
            dg.define_asset_job(name, selection, description=text, executor_def=executor)
            for name, (selection, text) in selections.items()
        ],
        resources=resources(outline),
        executor=executor,
    )


@cache
def job(outline_json: str, name: str) -> dg.JobDefinition:
    """How any process, a Celery worker's too, rebuilds the job of a command-line run."""
    return _resolved(outline_json).resolve_job_def(name)


@cache
def _resolved(outline_json: str) -> dg.Definitions:
    return job_definitions(Outline.from_json(outline_json))


def _celery_executor() -> Any:
    try:
        from dagster_celery import celery_executor
    except ImportError:
        raise InputError(
            'operations.executor = "celery" needs the celery extra: uv sync --extra celery'
        ) from None
    if BROKER_VARIABLE not in os.environ:
        raise InputError(f'operations.executor = "celery" needs {BROKER_VARIABLE} to be set')
    # By name, so that a password in it stays out of run storage.
    broker = {"env": BROKER_VARIABLE}
    return celery_executor.configured({"broker": broker, "backend": broker}, name="celery")
