"""Running one Dagster job from this process, and reading back how it went."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from assets.base.night import Night
from assets.base.steps import tags
from assets.base.steps.progress import Listener, listening
from nightcharge_common.errors import InputError
from orchestration import jobs
from orchestration.alerts import queue_run_events
from orchestration.faults import Fault, fault_of
from orchestration.instance import open_instance
from orchestration.outline import Outline
from orchestration.run_locks import fail_dead_runs, run_lock
from orchestration.webhook import deliver

CODE_LOCATION = "orchestration.definitions"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class RunOutcome:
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
    workspace, token = outline.workspace, uuid.uuid4().hex
    arguments: Any = (outline.to_json(), name)
    jobs.job(*arguments)
    job = dg.build_reconstructable_job(
        jobs.__name__, "job", arguments, reconstructor_working_directory=None
    )
    all_tags = {
        **(tags.night_tags(night) if night else {}),
        **(run_tags or {}),
        tags.RUN_LOCK: token,
        # Lists the run under its job in the UI.
        ".dagster/repository": f"__repository__@{CODE_LOCATION}",
    }
    with open_instance(workspace) as instance:
        fail_dead_runs(workspace, instance)
        with run_lock(workspace, token), listening(progress):
            result = dg.execute_job(job, instance, _QUIET | {"ops": ops or {}}, all_tags)
        warnings = {
            check.check_name: check.description or ""
            for check in result.get_asset_check_evaluations()
            if not check.passed and check.severity == dg.AssetCheckSeverity.WARN
        }
        fault = None if result.success else fault_of(instance, result.run_id)
        queue_run_events(workspace, instance, result.run_id)
    deliver(workspace)
    return RunOutcome(night, fault, warnings)
