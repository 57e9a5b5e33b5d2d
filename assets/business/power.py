"""What a meter's electricity costs, when each charge takes the cheapest hours that it can."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from assets.base.settings.regions import Station
from assets.base.stage import NightRun
from assets.batteries.timeline import instant_of
from assets.tariffs.bill import Draw, Month, month_of, monthly_bills
from assets.tariffs.read import station_tariff
from assets.tariffs.tariff import Tariff


class Fill(NamedTuple):
    """Energy that must be drawn between two times, at no more than that power."""

    start_h: float
    end_h: float
    kwh: float
    kw: float


class Rate(NamedTuple):
    usd_per_kwh: float
    usd_per_year: float = 0.0
    """Demand and fixed charges."""


class Meters:
    def __init__(self, run: NightRun) -> None:
        self.zone = run.region.zone
        self.flat = Rate(run.settings.costs.energy_usd_per_kwh)
        self.stations = (None, *run.region.stations)
        self.tariffs = [station_tariff(run.workspace.root, run.settings, s) for s in self.stations]
        self._usd_per_kwh = cache(self._price)

    def rate(self, station: Station | None, fills: Sequence[Fill]) -> Rate:
        """The dearest month's demand is paid twelve times. A station has its meter already."""
        meter = self.stations.index(station)
        tariff = self.tariffs[meter]
        if tariff is None:
            return self.flat
        draws = [draw for fill in fills for draw in self._draws(meter, fill)]
        bills = monthly_bills(tariff, draws, self.zone)
        if not (kwh := sum(bill.energy_kwh for bill in bills)):
            return self.flat
        month_usd = max(bill.demand_usd + (0.0 if station else bill.fixed_usd) for bill in bills)
        return Rate(sum(bill.energy_usd for bill in bills) / kwh, 12 * month_usd)

    def in_use(self) -> list[Tariff]:
        return list({tariff.name: tariff for tariff in self.tariffs if tariff}.values())

    def _draws(self, meter: int, fill: Fill) -> Iterator[Draw]:
        """Level within the hours of one price, which keeps the peak low."""
        end_h = max(fill.end_h, fill.start_h + fill.kwh / fill.kw)
        edges_h = fill.start_h, *range(math.floor(fill.start_h) + 1, math.ceil(end_h)), end_h
        by_price = defaultdict[float, list[tuple[float, float]]](list)
        for span in pairwise(edges_h):
            by_price[self._usd_per_kwh(meter, math.floor(span[0]))].append(span)
        left_kwh = fill.kwh
        for _, spans in sorted(by_price.items()):
            if left_kwh <= 1e-9:
                return
            length_h = sum(b - a for a, b in spans)
            kw = min(fill.kw, left_kwh / length_h)
            left_kwh -= kw * length_h
            yield from (Draw(instant_of(a), instant_of(b), kw) for a, b in spans)

    def _price(self, meter: int, hour: int) -> float:
        tariff = self.tariffs[meter]
        assert tariff
        clock = instant_of(hour + 0.5).astimezone(self.zone)
        return Month(tariff, month_of(clock)).usd_per_kwh(tariff.energy.period(clock))
