"""The trucks that a sizing finds for some machines, and what they cost a year."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from assets.base.settings.fleet import TruckType
from assets.base.settings.model import Settings
from assets.batteries.supply import received, stop_flow
from assets.batteries.timeline import hours
from assets.business.money import Item
from assets.business.power import Fill, Meters
from assets.business.ways import Visits, Way, Ways
from assets.business.work import Work
from assets.sizing.choice import by_replay
from assets.sizing.offer import purchase_usd
from assets.sizing.period import Period
from solver.model.plan import Route
from solver.sizing.replay import Replay


@dataclass(frozen=True)
class Trucks:
    words: str
    items: Sequence[Item]
    """What the machines share. Each pays for its own electricity."""
    ways: Mapping[str, Way]
    """By machine."""
    shares: Mapping[str, float]
    """Each machine's part of `items`: half by its visits, and half by its energy."""


NO_TRUCKS = Trucks("none", (), {}, {})


def sized_trucks(
    period: Period, machines: Sequence[Ways], weights: Mapping[date, float], meters: Meters
) -> Trucks:
    settings = period.settings
    replay = by_replay(period).chosen
    nights = list(zip(period.dates, replay.steps, strict=True))
    routes = [(day, route) for day, step in nights for route in step.plan.routes]
    delivered_kwh = sum(route.energy_kwh for _, route in routes)
    if not delivered_kwh:
        return replace(NO_TRUCKS, ways={ways.work.name: ways.mobile(None) for ways in machines})
    usd_per_kwh = sum(route.costs.energy_usd for _, route in routes) / delivered_kwh
    bought_per_kwh = 1 + sum(route.lost_kwh for _, route in routes) / delivered_kwh
    mobile = {
        ways.work.name: ways.mobile(
            Visits(_offered_kwh(period, ways.work, routes), usd_per_kwh, bought_per_kwh)
        )
        for ways in machines
    }
    kwh = {name: way.truck_kwh_per_year for name, way in mobile.items()}
    # A heavy day is made good over several nights, and the last days after the period. So the
    # nights say what a kWh costs to bring, and the machines' work says how many a year needs.
    weighed = [(weights.get(day, 0.0), route) for day, route in routes]
    if not any(weight for weight, _ in weighed):
        weighed = [(1.0, route) for _, route in routes]
    scale = sum(kwh.values()) / sum(weight * route.energy_kwh for weight, route in weighed)
    fills = _refills(period, replay)
    items = [
        *(
            item
            for held in period.offer.holdings(replay.fleet)
            for item in truck_items(held.truck, settings) * held.vehicles
        ),
        *_running_items([(scale * weight, route) for weight, route in weighed]),
        Item("demand", meters.rate(period.offer.region.depot_station, fills).usd_per_year),
    ]
    visits = Counter(stop.client_id for _, route in routes for stop in route.stops)
    total_kwh = sum(kwh.values()) or math.inf
    shares = {name: (visits[name] / visits.total() + kwh[name] / total_kwh) / 2 for name in kwh}
    return Trucks(period.offer.in_words(replay.fleet), items, mobile, shares)


def truck_items(truck: TruckType, settings: Settings) -> list[Item]:
    """A type that has only `capex_usd_per_day` counts as rented at that price."""
    if (usd := purchase_usd(truck)) is None:
        days = settings.fleet.days_per_year
        return [Item("trucks", truck.daily_capex_usd(days) * days)]
    return [
        Item("trucks", truck.vehicle_usd, truck.vehicle_life_years),
        Item("trucks", usd - truck.vehicle_usd, truck.charger_life_years),
    ]


def _running_items(routes: Sequence[tuple[float, Route]]) -> list[Item]:
    """Each route comes with how often it is driven a year. Lateness is no money spent."""

    def usd(*names: str) -> float:
        return sum(times * getattr(r.costs, name) for times, r in routes for name in names)

    wages = "travel_labor_usd", "service_labor_usd", "recharge_labor_usd", "waiting_usd"
    return [
        Item("labor", usd(*wages)),
        Item("fuel", usd("fuel_usd"), gal=sum(times * route.fuel_gal for times, route in routes)),
        Item("upkeep", usd("opex_usd")),
    ]


def _offered_kwh(period: Period, work: Work, routes: Sequence[tuple[date, Route]]) -> list[float]:
    """By turn."""
    offered = [0.0] * len(work.turns)
    ends_h = [spell.end_h for spell in work.timeline.spells]
    for day, route in routes:
        for stop in (stop for stop in route.stops if stop.client_id == work.name):
            horizon = period.horizon(day)
            start_at = horizon.instant(stop.start_h)
            flow = stop_flow(start_at, horizon.instant(stop.end_h), stop.energy_kwh)
            site = period.site_of(day, work.name)
            for part in received(
                period.settings, work.timeline, hours(horizon.start_at), flow, site
            ):
                if turn := bisect_right(ends_h, part.start_h):
                    offered[turn - 1] += part.kwh
    return offered


def _refills(period: Period, replay: Replay) -> list[Fill]:
    """For the demand charge, each truck refills at the main depot until that hour of next day."""
    fills = []
    for day, step in zip(period.dates, replay.steps, strict=True):
        start_h = hours(period.horizon(day).start_at)
        for route in step.plan.routes:
            back_h = start_h + route.return_h
            leaves_h = max(start_h + route.depart_h + 24, back_h + 1)
            fills.append(Fill(back_h, leaves_h, route.energy_kwh + route.lost_kwh, math.inf))
    return fills
