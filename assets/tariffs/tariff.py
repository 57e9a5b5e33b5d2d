"""A tariff, whatever it was read from. Times are on the station's own clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

Schedule = Sequence[Sequence[int]]
"""For each month, the period of each hour."""


class Tier(NamedTuple):
    usd: float
    """For each kWh or kW."""
    up_to: float = math.inf
    """Where it ends, counted from the month's first kWh or kW."""
    is_daily: bool = False
    """Whether `up_to` is for each day of the month."""
    is_per_kw: bool = False
    """Whether `up_to` is for each kW of the month's peak."""


@dataclass(frozen=True)
class Charge:
    """A price for energy, or for the month's peak, in each period of the week."""

    periods: Sequence[Sequence[Tier]]
    weekdays: Schedule
    weekends: Schedule

    def period(self, clock: datetime) -> int:
        schedule = self.weekends if clock.weekday() >= 5 else self.weekdays
        return schedule[clock.month - 1][clock.hour]


@dataclass(frozen=True)
class Tariff:
    name: str
    energy: Charge
    demands: tuple[Charge, ...] = ()
    """Each is paid on the month's peak within each of its periods."""
    fixed_usd_per_month: float = 0.0
    fixed_usd_per_day: float = 0.0
    minimum_usd_per_month: float = 0.0
    minimum_usd_per_day: float = 0.0
    warnings: tuple[str, ...] = ()
    """A sentence on each part of the rate that is not priced as written."""


def tiered_usd(tiers: Sequence[Tier], amount: float, days: int = 1, peak_kw: float = 0) -> float:
    """The price of a month's kWh, or of its peak. The last tier has no end."""
    usd = 0.0
    priced = 0.0
    for tier in tiers[:-1]:
        limit = tier.up_to * (days if tier.is_daily else 1) * (peak_kw if tier.is_per_kw else 1)
        reached = max(priced, min(amount, limit))
        usd += tier.usd * (reached - priced)
        priced = reached
    return usd + tiers[-1].usd * (amount - priced)
