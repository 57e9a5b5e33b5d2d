"""What Dagster loads. The workspace is `NIGHTCHARGE_WORKSPACE`, or else the current folder."""

import os
from pathlib import Path

import dagster as dg

from assets.base.settings.load import load_settings
from assets.catalog import workspace_at
from orchestration.job_parameters import JobParameters
from orchestration.jobs import job_definitions
from orchestration.polling import feed_automation
from orchestration.retention import retention_automation
from orchestration.schedules import nightly_schedule
from orchestration.sensors import sensors

__all__ = ["build_definitions", "defs"]


def build_definitions(workspace_dir: str | os.PathLike[str]) -> dg.Definitions:
    """A workspace's assets, checks, jobs, schedules and sensors, to merge with your own."""
    workspace = workspace_at(Path(workspace_dir).expanduser().absolute())
    settings = load_settings(workspace)
    automation = dg.Definitions(
        schedules=[nightly_schedule(region, settings.planning) for region in settings.regions],
        sensors=sensors(workspace, settings.operations),
    )
    return dg.Definitions.merge(
        job_definitions(JobParameters.of(workspace, settings)),
        automation,
        feed_automation(workspace, settings),
        retention_automation(workspace),
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(os.environ.get("NIGHTCHARGE_WORKSPACE", "."))
