"""Timing and pricing one route from its visiting order, in plain Python.

This is the reference that the compiled search and both formulations are held to.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from solver.model.instance import NO_ROAD, Instance
from solver.model.parts import UNNAMED_DEPOT
from solver.model.plan import Route, Stop
from solver.model.prices import Usage, price_usage
from solver.model.tours import TOLERANCE, Tour


class _Visit(NamedTuple):
    """A charge or a recharge. How long either takes does not depend on when it begins."""

    node: int
    drive_h: float
    stay_h: float
    load_kwh: float
    """Delivered since the last fill: by the end of a charge, or the start of a recharge."""


def _visits(instance: Instance, tour: Tour) -> Iterator[_Visit]:
    kind, origin, _ = instance.bases[tour[0]]
    load_kwh = instance.start_of(kind).used_kwh
    for previous, node in pairwise((origin, *tour[1])):
        drive_h = float(instance.travel_h[previous, node])
        if instance.is_client(node):
            load_kwh += instance.clients[node - 1].energy_kwh
            yield _Visit(node, drive_h, float(instance.service_h[kind, node - 1]), load_kwh)
        else:
            # A depot that cannot recharge is a fault, which `route_faults` reports.
            refill_h = load_kwh / (instance.recharge_kw(kind, node) or math.inf)
            yield _Visit(node, drive_h, instance.depots[node].setup_h + refill_h, load_kwh)
            load_kwh = 0.0


def best_departure_h(instance: Instance, tour: Tour) -> float:
    """The cheapest departure; among equals the one with least lateness, then least waiting.

    Leaving later saves waiting until `no_wait_h`, and makes one more stop late at each of the
    `turns_late_h`. The cost is therefore convex, and least where its slope turns positive.
    """
    kind, _, home = instance.bases[tour[0]]
    opens_h = instance.start_of(kind).free_h
    closes_h = instance.horizon_h[1]
    if instance.departure == "fixed" or instance.vehicle_types[kind].start:
        return opens_h
    busy_h = 0.0
    no_wait_h = opens_h
    turns_late_h = []
    for node, drive_h, stay_h, _ in _visits(instance, tour):
        busy_h += drive_h
        if instance.is_client(node):
            window_h = instance.clients[node - 1].window_h
            no_wait_h = max(no_wait_h, window_h[0] - busy_h)
            turns_late_h.append(max(no_wait_h, window_h[1] - (busy_h + stay_h)))
        busy_h += stay_h
    busy_h += float(instance.travel_h[tour[1][-1], home])

    late_usd = instance.costs.lateness_usd_per_h
    waiting_usd = instance.costs.waiting_usd_per_h
    depart_h = no_wait_h
    for late_stops, turn_h in enumerate(sorted(turns_late_h), start=1):
        if late_usd is None or late_stops * late_usd >= waiting_usd:
            depart_h = min(depart_h, turn_h)
            break
    if instance.max_shift_h is not None:
        spare_h = max(0.0, instance.max_shift_h - busy_h)
        depart_h = max(depart_h, no_wait_h - spare_h)
    return max(opens_h, min(depart_h, closes_h - busy_h))


def price_route(instance: Instance, tour: Tour, vehicle_id: str = "") -> Route:
    """Drive the tour from its best departure. The result may break rules: see `route_faults`."""
    kind, origin, home = instance.bases[tour[0]]
    truck = instance.vehicle_types[kind]
    depot_id = instance.depots[home].id
    depart_h = clock_h = best_departure_h(instance, tour)
    stops = []
    recharge_h = 0.0
    recharge: tuple[Any, ...] = ()
    for node, drive_h, stay_h, load_kwh in _visits(instance, tour):
        arrive_h = clock_h + drive_h
        if not instance.is_client(node):
            clock_h = arrive_h + stay_h
            recharge_h = recharge_h + stay_h
            recharge = (instance.depots[node].id, arrive_h, clock_h, load_kwh)
            continue
        client = instance.clients[node - 1]
        start_h = max(arrive_h, client.window_h[0])
        clock_h = start_h + stay_h
        waiting_h = _beyond(start_h, arrive_h)
        late_h = _beyond(clock_h, client.window_h[1])
        times_h = arrive_h, start_h, clock_h
        stops.append(Stop(client.id, *times_h, client.energy_kwh, waiting_h, late_h, *recharge))
        recharge = ()
    legs = list(pairwise((origin, *tour[1], home)))
    served = [node - 1 for node in tour[1] if instance.is_client(node)]
    distance_mi = math.fsum(instance.distance_mi[leg] for leg in legs)
    totals = {
        "travel_h": math.fsum(instance.travel_h[leg] for leg in legs),
        "service_h": math.fsum(instance.service_h[kind, i] for i in served),
        "recharge_h": recharge_h,
        "waiting_h": math.fsum(stop.waiting_h for stop in stops),
        "lateness_h": math.fsum(stop.lateness_h for stop in stops),
        "fuel_gal": distance_mi * truck.fuel_gal_per_mi,
        "energy_kwh": math.fsum(stop.energy_kwh for stop in stops),
    }
    change_usd = math.fsum(instance.change_usd[kind, i] for i in served)
    return Route(
        vehicle_id=vehicle_id,
        vehicle_type=truck.name,
        depot=None if (home, depot_id) == (0, UNNAMED_DEPOT) else depot_id,
        depart_h=depart_h,
        return_h=clock_h + float(instance.travel_h[legs[-1]]),
        distance_mi=distance_mi,
        costs=price_usage(instance.costs, truck, Usage(**totals), change_usd),
        stops=tuple(stops),
        **totals,
    )


def route_faults(instance: Instance, tour: Tour, route: Route) -> list[str]:
    """Each rule that `route`, the priced `tour`, breaks.

    A truck under way must get home whatever it has spent, so its direct drive breaks none.
    """
    if not tour[1]:
        return []
    return _recharge_faults(instance, tour) + limit_faults(instance, tour, route)


def limit_faults(instance: Instance, tour: Tour, route: Route) -> list[str]:
    """Each limit on energy, fuel or time that `route`, the priced `tour`, passes."""
    kind = instance.bases[tour[0]].kind
    truck = instance.vehicle_types[kind]
    spent = instance.start_of(kind)
    if route.travel_h >= NO_ROAD:
        return ["drives a leg that has no road"]
    between = " between fills" if len(route.stops) < len(tour[1]) or truck.start else ""
    limits = (
        (
            max((visit.load_kwh for visit in _visits(instance, tour)), default=0.0),
            truck.battery_kwh * instance.battery_usable,
            "delivers {:.6g} kWh" + between + ", but its usable battery capacity is {:.6g} kWh",
        ),
        (
            spent.used_gal + route.fuel_gal,
            truck.fuel_gal * instance.fuel_usable,
            "burns {:.6g} gal of fuel, but its tank gives {:.6g} gal",
        ),
        (
            route.return_h,
            instance.horizon_h[1],
            "returns at hour {:.6g}, after the horizon ends at {:.6g}",
        ),
        (
            spent.used_shift_h + route.return_h - route.depart_h,
            instance.max_shift_h,
            "is out for {:.6g} h, but a shift is at most {:.6g} h",
        ),
    )
    faults = [
        message.format(used, limit)
        for used, limit, message in limits
        if limit is not None and used > limit + TOLERANCE
    ]
    if instance.costs.lateness_usd_per_h is None:
        faults += [
            f"ends {stop.lateness_h:.6g} h after the window of {stop.client_id} closes, "
            "and lateness is forbidden"
            for stop in route.stops
            if stop.lateness_h > TOLERANCE
        ]
    return faults


def tour_cost_usd(instance: Instance, tour: Tour) -> float:
    """The tour's objective, or infinity if it breaks a rule."""
    route = price_route(instance, tour)
    return math.inf if route_faults(instance, tour, route) else route.costs.objective_usd


def _recharge_faults(instance: Instance, tour: Tour) -> list[str]:
    kind = instance.bases[tour[0]].kind
    nodes = tour[1]
    faults = []
    for place, node in enumerate(nodes):
        if instance.is_client(node):
            continue
        recharges = f"recharges at {instance.depots[node].id}"
        if node not in instance.recharge_nodes:
            faults.append(f"{recharges}, which has no recharge_kw")
        if place == 0 and instance.vehicle_types[kind].start is None:
            faults.append(f"{recharges} before its first stop, but it sets out full")
        if place + 1 == len(nodes) or not instance.is_client(nodes[place + 1]):
            faults.append(f"{recharges}, but does not drive to a client next")
    return faults


def _beyond(time_h: float, limit_h: float) -> float:
    # Rounding must not show as a trace of lateness or waiting.
    return time_h - limit_h if time_h - limit_h > 1e-11 else 0.0
