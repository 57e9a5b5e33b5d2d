"""Running one Dagster job from this process, and reading back how it went."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dagster as dg

from assets.base.night import Night
from assets.base.steps import tags
from assets.base.steps.progress import Listener, listening
from nightcharge_common.errors import InputError
from orchestration import jobs
from orchestration.alerts import queue_run_events
from orchestration.dagster_internals import execute_as_served
from orchestration.faults import Fault, fault_of
from orchestration.instance import open_instance
from orchestration.job_parameters import JobParameters
from orchestration.night_locks import holding_night
from orchestration.retention import prune_if_due
from orchestration.run_locks import fail_dead_runs
from orchestration.signals import stopping_on_signal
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
    parameters: JobParameters,
    name: str,
    night: Night | None = None,
    *,
    run_tags: Mapping[str, str] | None = None,
    ops: Mapping[str, Any] | None = None,
    progress: Listener | None = None,
    instance: dg.DagsterInstance | None = None,
) -> RunOutcome:
    """Runs it to its end in this process, and posts its events."""
    workspace = parameters.workspace
    arguments: Any = (parameters.to_json(), name)
    jobs.job(*arguments)
    job = dg.build_reconstructable_job(
        jobs.__name__, "job", arguments, reconstructor_working_directory=None
    )
    # Whoever types `plan` is told of a replan that it replaces.
    own = tags.night_tags(night) | {tags.AFRESH: "true"} if night else {}
    all_tags = own | dict(run_tags or {})
    with stopping_on_signal(), ExitStack() as opened:
        instance = instance or opened.enter_context(open_instance(workspace))
        fail_dead_runs(workspace, instance)
        run_config = _QUIET | {"ops": ops or {}}
        with listening(progress):
            holding = partial(holding_night, workspace)
            result = execute_as_served(job, instance, run_config, all_tags, holding)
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
