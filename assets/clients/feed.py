"""Whether a night's logs are fresh, stale or missing."""

from datetime import datetime

import polars as pl

from assets.activity.period import cutoff_at
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.clients.needs import ScenarioRules
from assets.clients.sources import SilentSource, silent_sources
from assets.clients.tables import FEED_HEALTH
from assets.machines.machine import HOUR, machines_of
from assets.machines.territory import home_region

_NAMED_AT_MOST = 5


def feed_health(
    workspace: Workspace, settings: Settings, night: Night, activity: pl.DataFrame
) -> pl.DataFrame:
    """The night's one row of `feed_health`."""
    states = activity.filter(pl.col("kind") != "work")
    seen_at = {
        name: machine.seen_at
        for name, machine in machines_of(states).items()
        if machine.seen_at
        and (
            machine.site is None
            or home_region(settings, machine.shared_site or machine.site) == night.region
        )
    }
    newest_at = max(seen_at.values(), default=None)
    cutoff = cutoff_at(settings, night)
    since_at = next(iter(ScenarioRules(settings, night).worked_in.values())).start_at
    age_h = None if newest_at is None else (cutoff - newest_at) / HOUR
    row: dict[str, object] = {
        "feed_silent": newest_at is None or newest_at < since_at,
        "logs_age_h": age_h,
    }
    if age_h is None:
        row["stale_note"] = "There are no recent logs at all."
    elif age_h > settings.operations.stale_after_h:
        row["stale_note"] = f"At the cut-off the logs are {age_h:.0f} hours old."
    elif silent := silent_sources(workspace, settings, cutoff, seen_at):
        row["stale_note"] = " ".join(_silence_note(source, cutoff) for source in silent)
    return FEED_HEALTH.frame([row])


def _silence_note(source: SilentSource, cutoff: datetime) -> str:
    more = len(source.machines) - _NAMED_AT_MOST
    names = ", ".join(source.machines[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")
    return (
        f"At the cut-off the logs are {(cutoff - source.newest_at) / HOUR:.0f} hours old for "
        f"{names}: nothing newer has come from {source.name}."
    )
