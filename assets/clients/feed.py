"""Whether a night's logs are fresh, stale or missing."""

import polars as pl

from assets.activity.period import cutoff_at
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.clients.needs import ScenarioRules
from assets.clients.tables import FEED_HEALTH
from assets.machines.machine import HOUR, machines_of
from assets.machines.territory import home_region


def feed_health(
    workspace: Workspace, settings: Settings, night: Night, activity: pl.DataFrame
) -> pl.DataFrame:
    """The night's one row of `feed_health`."""
    states = activity.filter(pl.col("kind") != "work")
    newest_at = max(
        (
            machine.seen_at
            for machine in machines_of(states).values()
            if machine.seen_at
            and (
                machine.site is None
                or home_region(settings, machine.shared_site or machine.site) == night.region
            )
        ),
        default=None,
    )
    since_at = next(iter(ScenarioRules(settings, night).worked_in.values())).start_at
    age_h = newest_at and (cutoff_at(settings, night) - newest_at) / HOUR
    row: dict[str, object] = {
        "feed_silent": newest_at is None or newest_at < since_at,
        "logs_age_h": age_h,
    }
    if age_h is None:
        row["stale_note"] = "There are no recent logs at all."
    elif age_h > settings.operations.stale_after_h:
        row["stale_note"] = f"At the cut-off the logs are {age_h:.0f} hours old."
    return FEED_HEALTH.frame([row])
