"""When machines usually start and stop. Habits keep local clock time when the clocks change."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from statistics import median
from zoneinfo import ZoneInfo

from assets.clients.machines import HOUR, Shift

DAY = timedelta(days=1)
_SAME_SHIFT = 6 * HOUR


def wall(instant: datetime, zone: ZoneInfo) -> datetime:
    return instant.astimezone(zone).replace(tzinfo=None)


def instant(wall_time: datetime, zone: ZoneInfo) -> datetime:
    return wall_time.replace(tzinfo=zone).astimezone(UTC)


def middle(spans: Iterable[timedelta]) -> timedelta | None:
    seconds = [span.total_seconds() for span in spans]
    return timedelta(seconds=round(median(seconds))) if seconds else None


def usual_start(shifts: Sequence[Shift], after: datetime, zone: ZoneInfo) -> datetime | None:
    """The median, over past days, of the first start that followed the time of day of `after`."""
    origin, first_by_day = wall(after, zone), dict[int, timedelta]()
    for shift in shifts:
        day, wait = divmod(wall(shift.start_at, zone) - origin, DAY)
        first_by_day.setdefault(day, wait)
    waits = sorted(first_by_day.values())
    if not waits:
        return None
    # The lower middle is a start that really happened, and the safer of the two.
    return instant(origin + waits[(len(waits) - 1) // 2], zone)


def usual_end(past: Sequence[Shift], started_at: datetime, zone: ZoneInfo) -> datetime | None:
    """When shifts that began at about this time of day ended."""
    origin, ends = wall(started_at, zone), []
    for shift in past:
        days, miss = divmod(wall(shift.start_at, zone) - origin + DAY / 2, DAY)
        if abs(miss - DAY / 2) <= _SAME_SHIFT:
            ends.append(wall(shift.end_at, zone) - days * DAY - origin)
    usual = middle(ends)
    return None if usual is None else instant(origin + usual, zone)
