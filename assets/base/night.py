"""What one plan is for, and the stretch of time that it covers."""

import hashlib
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

DAILY, PEAK, TYPICAL = "daily", "peak", "typical"


@dataclass(frozen=True)
class Night:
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
class Horizon:
    """Instants are in UTC, so that differences are elapsed time when the clocks change."""

    start_at: datetime
    end_at: datetime

    @classmethod
    def starting(cls, day: date, clock: time, zone: ZoneInfo) -> "Horizon":
        start, end = (
            datetime.combine(day + timedelta(days=days), clock, zone).astimezone(UTC)
            for days in (0, 1)
        )
        return cls(start, end)

    def hours(self, instant: datetime) -> float:
        """The solver's time scale: hours since the horizon began."""
        return (instant - self.start_at) / timedelta(hours=1)

    def instant(self, hours: float) -> datetime:
        return self.start_at + timedelta(hours=hours)
