"""Which of a finished run's findings are events to post."""

from contextlib import suppress
from typing import NamedTuple

import dagster as dg

from assets.base.night import DAILY, Night
from assets.base.settings.load import load_settings
from assets.base.steps import tags
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.publication.results_file import open_results
from nightcharge_common.errors import InputError
from orchestration.faults import fault_of
from orchestration.webhook import (
    FEED_STALE,
    FILE_REFUSED,
    FLEET_SHORT,
    MACHINES_MISSED,
    NIGHT_PLANNED,
    RUN_FAILED,
    call_heartbeat,
    queue_event,
)

_NIGHTLY_JOB = "plan_night"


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
    "power_suffices": Alert(FLEET_SHORT),
    "trucks_will_do": Alert(FLEET_SHORT),
}
"""The warning checks that are posted when they fail."""


def queue_run_events(workspace: Workspace, instance: dg.DagsterInstance, run_id: str) -> None:
    """Queues a message for each of the run's events, and calls the heartbeat, each only once."""
    run = instance.get_run_by_id(run_id)
    if run is None:
        return
    night = tags.tagged_night(run.tags)
    events = _warnings(instance, run_id)
    if night and night.scenario != DAILY:
        # Nobody drives a what-if.
        events.pop(FEED_STALE, None)
        events.pop(FLEET_SHORT, None)
        events.pop(MACHINES_MISSED, None)
    if not run.is_success:
        events.pop(MACHINES_MISSED, None)
        events[RUN_FAILED] = [fault_of(instance, run_id).message]
    is_nightly = run.job_name == _NIGHTLY_JOB and tags.BACKFILL not in run.tags
    if is_nightly and run.is_success and night and night.scenario == DAILY:
        call_heartbeat(workspace, run_id)
        # The settings may have been broken, or the results removed, since the run.
        with suppress(InputError):
            if load_settings(workspace).operations.nightly_summary:
                events[NIGHT_PLANNED] = _summary(workspace, night)
    for event, causes in events.items():
        queue_event(workspace, event, causes, job=run.job_name, run_id=run_id, night=night)


def _summary(workspace: Workspace, night: Night) -> list[str]:
    with open_results(workspace) as results:
        plans = query(results, statement("results/plan_summaries"))
    own = plans.filter(region=night.region, plan_date=night.plan_date, scenario=night.scenario)
    return [
        f"Machines charged: {plan['charged']}, and {plan['excluded']} not. "
        f"Trucks: {plan['fleet']}. Cost: {plan['total_usd']:,.2f} USD.\n"
        f"Report: {workspace.plan_dir(night) / 'report.html'}"
        for plan in own.to_dicts()
    ]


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
