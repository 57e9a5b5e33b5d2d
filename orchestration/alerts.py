"""Which of a finished run's findings are events for the webhook."""

from typing import NamedTuple

import dagster as dg

from assets.base.night import DAILY
from assets.base.steps import tags
from assets.base.workspace import Workspace
from orchestration.faults import fault_of
from orchestration.webhook import FEED_STALE, FILE_REFUSED, MACHINES_MISSED, RUN_FAILED, queue_event


class Alert(NamedTuple):
    event: str
    causes_key: str | None = None
    """The check's metadata that lists the causes. Without one, its description says them."""


ALERTS = {
    "files_are_readable": Alert(FILE_REFUSED, "refused"),
    "feeds_are_pulled": Alert(FILE_REFUSED),
    "overrides_are_readable": Alert(FILE_REFUSED),
    "feed_is_alive": Alert(FEED_STALE),
    "all_are_served": Alert(MACHINES_MISSED),
}
"""The warning checks that are posted when they fail."""


def queue_run_events(workspace: Workspace, instance: dg.DagsterInstance, run_id: str) -> None:
    """Queues one message for each of the run's events. Calling it again adds none."""
    run = instance.get_run_by_id(run_id)
    if run is None:
        return
    night = tags.tagged_night(run.tags)
    events = _warnings(instance, run_id)
    if night and night.scenario != DAILY:
        # Nobody drives a what-if.
        events.pop(FEED_STALE, None)
        events.pop(MACHINES_MISSED, None)
    if not run.is_success:
        events.pop(MACHINES_MISSED, None)
        events[RUN_FAILED] = [fault_of(instance, run_id).message]
    for event, causes in events.items():
        queue_event(workspace, event, causes, job=run.job_name, run_id=run_id, night=night)


def _warnings(instance: dg.DagsterInstance, run_id: str) -> dict[str, list[str]]:
    events: dict[str, list[str]] = {}
    for entry in instance.all_logs(run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION):
        check = entry.get_dagster_event().asset_check_evaluation_data
        if check.passed or not (alert := ALERTS.get(check.check_name)):
            continue
        if alert.causes_key:
            listed = check.metadata.get(alert.causes_key)
            causes = listed.value if listed and isinstance(listed.value, list) else []
        else:
            causes = (check.description or f"The check {check.check_name} failed.").splitlines()
        events.setdefault(alert.event, []).extend(causes)
    return events
