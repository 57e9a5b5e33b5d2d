"""A station's connection to the grid, and what it has drawn so far."""

import math
from collections.abc import Iterable
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple

from assets.tariffs.bill import Bill, Draw, Month, clock_of, metered, month_of, months_of, quarters
from assets.tariffs.tariff import Tariff


class Price(NamedTuple):
    start_at: datetime
    end_at: datetime
    usd_per_kwh: float


class Meter:
    def __init__(
        self, tariff: Tariff, zone: tzinfo, site_kw: float | None = None, drawn: Iterable[Draw] = ()
    ) -> None:
        self.tariff = tariff
        self.zone = zone
        self.site_kw = site_kw
        self.drawn = list(drawn)
        self.drawn_kw = metered(self.drawn)
        self._months = months_of(tariff, self.drawn_kw, zone)

    def plus(self, draws: Iterable[Draw]) -> "Meter":
        return Meter(self.tariff, self.zone, self.site_kw, [*self.drawn, *draws])

    def month(self, first_day: date) -> Month:
        return self._months.get(first_day) or Month(self.tariff, first_day)

    def bill(self, first_day: date) -> Bill:
        return self.month(first_day).bill()

    def added_usd(self, draws: Iterable[Draw]) -> float:
        """What they would add to its bills."""
        after = self.plus(draws)
        return math.fsum(after.bill(m).total_usd - self.bill(m).total_usd for m in after._months)

    def usd_per_kwh(self, quarter: int) -> float:
        clock = clock_of(quarter, self.zone)
        return self.month(month_of(clock)).usd_per_kwh(self.tariff.energy.period(clock))

    def prices(self, start_at: datetime, end_at: datetime) -> list[Price]:
        """One for each stretch in which the price stays the same."""
        prices: list[Price] = []
        for quarter, _ in quarters(start_at, end_at):
            usd = self.usd_per_kwh(quarter)
            is_same = prices and prices[-1].usd_per_kwh == usd
            from_at = prices.pop().start_at if is_same else max(start_at, clock_of(quarter, UTC))
            prices.append(Price(from_at, min(end_at, clock_of(quarter + 1, UTC)), usd))
        return prices
