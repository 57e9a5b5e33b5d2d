"""Timing and pricing one route from its visiting order, in plain Python.

This is the reference that the compiled search and both formulations are held to.
"""

import math
from itertools import pairwise

from solver.model.instance import NO_ROAD, Instance, VehicleType
from solver.model.plan import CostBreakdown, Route, Stop
from solver.model.tours import TOLERANCE, Tour


def best_departure_h(instance: Instance, tour: Tour) -> float:
    """The cheapest departure; among equals the one with least lateness, then least waiting.

    Leaving later saves waiting until `no_wait_h`, and makes one more stop late at each of the
    `turns_late_h`. The cost is therefore convex, and least where its slope turns positive.
    """
    kind, nodes = tour
    opens_h, closes_h = instance.horizon_h
    if instance.departure == "fixed":
        return opens_h
    busy_h, no_wait_h, turns_late_h = 0.0, opens_h, []
    for previous, node in pairwise((0, *nodes)):
        window_h = instance.clients[node - 1].window_h
        busy_h += float(instance.travel_h[previous, node])
        no_wait_h = max(no_wait_h, window_h[0] - busy_h)
        busy_h += float(instance.service_h[kind, node - 1])
        turns_late_h.append(max(no_wait_h, window_h[1] - busy_h))
    busy_h += float(instance.travel_h[nodes[-1], 0])

    late_usd, waiting_usd = instance.costs.lateness_usd_per_h, instance.costs.waiting_usd_per_h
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
    kind, nodes = tour
    truck = instance.vehicle_types[kind]
    depart_h = clock_h = best_departure_h(instance, tour)
    stops = []
    for previous, node in pairwise((0, *nodes)):
        client = instance.clients[node - 1]
        arrive_h = clock_h + float(instance.travel_h[previous, node])
        start_h = max(arrive_h, client.window_h[0])
        clock_h = start_h + float(instance.service_h[kind, node - 1])
        waiting_h, late_h = _beyond(start_h, arrive_h), _beyond(clock_h, client.window_h[1])
        stops.append(
            Stop(client.id, arrive_h, start_h, clock_h, client.energy_kwh, waiting_h, late_h)
        )
    legs = list(pairwise((0, *nodes, 0)))
    distance_mi = math.fsum(instance.distance_mi[leg] for leg in legs)
    totals = {
        "travel_h": math.fsum(instance.travel_h[leg] for leg in legs),
        "service_h": math.fsum(instance.service_h[kind, node - 1] for node in nodes),
        "waiting_h": math.fsum(stop.waiting_h for stop in stops),
        "lateness_h": math.fsum(stop.lateness_h for stop in stops),
        "fuel_gal": distance_mi * truck.fuel_gal_per_mi,
        "energy_kwh": math.fsum(stop.energy_kwh for stop in stops),
    }
    return Route(
        vehicle_id=vehicle_id,
        vehicle_type=truck.name,
        depart_h=depart_h,
        return_h=clock_h + float(instance.travel_h[nodes[-1], 0]),
        distance_mi=distance_mi,
        costs=_costs(instance, truck, totals),
        stops=tuple(stops),
        **totals,
    )


def route_faults(instance: Instance, kind: int, route: Route) -> list[str]:
    """Each rule that a priced route breaks."""
    truck = instance.vehicle_types[kind]
    if route.travel_h >= NO_ROAD:
        return ["drives a leg that has no road"]
    limits = (
        (
            route.energy_kwh,
            truck.battery_kwh * instance.battery_usable,
            "delivers {:.6g} kWh, but its usable battery capacity is {:.6g} kWh",
        ),
        (
            route.fuel_gal,
            truck.fuel_gal * instance.fuel_usable,
            "burns {:.6g} gal of fuel, but its tank gives {:.6g} gal",
        ),
        (
            route.return_h,
            instance.horizon_h[1],
            "returns at hour {:.6g}, after the horizon ends at {:.6g}",
        ),
        (
            route.return_h - route.depart_h,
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
    return math.inf if route_faults(instance, tour[0], route) else route.costs.objective_usd


def _beyond(time_h: float, limit_h: float) -> float:
    # Rounding must not show as a trace of lateness or waiting.
    return time_h - limit_h if time_h - limit_h > 1e-11 else 0.0


def _costs(instance: Instance, truck: VehicleType, totals: dict[str, float]) -> CostBreakdown:
    prices = instance.costs
    parts = {
        "travel_labor_usd": prices.labor_usd_per_h * totals["travel_h"],
        "service_labor_usd": prices.labor_usd_per_h * totals["service_h"],
        "waiting_usd": prices.waiting_usd_per_h * totals["waiting_h"],
        "fuel_usd": prices.fuel_usd_per_gal * totals["fuel_gal"],
        "lateness_usd": (prices.lateness_usd_per_h or 0.0) * totals["lateness_h"],
        "capex_usd": prices.capex_weight * truck.capex_usd_per_day,
        "opex_usd": prices.opex_weight * truck.opex_usd_per_h * totals["travel_h"],
    }
    objective_usd = math.fsum(parts.values())
    energy_usd = prices.energy_usd_per_kwh * totals["energy_kwh"]
    return CostBreakdown(
        **parts,
        energy_usd=energy_usd,
        objective_usd=objective_usd,
        total_usd=objective_usd + energy_usd,
    )
