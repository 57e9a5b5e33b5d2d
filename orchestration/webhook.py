"""Telling someone that a run failed."""

import logging
import os

import dagster as dg
import requests

from assets.base.settings.load import load_settings
from assets.base.steps import tags
from assets.base.workspace import Workspace
from nightcharge_common.errors import InputError
from orchestration.faults import fault_of

URL_VARIABLE = "NIGHTCHARGE_WEBHOOK_URL"
_TIMEOUT_S = 10

log = logging.getLogger(__name__)


def notify_failure(workspace: Workspace, instance: dg.DagsterInstance, run_id: str) -> None:
    """Posts once a run. The address may hold a secret, so it is never logged."""
    url, run = _url(workspace), instance.get_run_by_id(run_id)
    if not url or run is None or tags.NOTIFIED in run.tags:
        return
    night, cause = tags.tagged_night(run.tags), fault_of(instance, run_id).message
    message = {
        "text": f"Nightcharge: {night or run.job_name} failed: {cause}",
        "job": run.job_name,
        "run_id": run.run_id,
        "region": night and night.region,
        "plan_date": night and night.plan_date.isoformat(),
        "scenario": night and night.scenario,
        "error": cause,
    }
    try:
        answer = requests.post(url, json=message, timeout=_TIMEOUT_S, allow_redirects=False)
    except requests.RequestException as error:
        log.warning("The failure webhook could not be reached (%s).", type(error).__name__)
        return
    if answer.status_code >= 300:
        log.warning("The failure webhook answered HTTP %s.", answer.status_code)
    else:
        instance.add_run_tags(run.run_id, {tags.NOTIFIED: "true"})


def _url(workspace: Workspace) -> str | None:
    try:
        return os.environ.get(URL_VARIABLE) or load_settings(workspace).operations.webhook_url
    except InputError:
        return None
