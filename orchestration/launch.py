"""Running one Dagster job from this process, and reading back how it went."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
from dagster._core.execution.api import execute_run
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)

from assets.base.night import Night
from assets.base.steps import tags
from assets.base.steps.progress import Listener, listening
from nightcharge_common.errors import InputError
from orchestration import jobs
from orchestration.alerts import queue_run_events
from orchestration.faults import Fault, fault_of
from orchestration.instance import CODE_LOCATION, REPOSITORY, open_instance
from orchestration.outline import Outline
from orchestration.retention import prune_if_due
from orchestration.run_locks import fail_dead_runs
from orchestration.turns import taking_turn
from orchestration.webhook import deliver

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class RunOutcome:
    """How one run went."""

    night: Night | None
    fault: Fault | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    """What each warning check found, by its name."""

    def raise_fault(self) -> None:
        if self.fault:
            raise (InputError if self.fault.bad_input else OSError)(self.fault.message)


def run_job(
    outline: Outline,
    name: str,
    night: Night | None = None,
    *,
    run_tags: Mapping[str, str] | None = None,
    ops: Mapping[str, Any] | None = None,
    progress: Listener | None = None,
) -> RunOutcome:
    """Runs it to its end in this process, and posts its events."""
    workspace = outline.workspace
    arguments: Any = (outline.to_json(), name)
    jobs.job(*arguments)
    job = dg.build_reconstructable_job(
        jobs.__name__, "job", arguments, reconstructor_working_directory=None
    )
    all_tags = {**(tags.night_tags(night) if night else {}), **(run_tags or {})}
    with open_instance(workspace) as instance:
        fail_dead_runs(workspace, instance)
        # Unlike `execute_job`, this can record an origin, without which the UI cannot re-execute.
        run = instance.create_run_for_job(
            job.get_definition(),
            run_config=_QUIET | {"ops": ops or {}},
            tags=all_tags,
            remote_job_origin=_served_origin(name),
            job_code_origin=job.get_python_origin(),
        )
        with taking_turn(workspace, run), listening(progress):
            result = execute_run(job, run, instance)
        warnings = {
            check.check_name: check.description or ""
            for check in result.get_asset_check_evaluations()
            if not check.passed and check.severity == dg.AssetCheckSeverity.WARN
        }
        fault = None if result.success else fault_of(instance, result.run_id)
        queue_run_events(workspace, instance, result.run_id)
        deliver(workspace)
        if name in (jobs.PLAN_NIGHT, jobs.PUBLISH) and not fault:
            prune_if_due(workspace, instance)
    return RunOutcome(night, fault, warnings)


def _served_origin(job_name: str) -> RemoteJobOrigin:
    """The same job as `serve` offers it. The UI finds it by these names."""
    location = RegisteredCodeLocationOrigin(CODE_LOCATION)
    return RemoteJobOrigin(RemoteRepositoryOrigin(location, REPOSITORY), job_name)
