"""Pulling the feeds through the day. The night's own run pulls once more."""

import time
from datetime import UTC, datetime

import dagster as dg

from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.feeds.assets import pull_feeds
from assets.feeds.folder import read_progress
from assets.feeds.pull import is_due
from orchestration import jobs


def feed_automation(workspace: Workspace, settings: Settings) -> dg.Definitions:
    """The sensor that polls the feeds, if there are any."""
    if not settings.logs.feeds:
        return dg.Definitions()

    @dg.sensor(
        job_name=jobs.PULL,
        minimum_interval_seconds=settings.operations.sensor_interval_s,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def feeds(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Pulls each of [[logs.feeds]] when its every_min has passed. It never plans a night."""
        now = datetime.now(UTC)
        known = load_settings(workspace).logs.feeds
        due = [feed for feed in known if is_due(feed, read_progress(workspace, feed), now)]
        if not due:
            return dg.SkipReason("No feed is due.")
        for last in context.instance.get_run_records(dg.RunsFilter(job_name=jobs.PULL), limit=1):
            if not last.dagster_run.is_finished:
                return dg.SkipReason("The last pull is still running.")
            # A pull that could not even record its try would otherwise be started again at once.
            age_min = (time.time() - last.create_timestamp.timestamp()) / 60
            if age_min < min(feed.every_min for feed in due):
                return dg.SkipReason("The last pull was too recent.")
        config = {pull_feeds.op.name: {"config": {"catch_up": True}}}
        return dg.RunRequest(run_config={"ops": config})

    return dg.Definitions(sensors=[feeds])
