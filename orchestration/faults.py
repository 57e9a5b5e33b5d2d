"""Reading why a run failed from its record."""

from dataclasses import dataclass

import dagster as dg

from assets.base.steps.faults import BAD_INPUT


@dataclass(frozen=True)
class Fault:
    """Why a run failed. `bad_input` makes the command exit with 2."""

    message: str
    bad_input: bool = False


def fault_of(instance: dg.DagsterInstance, run_id: str) -> Fault:
    """The first cause of a failed run."""
    for entry in instance.all_logs(run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION):
        check = entry.get_dagster_event().asset_check_evaluation_data
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
            return Fault(
                f"the check {check.check_name} failed, so nothing of this night was published. "
                f"{check.description}"
            )
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
    for entry in instance.all_logs(run_id, of_type=kinds):
        event = entry.get_dagster_event()
        if not event.is_step_failure:
            # A run that was found dead has no failure data.
            error = event.event_specific_data and event.job_failure_data.error
            return Fault(_root_cause(error) if error else event.message or "the run failed")
        failure = event.step_failure_data
        if (told := failure.user_failure_data) and told.description:
            return Fault(told.description, BAD_INPUT in told.metadata)
        return Fault(_root_cause(failure.error))
    return Fault("the run was interrupted")


def _root_cause(error: object) -> str:
    while cause := getattr(error, "cause", None):
        error = cause
    return str(getattr(error, "message", error)).strip()
