"""What one plan is for, and the stretch of time that it covers."""

import hashlib
from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

DAILY = "daily"
PEAK = "peak"
TYPICAL = "typical"
_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Night:
    """What one plan is for: a region, a date and a scenario."""

    region: str
    plan_date: date
    scenario: str = DAILY
    period_start: date | None = None
    """For `typical`, the first day of the period that ends on `plan_date`."""

    @property
    def key(self) -> str:
        """Names the night in a file name, whatever its region and scenario are called."""
        return f"{self.plan_date}-{hashlib.sha256(str(self).encode()).hexdigest()[:16]}"

    def __str__(self) -> str:
        scenario = "" if self.scenario == DAILY else f" ({self.scenario})"
        return f"{self.region} {self.plan_date}{scenario}"


@dataclass(frozen=True)
class NightAt(Night):
    """A night as a replan sees it: with the logs up to an instant within it."""

    at: datetime = field(kw_only=True)


@dataclass(frozen=True)
class Horizon:
    """Instants are in UTC, so that differences are elapsed time when the clocks change."""

    start_at: datetime
    end_at: datetime

    @classmethod
    def starting(cls, day: date, clock: time, zone: ZoneInfo) -> "Horizon":
        start, end = (_start_at(day + timedelta(days=days), clock, zone) for days in (0, 1))
        return cls(start, end)

    def hours(self, instant: datetime) -> float:
        """The solver's time scale: hours since the horizon began."""
        return (instant - self.start_at) / timedelta(hours=1)

    def instant(self, hours: float) -> datetime:
        return self.start_at + timedelta(hours=hours)


def first_and_last(day: date, clock: time, zone: ZoneInfo) -> tuple[datetime, datetime]:
    """When the clocks show that time. If they skip it, both are the moment at which they jump."""
    wall = datetime.combine(day, clock)
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first <= second:
        return first, second

    def has_passed(minutes: int) -> bool:
        return (second + minutes * _MINUTE).astimezone(zone).replace(tzinfo=None) >= wall

    minutes = bisect_left(range((first - second) // _MINUTE), True, key=has_passed)
    return second + minutes * _MINUTE, second + minutes * _MINUTE


def _start_at(day: date, clock: time, zone: ZoneInfo) -> datetime:
    """When a daily schedule for that time fires, and never later, though the clocks change."""
    first, last = first_and_last(day, clock, zone)
    # Dagster takes the second pass of a repeated time, except within an hour of midnight.
    return first if clock.hour in (23, 0) else last
