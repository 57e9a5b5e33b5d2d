"""When machines usually start and stop. Habits keep local clock time when the clocks change."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from statistics import median
from zoneinfo import ZoneInfo

from assets.base.settings.activity import ActivityRules
from assets.machines.machine import HOUR, Bout, Shift

DAY = timedelta(days=1)
_SAME_SHIFT = 6 * HOUR
# A brief start this far from the rest of a shift is no part of it.
_DETACHED = HOUR
# Brief also means small beside its longest shift: a machine that does little has small habits.
_BRIEF_SHARE = 0.05


def wall(instant: datetime, zone: ZoneInfo) -> datetime:
    """What the local clock shows at that instant."""
    return instant.astimezone(zone).replace(tzinfo=None)


def instant(wall_time: datetime, zone: ZoneInfo) -> datetime:
    """The inverse of `wall`."""
    return wall_time.replace(tzinfo=zone).astimezone(UTC)


def middle(spans: Iterable[timedelta]) -> timedelta | None:
    """The median, to the second; None if there are none."""
    seconds = [span.total_seconds() for span in spans]
    return timedelta(seconds=round(median(seconds))) if seconds else None


def shifts_of(bouts: Iterable[Bout], min_rest_h: float) -> list[Shift]:
    """Joins bouts that have less than `min_rest_h` between them."""
    return [span_of(group) for group in _grouped(bouts, min_rest_h * HOUR)]


def habitual_shifts(bouts: Sequence[Bout], rules: ActivityRules) -> list[Shift]:
    """The shifts without the brief starts around and between them."""
    groups = _grouped(bouts, rules.min_rest_h * HOUR)
    brief_h = min(rules.brief_min / 60, _BRIEF_SHARE * max(map(_work_h, groups), default=0))

    def is_brief(group: Sequence[Bout]) -> bool:
        return _work_h(group) < brief_h

    shifts = []
    for group in groups:
        parts = _grouped(group, _DETACHED)
        lasting = [index for index, part in enumerate(parts) if not is_brief(part)]
        # A day of many short trips begins with its first.
        if lasting and len(parts) <= len(lasting) + 2:
            shifts.append(span_of([*parts[lasting[0]], *parts[lasting[-1]]]))
        elif not is_brief(group):
            shifts.append(span_of(group))
    return shifts


def _work_h(bouts: Sequence[Bout]) -> float:
    return sum(bout.work_h for bout in bouts)


def _grouped(bouts: Iterable[Bout], rest: timedelta) -> list[list[Bout]]:
    groups: list[list[Bout]] = []
    until_at = datetime.min.replace(tzinfo=UTC)
    for bout in bouts:
        if bout.start_at - until_at >= rest:
            groups.append([])
        groups[-1].append(bout)
        until_at = max(until_at, bout.end_at)
    return groups


def span_of(bouts: Sequence[Bout]) -> Shift:
    return Shift(min(bout.start_at for bout in bouts), max(bout.end_at for bout in bouts))


def usual_start(shifts: Sequence[Shift], after: datetime, zone: ZoneInfo) -> datetime | None:
    """The median, over past days, of the first start that followed the time of day of `after`."""
    origin = wall(after, zone)
    first_by_day = dict[int, timedelta]()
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
    origin = wall(started_at, zone)
    ends = []
    for shift in past:
        days, miss = divmod(wall(shift.start_at, zone) - origin + DAY / 2, DAY)
        if abs(miss - DAY / 2) <= _SAME_SHIFT:
            ends.append(wall(shift.end_at, zone) - days * DAY - origin)
    usual = middle(ends)
    return None if usual is None else instant(origin + usual, zone)
