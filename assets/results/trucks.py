"""Giving a plan's routes to real trucks, and adding each to what its truck has already done."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import count
from typing import NamedTuple, TypeVar

from assets.base.night import Horizon
from assets.base.settings.regions import Station
from assets.base.stage import NightRun
from assets.base.start import Row, State, Truck
from assets.machines.machine import HOUR, Position
from assets.pairings.trucks import TruckGroup
from assets.plans.rest import catalogue_types, own_types
from assets.results.pauses import settle, waiting_h
from solver import Instance, Plan
from solver.model.instance import VehicleType
from solver.model.plan import CostBreakdown, Route
from solver.model.prices import Usage, price_usage

_T = TypeVar("_T")
_ROUNDING = timedelta(milliseconds=1)
_NOTHING = Usage._make([0.0] * len(Usage._fields))


class Shift(NamedTuple):
    """One truck's whole night."""

    truck: Truck
    """Its new legs have no figures yet, but `ends`: the positions that they join."""
    used: Usage
    costs: CostBreakdown


class Dispatch:
    """A plan, and the trucks that drive it."""

    def __init__(
        self,
        run: NightRun,
        instance: Instance,
        plan: Plan,
        groups: Sequence[TruckGroup],
        depots: Mapping[str, Station],
    ) -> None:
        self.horizon = run.horizon
        self.instance = instance
        self.order = [truck.vehicle_id for truck in run.start.trucks]
        self.groups = groups
        self.depots = depots
        own = own_types(run.start.trucks, groups)
        types = {group.name: group.truck.name for group in groups}
        short = {group.name: group.vehicle_id for group in groups if group.vehicle_id}
        ids = {*run.start.used_ids, *short.values()}
        self._ids = dict[str, str]()
        self.routes = list[tuple[Truck, Route]]()
        for route in plan.routes:
            leaves_at = self.horizon.instant(route.depart_h)
            truck = own.get(route.vehicle_type)
            if truck is None:
                kind = types[route.vehicle_type]
                name = next(name for n in count(1) if (name := f"{kind}-{n}") not in ids)
                name = short.get(route.vehicle_type, name)
                ids.add(name)
                home = route.depot or next(iter(depots))
                position = depots[home].lat, depots[home].lon
                truck = Truck(name, kind, home, State.AT_DEPOT, home, position, leaves_at)
            elif truck.state is State.AT_DEPOT:
                truck = replace(truck, free_at=leaves_at)
            self._ids[route.vehicle_id] = truck.vehicle_id
            if route.stops or truck.legs:
                self.routes.append((truck, route))
        named = tuple(replace(route, vehicle_id=truck.vehicle_id) for truck, route in self.routes)
        self.plan = replace(plan, routes=named, notes=tuple(map(self._with_real_id, plan.notes)))
        """With the trucks' ids in place of the solver's."""
        sent = {truck.vehicle_id for truck, _ in self.routes}
        catalogue = catalogue_types(instance, groups)
        self.done = {
            truck.vehicle_id: _done(truck, catalogue[truck.vehicle_type], instance)
            for truck in run.start.trucks
            if truck.legs or (truck.state is State.LEAVING and truck.vehicle_id in sent)
        }
        """What the trucks that have started did before the plan takes over."""

    @property
    def done_costs(self) -> CostBreakdown:
        return CostBreakdown.sum_of(shift.costs for shift in self.done.values())

    def by_truck(self, by_route: Mapping[str, _T]) -> dict[str, _T]:
        """With the trucks' ids as keys, in place of the solver's."""
        return {self._ids[name]: value for name, value in by_route.items()}

    def shifts(self, positions: Mapping[str, Position], sites: Mapping[str, str]) -> list[Shift]:
        """`positions` are of the depots and the machines, and `sites` of the machines."""
        shifts = dict(self.done)
        for truck, route in self.routes:
            done = shifts.get(truck.vehicle_id, Shift(truck, _NOTHING, CostBreakdown()))
            used = (sum(pair) for pair in zip(done.used, _usage_of(route), strict=True))
            more = {
                name: {"site": sites[name], "setup_min": 60 * setup_h}
                for name, setup_h in _setups_h(self.instance, route)
            }
            shifts[truck.vehicle_id] = Shift(
                _driven_on(truck, route, positions, more, self.horizon),
                Usage._make(used),
                CostBreakdown.sum_of([done.costs, route.costs]),
            )
        # Those that had a route keep their order.
        return [shifts.pop(name) for name in self.order if name in shifts] + list(shifts.values())

    def _with_real_id(self, note: str) -> str:
        for truck, route in self.routes:
            if note.startswith(f"{route.vehicle_id} "):
                return truck.vehicle_id + note.removeprefix(route.vehicle_id)
        return note


def _usage_of(route: Route) -> Usage:
    return Usage._make(getattr(route, name) for name in Usage._fields)


def _done(truck: Truck, kind: VehicleType, instance: Instance) -> Shift:
    def total(rows: Iterable[Row], key: str) -> float:
        return math.fsum(row[key] for row in rows)

    def stay_h(visits: Iterable[Row]) -> float:
        return math.fsum((visit["end_at"] - visit["start_at"]) / HOUR for visit in visits)

    used = Usage(
        travel_h=total(truck.legs, "travel_h"),
        service_h=stay_h(truck.stops),
        recharge_h=stay_h(truck.recharges),
        waiting_h=waiting_h(truck.stops, truck.recharges, truck.waypoints, truck.breaks),
        lateness_h=total(truck.stops, "lateness_h"),
        fuel_gal=truck.driven_mi * kind.fuel_gal_per_mi,
        energy_kwh=total(truck.stops, "energy_kwh"),
        lost_kwh=total(truck.stops, "energy_kwh") * (1 / instance.efficiency - 1),
    )
    return Shift(truck, used, price_usage(instance.costs, kind, used))


