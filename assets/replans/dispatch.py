"""Giving the chosen routes to real trucks, and adding them to what those have done."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from assets.base.night import Horizon
from assets.machines.machine import Position
from assets.replans.drives import Drives, keeps_heading
from assets.replans.rest import RestOfNight
from assets.replans.spares import unused_id
from assets.replans.standing import Row
from assets.replans.trucks import State, Truck
from assets.roads.build import ESTIMATE
from solver import Instance, Plan, check_plan
from solver.model.plan import Route


class Dispatch(NamedTuple):
    trucks: list[Truck]
    """Those that drive on or go out, in the order of the plan's routes."""
    instance: Instance
    plan: Plan


def dispatch(
    rest: RestOfNight,
    solved: Instance,
    chosen: Plan,
    trucks: Sequence[Truck],
    used_ids: set[str],
    lead_h: float,
) -> Dispatch:
    """`chosen` is a plan of `solved`, which `rest.to_solve` made for `trucks`."""
    names = [kind.name for kind in solved.vehicle_types]
    known = {truck.vehicle_id: truck for truck in trucks}
    spares = dict(zip(names[len(trucks) :], rest.spares, strict=True))
    sent = []
    routes = []
    used_ids = set(used_ids)
    for route in chosen.routes:
        leaves_at = rest.horizon.instant(route.depart_h + lead_h)
        if group := spares.get(route.vehicle_type):
            homes = solved.vehicle_types[names.index(route.vehicle_type)].depots
            home = group.depot_ids[homes.index(route.depot or solved.depots[0].id)]
            used_ids.add(name := unused_id(group.truck.name, used_ids))
            place = home, rest.drives.positions[home], leaves_at
            truck = Truck(name, group.truck.name, home, State.AT_DEPOT, *place)
        elif (truck := known[route.vehicle_type]).state is State.AT_DEPOT:
            truck = replace(truck, free_at=leaves_at)
        if route.stops or truck.legs:
            sent.append(truck)
            stops = [
                {"client_id": stop.client_id, "recharge_before": stop.recharge_before}
                for stop in route.stops
            ]
            routes.append({"vehicle_type": truck.vehicle_id, "stops": stops})
    instance = rest.as_dispatched(sent)
    unserved = [{"client_id": client.client_id} for client in chosen.unserved]
    plan = check_plan(instance, {"routes": routes, "unserved": unserved})
    named = tuple(replace(route, vehicle_id=route.vehicle_type) for route in plan.routes)
    notes = (*chosen.notes, *(_with_ids(note, plan.routes) for note in plan.notes))
    how = {key: getattr(chosen, key) for key in ("method", "backend", "solve_s", "unserved")}
    return Dispatch(sent, instance, replace(plan, routes=named, notes=notes, **how))


def _with_ids(note: str, routes: Sequence[Route]) -> str:
    """The checker numbers each type's trucks, but here a type is one truck."""
    for route in routes:
        if note.startswith(f"{route.vehicle_id} "):
            return route.vehicle_type + note.removeprefix(route.vehicle_id)
    return note


def driven_on(truck: Truck, route: Route, drives: Drives, horizon: Horizon) -> Truck:
    """The truck once it is home from `route`. Its new legs on real roads have their `ends`."""
    name = {"vehicle_id": truck.vehicle_id}
    stops = []
    recharges = []
    for sequence, stop in enumerate(route.stops, start=len(truck.stops) + 1):
        times = {f"{event}_at": getattr(stop, f"{event}_h") for event in ("arrive", "start", "end")}
        stops.append(vars(stop) | name | _instants(horizon, times) | {"sequence": sequence})
        if stop.recharge_before:
            times = dict.fromkeys(("arrive_at", "start_at"), stop.recharge_start_h)
            times = _instants(horizon, times | {"end_at": stop.recharge_end_h})
            refill = {"depot_id": stop.recharge_before, "energy_kwh": stop.recharge_kwh}
            recharges.append(name | times | refill | {"before_sequence": sequence})
    calls = list(_calls(stops, recharges))
    calls.append((truck.depot_id, {"arrive_at": horizon.instant(route.return_h), "end_at": None}))
    legs: list[dict[str, Any]] = [leg | name for leg in _legs(truck, calls, drives)]
    done_legs = truck.legs
    waypoints = truck.waypoints
    to_id, first = calls[0]
    if truck.heading and keeps_heading(truck, to_id, drives.positions[to_id]):
        # Nothing turned it, so the leg that it is on stays whole.
        done_legs = done_legs[:-1]
        legs[0] = truck.heading
        (*waypoints, halt) = waypoints
        first["arrive_at"] = truck.heading["arrive_at"]
        if "start_at" in first:
            first["start_at"] = max(first["start_at"], first["arrive_at"])
        if "waiting_h" in first:
            first["waiting_h"] += halt["waiting_h"]
    return replace(
        truck,
        legs=[leg | {"sequence": n} for n, leg in enumerate([*done_legs, *legs], start=1)],
        stops=[*truck.stops, *stops],
        recharges=[*truck.recharges, *recharges],
        waypoints=list(waypoints),
        free_at=legs[-1]["arrive_at"],
    )


def _instants(horizon: Horizon, hours: Row) -> Row:
    return {key: horizon.instant(value) for key, value in hours.items()}


def _calls(stops: list[Row], recharges: list[Row]) -> Iterator[tuple[str, Row]]:
    before = {recharge["before_sequence"]: recharge for recharge in recharges}
    for stop in stops:
        if recharge := before.get(stop["sequence"]):
            yield recharge["depot_id"], recharge
        yield stop["client_id"], stop


def _legs(truck: Truck, calls: list[tuple[str, Row]], drives: Drives) -> Iterator[Row]:
    from_id = truck.place_id
    depart_at = truck.free_at
    start: Position = truck.position
    first_drives = drives.from_truck.get(truck.vehicle_id)
    for to_id, call in calls:
        drive = first_drives[to_id] if first_drives else drives.between(from_id, to_id)
        goal = drives.positions[to_id]
        first_drives = None
        yield drive | {
            "from_id": from_id,
            "to_id": to_id,
            "depart_at": depart_at,
            "arrive_at": call["arrive_at"],
            "ends": None if drive["source"] == ESTIMATE else (start, goal),
        }
        from_id = to_id
        depart_at = call["end_at"]
        start = goal
