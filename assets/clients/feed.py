"""Whether any logs came for a night at all."""

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.clients.needs import ScenarioRules
from assets.machines.machine import machines_of
from assets.machines.territory import home_region


def feed_is_silent(settings: Settings, night: Night, activity: pl.DataFrame) -> bool:
    """True if no machine of the region has logged in the time that makes clients."""
    since_at = next(iter(ScenarioRules(settings, night).worked_in.values())).start_at
    states = activity.filter(pl.col("kind") != "work", pl.col("end_at") >= since_at)
    return not any(
        machine.site is None
        or home_region(settings, machine.shared_site or machine.site) == night.region
        for machine in machines_of(states).values()
        if machine.seen_at
    )