def _setups_h(instance: Instance, route: Route) -> Iterator[tuple[str, float]]:
    """By machine. A truck that stays on a site does not park again."""
    clients = {client.id: client for client in instance.clients}
    kind = [truck.name for truck in instance.vehicle_types].index(route.vehicle_type)
    site = instance.start_of(kind).site
    for stop in route.stops:
        client = clients[stop.client_id]
        is_parked = site is not None and site == client.site and not stop.recharge_before
        yield client.id, client.setup_h + (0.0 if is_parked else client.parking_h)
        site = client.site


def _driven_on(
    truck: Truck,
    route: Route,
    positions: Mapping[str, Position],
    more: Mapping[str, Row],
    horizon: Horizon,
) -> Truck:
    """The truck once it is home from `route`. `more` has further columns of its stops."""
    calls = list(_calls(truck, route, horizon))
    for name, call in calls:
        call |= more[name] if "client_id" in call else {}
    stops = [call for _, call in calls if "client_id" in call]
    recharges = [call for _, call in calls if "client_id" not in call]
    calls.append((truck.depot_id, {"arrive_at": horizon.instant(route.return_h), "end_at": None}))
    breaks = _all_breaks(truck, route, horizon)
    legs = list(_legs(truck, calls, positions, breaks))
    done_legs = truck.legs
    waypoints = truck.waypoints
    to_id, first = calls[0]
    heading = truck.heading
    is_waiting = heading is not None and heading["arrive_at"] <= truck.free_at
    # A truck that waited at its depot and then ends its night there needs its waypoint.
    if heading and truck.is_heading_for(to_id, positions[to_id]) and (stops or not is_waiting):
        # Nothing turned it, so the leg that it is on stays whole.
        done_legs = done_legs[:-1]
        waypoints = [halt for halt in waypoints if halt["place_id"] != truck.place_id]
        if is_waiting or abs(first["arrive_at"] - heading["arrive_at"]) < _ROUNDING:
            first["arrive_at"] = heading["arrive_at"]
        legs[0] = heading | {"arrive_at": first["arrive_at"]}
        if "start_at" in first:
            first["start_at"] = max(first["start_at"], first["arrive_at"])
        if "waiting_h" in first:
            first["waiting_h"] = (first["start_at"] - first["arrive_at"]) / HOUR
    driven = replace(
        truck,
        legs=[leg | {"sequence": n} for n, leg in enumerate([*done_legs, *legs], start=1)],
        stops=[*truck.stops, *stops],
        recharges=[*truck.recharges, *recharges],
        waypoints=[dict(halt) for halt in waypoints],
        breaks=breaks,
        free_at=legs[-1]["arrive_at"],
    )
    settle(driven)
    return driven


def _all_breaks(truck: Truck, route: Route, horizon: Horizon) -> list[Row]:
    """One that a replan cut and the solver goes on with is one break."""
    breaks = [dict(row) for row in truck.breaks]
    for pause in route.breaks:
        start_at, end_at = horizon.instant(pause.start_h), horizon.instant(pause.end_h)
        if breaks and start_at - breaks[-1]["end_at"] < _ROUNDING:
            breaks[-1]["end_at"] = end_at
        else:
            breaks.append({"vehicle_id": truck.vehicle_id, "start_at": start_at, "end_at": end_at})
    return breaks


def _calls(truck: Truck, route: Route, horizon: Horizon) -> Iterator[tuple[str, Row]]:
    """Each place at which it stops, with its row of `recharges` or `stops`."""
    name = {"vehicle_id": truck.vehicle_id}
    for sequence, stop in enumerate(route.stops, start=len(truck.stops) + 1):
        if stop.recharge_before:
            assert stop.recharge_start_h is not None and stop.recharge_end_h is not None
            # It may wait there for a break to end, or for a cheaper hour.
            assert stop.recharge_arrive_h is not None
            refill = {
                "before_sequence": sequence,
                "depot_id": stop.recharge_before,
                "arrive_at": horizon.instant(stop.recharge_arrive_h),
                "start_at": horizon.instant(stop.recharge_start_h),
                "end_at": horizon.instant(stop.recharge_end_h),
                "energy_kwh": stop.recharge_kwh,
            }
            yield stop.recharge_before, name | refill
        times = {
            "sequence": sequence,
            "arrive_at": horizon.instant(stop.arrive_h),
            "start_at": horizon.instant(stop.start_h),
            "end_at": horizon.instant(stop.end_h),
        }
        yield stop.client_id, vars(stop) | name | times


def _legs(
    truck: Truck,
    calls: Sequence[tuple[str, Row]],
    positions: Mapping[str, Position],
    breaks: Sequence[Row],
) -> Iterator[Row]:
    from_id = truck.place_id
    origin = truck.position
    depart_at = truck.free_at
    for number, (to_id, call) in enumerate(calls):
        # It sets off once any break at that place is over. Leaving the depot starts the shift.
        for row in breaks if number or truck.legs else ():
            if row["start_at"] - _ROUNDING < depart_at < row["end_at"] <= call["arrive_at"]:
                depart_at = row["end_at"]
        yield {
            "vehicle_id": truck.vehicle_id,
            "from_id": from_id,
            "to_id": to_id,
            "depart_at": depart_at,
            "arrive_at": call["arrive_at"],
            "ends": (origin, positions[to_id]),
            "is_from_truck": number == 0 and truck.state is State.OUT,
        }
        from_id = to_id
        origin = positions[to_id]
        depart_at = call["end_at"]
