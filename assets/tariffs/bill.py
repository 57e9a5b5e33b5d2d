"""A meter's monthly bills. Like a utility's, it records the mean power of each quarter hour."""

import math
from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from typing import NamedTuple

from assets.tariffs.tariff import Tariff, tiered_usd

QUARTER_S = 900
QUARTER_H = 0.25


class Draw(NamedTuple):
    """Steady power from the grid between two instants. Draws that overlap add up."""

    start_at: datetime
    end_at: datetime
    kw: float


@dataclass(frozen=True)
class Bill:
    month: date
    """Its first day."""
    energy_kwh: float
    peak_kw: float
    energy_usd: float
    demand_usd: float
    fixed_usd: float
    """With whatever brings the bill up to the tariff's minimum."""

    @property
    def total_usd(self) -> float:
        return self.energy_usd + self.demand_usd + self.fixed_usd


class Month:
    """What a meter has recorded in one month."""

    def __init__(self, tariff: Tariff, first_day: date) -> None:
        self.tariff = tariff
        self.first_day = first_day
        self.days = monthrange(first_day.year, first_day.month)[1]
        self.peak_kw = 0.0
        self.kwh = defaultdict[int, float](float)
        """By period of the energy charge."""
        self.peaks_kw = defaultdict[tuple[int, int], float](float)
        """By demand charge and period."""

    def record(self, clock: datetime, kw: float) -> None:
        self.peak_kw = max(self.peak_kw, kw)
        self.kwh[self.tariff.energy.period(clock)] += kw * QUARTER_H
        for number, charge in enumerate(self.tariff.demands):
            key = number, charge.period(clock)
            self.peaks_kw[key] = max(self.peaks_kw[key], kw)

    def usd_per_kwh(self, period: int) -> float:
        """The price of the next kWh, at the tier that the month has reached."""
        tiers = self.tariff.energy.periods[period]
        if len(tiers) == 1:
            return tiers[0].usd
        kwh = math.fsum(self.kwh.values())
        # Before anything is drawn there is no peak, and a tier for each kW of it must still count.
        before, after = (tiered_usd(tiers, k, self.days, self.peak_kw or 1) for k in (kwh, kwh + 1))
        return after - before

    def bill(self) -> Bill:
        tariff = self.tariff
        total_kwh = math.fsum(self.kwh.values())
        # The month's whole energy climbs the tiers, and each period has its share of each tier.
        energy_usd = math.fsum(
            tiered_usd(tariff.energy.periods[period], total_kwh, self.days, self.peak_kw)
            * (kwh / total_kwh)
            for period, kwh in self.kwh.items()
            if kwh
        )
        demand_usd = math.fsum(
            tiered_usd(tariff.demands[number].periods[period], kw)
            for (number, period), kw in self.peaks_kw.items()
        )
        fixed_usd = tariff.fixed_usd_per_month + self.days * tariff.fixed_usd_per_day
        if least_usd := tariff.minimum_usd_per_month + self.days * tariff.minimum_usd_per_day:
            fixed_usd = max(fixed_usd, least_usd - energy_usd - demand_usd)
        return Bill(self.first_day, total_kwh, self.peak_kw, energy_usd, demand_usd, fixed_usd)


def monthly_bills(tariff: Tariff, draws: Iterable[Draw], zone: tzinfo) -> list[Bill]:
    """One for each local month that a draw touches, even a draw of 0 kW."""
    return [month.bill() for month in months_of(tariff, metered(draws), zone).values()]


def months_of(tariff: Tariff, meter: Mapping[int, float], zone: tzinfo) -> dict[date, Month]:
    months = dict[date, Month]()
    for quarter in sorted(meter):
        clock = clock_of(quarter, zone)
        first_day = month_of(clock)
        if first_day not in months:
            months[first_day] = Month(tariff, first_day)
        months[first_day].record(clock, meter[quarter])
    return months


def metered(draws: Iterable[Draw]) -> dict[int, float]:
    """The mean kW of each quarter hour, by its number since 1970."""
    meter = defaultdict[int, float](float)
    for start_at, end_at, kw in draws:
        for quarter, share in quarters(start_at, end_at):
            meter[quarter] += kw * share
    return dict(meter)


def quarters(start_at: datetime, end_at: datetime) -> Iterator[tuple[int, float]]:
    """Each quarter hour between two instants, with the share of it that lies between them."""
    start = start_at.timestamp() / QUARTER_S
    end = end_at.timestamp() / QUARTER_S
    for quarter in range(math.floor(start), math.ceil(end)):
        yield quarter, min(end, quarter + 1) - max(start, quarter)


def clock_of(quarter: int, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(quarter * QUARTER_S, zone)


def month_of(clock: datetime) -> date:
    return date(clock.year, clock.month, 1)
