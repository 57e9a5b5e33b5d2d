"""What Dagster loads. The workspace is `NIGHTCHARGE_WORKSPACE`, or else the current folder."""

import os
from pathlib import Path

import dagster as dg

from assets.base.settings.load import load_settings
from assets.catalog import workspace_at
from orchestration.jobs import job_definitions
from orchestration.outline import Outline
from orchestration.polling import feed_automation
from orchestration.retention import retention_automation
from orchestration.schedules import nightly_schedule
from orchestration.sensors import sensors
from orchestration.turns import with_turns

__all__ = ["build_definitions", "defs"]


def build_definitions(workspace_dir: str | os.PathLike[str]) -> dg.Definitions:
    """A workspace's assets, checks, jobs, schedules and sensors, to merge with your own."""
    workspace = workspace_at(Path(workspace_dir).expanduser().absolute())
    settings = load_settings(workspace)
    automation = dg.Definitions(
        schedules=[nightly_schedule(region, settings.planning) for region in settings.regions],
        sensors=sensors(workspace, settings.operations),
    )
    outline = Outline.of(workspace, settings)
    jobs = job_definitions(outline)
    return dg.Definitions.merge(
        with_turns(workspace, jobs) if outline.celery else jobs,
        automation,
        feed_automation(workspace, settings),
        retention_automation(workspace),
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(os.environ.get("NIGHTCHARGE_WORKSPACE", "."))
