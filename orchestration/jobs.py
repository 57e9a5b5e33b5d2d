"""The assets of a workspace, and the jobs that select from them."""

import os
import warnings
from functools import cache, partial

import dagster as dg

from assets.base.workspace import Workspace
from assets.business import assets as business
from assets.feeds import assets as feeds
from assets.logs import assets as logs
from assets.publication import assets as publication
from assets.sizing import assets as sizing
from nightcharge_common.errors import InputError
from orchestration.dagster_internals import holding_executor
from orchestration.job_parameters import JobParameters
from orchestration.lineage import external_specs
from orchestration.night_locks import holding_night
from orchestration.night_steps import night_steps
from orchestration.replan_step import replan_step
from orchestration.resources import BROKER_VARIABLE, resources

PLAN_NIGHT = "plan_night"
REPLAN_NIGHT = "replan_night"
BACKFILL_NIGHT = "backfill_night"
LOAD = "load"
PUBLISH = "publish"
LOAD_AND_PUBLISH = "load_and_publish"
PULL = "pull"
SIZE_FLEET = "size_fleet"
BUSINESS_CASE = "make_business_case"


def job_definitions(parameters: JobParameters) -> dg.Definitions:
    """The assets, checks and jobs, without schedules or sensors."""
    # These are not yet final in Dagster 1.13, which pyproject.toml holds to.
    warnings.filterwarnings("ignore", ".*partitions_def on an AssetCheckSpec", dg.PreviewWarning)
    warnings.filterwarnings("ignore", ".*PartitionMapping", dg.BetaWarning)
    nights = parameters.partitions()
    nightly = night_steps(nights)
    night = dg.AssetSelection.assets(*nightly)
    steps = (feeds.pull_feeds, logs.load_logs, publication.publish_results)
    sizing_steps = (sizing.size, publication.publish_sizing)
    case_steps = (business.compare_options, publication.publish_business_case)
    replan_steps = (replan_step(nights), publication.replan_publisher(nights))
    pull, load, publish = map(dg.AssetSelection.assets, steps)
    size = dg.AssetSelection.assets(*sizing_steps)
    case = dg.AssetSelection.assets(*case_steps)
    rest = dg.AssetSelection.assets(*replan_steps)
    selections = {
        PLAN_NIGHT: (pull | load | night | publish, "Pulls, loads, plans one night and publishes."),
        REPLAN_NIGHT: (pull | load | rest, "Plans the rest of a night that has begun."),
        BACKFILL_NIGHT: (night, "Plans one night of many. Run `publish` after the last."),
        LOAD: (pull | load, "Pulls the feeds that are due, and loads whatever is new in inbox/."),
        PUBLISH: (publish, "Writes results.duckdb and the files of newly accepted plans."),
        LOAD_AND_PUBLISH: (load | publish, "Loads new logs and publishes which plans are stale."),
        PULL: (pull | load | publish, "Pulls the feeds that are due, loads and publishes."),
        SIZE_FLEET: (pull | load | size | publish, "Chooses the fleet to own."),
        BUSINESS_CASE: (pull | load | case | publish, "Compares diesel with ways to electrify."),
    }
    executor = (
        _celery_executor(parameters.workspace) if parameters.celery else dg.in_process_executor
    )
    return dg.Definitions(
        assets=[
            *steps,
            *external_specs(nights),
            *nightly,
            *replan_steps,
            *sizing_steps,
            *case_steps,
        ],
        jobs=[
            dg.define_asset_job(name, selection, description=text, executor_def=executor)
            for name, (selection, text) in selections.items()
        ],
        resources=resources(parameters),
        executor=executor,
    )


@cache
def job(parameters_json: str, name: str) -> dg.JobDefinition:
    """How any process, a Celery worker's too, rebuilds the job of a command-line run."""
    return _resolved(parameters_json).resolve_job_def(name)


@cache
def _resolved(parameters_json: str) -> dg.Definitions:
    return job_definitions(JobParameters.from_json(parameters_json))


def _celery_executor(workspace: Workspace) -> dg.ExecutorDefinition:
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
    plain = celery_executor.configured({"broker": broker, "backend": broker}, name="celery")
    return holding_executor(plain, partial(holding_night, workspace))
