"""What the region's trucks can give, and at what cost, estimated before any route is known."""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from assets.base.geo import great_circle_mi
from assets.base.night import Horizon
from assets.base.settings.fleet import TruckType
from assets.base.settings.model import Settings
from assets.base.settings.regions import Station
from assets.base.start import Row
from assets.learning.curve import Curve
from assets.learning.figures import Figures
from assets.machines.machine import Position
from assets.sites.rules import SiteRules, Span

# Real roads may take this many times the estimate. More cuts a partial charge further, and less
# risks one that no truck can give in time.
_SLOW_ROADS = 1.5
# The share of a shift that a truck which can refill spends on charging and refilling.
_PLUGGED_SHARE = 0.55
# Where trucks can refill, a day's capital is spread over this many loads.
_LOADS = 2


class _Truck(NamedTuple):
    kind: TruckType
    vehicles: int
    usable_kwh: float
    bases: Sequence[Station]
    short_kwh: float = 0.0

    @property
    def held_kwh(self) -> float:
        return max(self.usable_kwh - self.short_kwh, 0.0)


class Visits:
    def __init__(
        self, settings: Settings, region: str, figures: Figures, short: Sequence[Row] = ()
    ) -> None:
        """`short` has the rows of `short_trucks`."""
        self.settings = settings
        self.region = settings.region(region)
        self.setup_h = figures.setup_h
        self.drive_factor = figures.drive_factor
        self.shift_h = min(settings.planning.shift_limit_h or 24, 24)
        self.efficiency = figures.efficiency
        self.recharge_kw = max(station.refill_kw or 0.0 for station in self.region.stations)
        owned = settings.owned_trucks(region)
        self.trucks = list[_Truck]()
        for kind in settings.fleet.types:
            count = kind.max_count if owned is None else owned.get(kind.name, 0)
            tied = [s for s in self.region.bases if (s.owned or {}).get(kind.name)]
            is_tied = count == (self.region.tied_trucks or {}).get(kind.name)
            usable_kwh = kind.battery_kwh * settings.fleet.battery_usable * self.efficiency
            bases = tied if is_tied else self.region.bases
            lacks_kwh = [t["short_kwh"] for t in short if t["vehicle_type"] == kind.name][:count]
            if full := count - len(lacks_kwh):
                self.trucks.append(_Truck(kind, full, usable_kwh, bases))
            for kwh in lacks_kwh:
                self.trucks.append(_Truck(kind, 1, usable_kwh, bases, kwh * self.efficiency))

    def most_kwh(
        self,
        site: Position,
        rules: SiteRules,
        max_power_kw: float,
        window: Span,
        horizon: Horizon,
        planned_at: datetime,
    ) -> float:
        """The most that one truck could give in one open part of that window."""
        planning = self.settings.planning
        # A window can be overrun at a price, but a gate cannot, so the lead time counts.
        lead_h = planning.lead_min / 60 if rules.closed and planning.overnight else 0.0
        leaves_h = horizon.hours(planned_at) + lead_h
        end_h = horizon.hours(horizon.end_at)
        spans_h = [[horizon.hours(at) for at in span] for span in rules.open_spans(*window)]
        most_kwh = 0.0
        for truck in (truck for truck in self.trucks if rules.admits(truck.kind.name)):
            drive_h = _SLOW_ROADS * self._drive_h(site, truck.bases)
            longest_h = min(self.shift_h - 2 * drive_h, planning.longest_stop_h)
            power_kw = min(truck.kind.power_kw, max_power_kw)
            for opens_h, closes_h in spans_h:
                there_h = min(closes_h, end_h - drive_h) - max(opens_h, leaves_h + drive_h)
                charging_h = min(there_h, longest_h) - rules.setup_h(self.setup_h)
                most_kwh = max(most_kwh, min(truck.held_kwh, charging_h * power_kw))
        return most_kwh

    def fleet_kwh(self, max_power_kw: float) -> float:
        """About what all the trucks can give in a night, to machines that take that power."""
        return sum(night_kwh for night_kwh, _ in self.loads_kwh(max_power_kw))

    def loads_kwh(self, max_power_kw: float) -> list[tuple[float, float]]:
        """For each truck that may go out, what it gives in a night, and at most in one stop."""
        loads = []
        for truck in self.trucks:
            kwh = truck.held_kwh
            if refill_kw := min(self.recharge_kw, truck.kind.recharge_kw or truck.kind.power_kw):
                refill_kw *= self.efficiency
                h_per_kwh = 1 / min(truck.kind.power_kw, max_power_kw) + 1 / refill_kw
                kwh = max(kwh, (_PLUGGED_SHARE * self.shift_h + kwh / refill_kw) / h_per_kwh)
            loads += [(kwh, truck.usable_kwh)] * truck.vehicles
        return sorted(loads, reverse=True)[: self.settings.fleet.max_vehicles]

    def usd_per_kwh(self, max_power_kw: float) -> float:
        """Capital and wages on the cheapest truck. An owned truck's room is as scarce as any."""
        prices = self.settings.costs
        loads = _LOADS if self.recharge_kw else 1
        capital_usd = min(
            (
                truck.kind.daily_capex_usd(self.settings.fleet.days_per_year)
                / (truck.usable_kwh * loads)
                + prices.labor_usd_per_h / min(truck.kind.power_kw, max_power_kw)
                for truck in self.trucks
            ),
            default=0.0,
        )
        refill_usd = prices.labor_usd_per_h / (self.recharge_kw or math.inf) * (1 - 1 / loads)
        return capital_usd + refill_usd

    def stop_usd(self, site: Position) -> float:
        """Its set-up, and a detour as long as the way from the nearest depot."""
        prices = self.settings.costs
        drive_h = self._drive_h(site, self.region.bases)
        gal_per_mi = min((truck.kind.fuel_gal_per_mi for truck in self.trucks), default=0.0)
        fuel_usd = drive_h * self.settings.roads.speed_mph * gal_per_mi * prices.fuel_usd_per_gal
        return (drive_h + self.setup_h) * prices.labor_usd_per_h + fuel_usd

    def worth_pct(self, site: Position, curve: Curve, max_power_kw: float, gap_kwh: float) -> float:
        """How full is worth waiting for, if the machine uses `gap_kwh` between visits.

        A kWh that is left out brings the next stop nearer. It is left out once the taper adds more
        time to it than its part of that stop.
        """
        level_kw = curve.power_share * max_power_kw
        best_kw = min(max((truck.kind.power_kw for truck in self.trucks), default=1), level_kw)
        stop_h = self._drive_h(site, self.region.bases) + self.setup_h
        return curve.pct_at(1 / (1 / best_kw + stop_h / gap_kwh) / level_kw)

    def _drive_h(self, site: Position, bases: Sequence[Station]) -> float:
        miles = min(_miles(site, (base.lat, base.lon)) for base in bases)
        roads = self.settings.roads
        return self.drive_factor * miles * roads.detour_factor / roads.speed_mph


@lru_cache(maxsize=65_536)
def _miles(site: Position, depot: Position) -> float:
    """A sizing asks for the same ones under each fleet."""
    return float(great_circle_mi(*site, *depot))
