"""The stretch of logs that a plan may see."""

from datetime import datetime, timedelta

from assets.base.night import Night, NightAt
from assets.base.settings.model import Settings


def cutoff_at(settings: Settings, night: Night) -> datetime:
    """Nothing logged later bears on the plan, so a backfill equals the live run."""
    first_at = first_cutoff_at(settings, night)
    return max(first_at, night.at) if isinstance(night, NightAt) else first_at


def first_cutoff_at(settings: Settings, night: Night) -> datetime:
    """The cut-off of the night's first plan. A calendar day is always planned with hindsight."""
    horizon = settings.horizon(night)
    return (
        horizon.start_at if settings.planning.overnight else horizon.end_at - timedelta.resolution
    )


def earliest_at(settings: Settings, night: Night) -> datetime:
    """The start of the history from which habits are learned."""
    period_days = (night.plan_date - (night.period_start or night.plan_date)).days + 1
    return first_cutoff_at(settings, night) - timedelta(
        days=max(settings.planning.history_days, period_days + 1)
    )


def shared_cutoff_at(settings: Settings, night: Night) -> datetime | None:
    """Where regions' clocks differ, the one instant at which machines are shared out among them."""
    cutoffs = {
        cutoff_at(settings, Night(region.name, night.plan_date)) for region in settings.regions
    }
    return min(cutoffs) if len(cutoffs) > 1 else None
