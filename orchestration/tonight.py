"""Which night people mean by "tonight", and which the schedule should have planned by now."""

from datetime import date, datetime, time, timedelta

from assets.base.night import Horizon
from assets.base.settings.planning import Planning
from assets.base.settings.regions import Region

_DAY = timedelta(days=1)
_MORNING = time(6)


def tonight(region: Region, planning: Planning, now: datetime) -> date:
    """A night lasts until morning. A calendar day can be planned only once it is over."""
    local = now.astimezone(region.zone)
    if not planning.overnight:
        return local.date() - _DAY
    evening = local.date() - _DAY * (local.time() < _MORNING)
    return evening + _DAY * (planning.plan_at < _MORNING)


def last_due(region: Region, planning: Planning, now: datetime) -> date:
    """The date that was to be planned at the last `plan_at`."""
    day = now.astimezone(region.zone).date()
    if now < Horizon.starting(day, planning.plan_at, region.zone).start_at:
        day -= _DAY
    return day if planning.overnight else day - _DAY
