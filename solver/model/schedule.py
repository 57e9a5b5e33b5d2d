"""Pricing one route from its visiting order, and finding the rules that it breaks.

This is the reference that the compiled search and both formulations are held to.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from solver.model.instance import NO_ROAD, Instance
from solver.model.parts import UNNAMED_DEPOT
from solver.model.plan import Break, Route, Stop
from solver.model.prices import Usage, price_usage
from solver.model.tasks import DRIVE, Task, tasks_of
from solver.model.timetable import Timetable, best_timetable
from solver.model.tours import TOLERANCE, Tour


def price_route(instance: Instance, tour: Tour, vehicle_id: str = "") -> Route:
    """Drive the tour at its best times. The result may break rules: see `route_faults`."""
    tasks = tasks_of(instance, tour)
    timetable = best_timetable(instance, instance.bases[tour[0]].kind, tasks)
    return timed_route(instance, tour, tasks, timetable, vehicle_id)


def timed_route(
    instance: Instance,
    tour: Tour,
    tasks: Sequence[Task],
    timetable: Timetable,
    vehicle_id: str = "",
) -> Route:
    """The route whose tasks take those hours, and start at those times."""
    kind, origin, home = instance.bases[tour[0]]
    truck = instance.vehicle_types[kind]
    depot_id = instance.depots[home].id
    depart_h, starts_h, breaks, peak_usd = timetable
    ends_h = [start_h + task.hours for task, start_h in zip(tasks, starts_h, strict=True)]
    arrivals_h = [depart_h, *ends_h[:-1]]
    stops = tuple(_stops(instance, tasks, arrivals_h, starts_h))
    refills = [i for i, task in enumerate(tasks) if task.node in instance.depots]
    legs = list(pairwise((origin, *tour[1], home)))
    served = [node - 1 for node in tour[1] if instance.is_client(node)]
    distance_mi = math.fsum(instance.distance_mi[leg] for leg in legs)
    totals = {
        "travel_h": math.fsum(task.hours for task in tasks if task.node == DRIVE),
        "service_h": math.fsum(task.hours for task in tasks if instance.is_client(task.node)),
        "recharge_h": sum((tasks[i].hours for i in refills), 0.0),
        "waiting_h": math.fsum(map(_beyond, starts_h, arrivals_h)),
        "lateness_h": math.fsum(stop.lateness_h for stop in stops),
        "fuel_gal": distance_mi * truck.fuel_gal_per_mi,
        "energy_kwh": math.fsum(stop.energy_kwh for stop in stops),
        "tariff_usd": math.fsum(_tariff_usd(instance, tasks[i], ends_h[i]) for i in refills),
    }
    totals["lost_kwh"] = math.fsum(instance.drawn_kwh[i] for i in served) - totals["energy_kwh"]
    change_usd = math.fsum(instance.change_usd[kind, i] for i in served)
    return Route(
        vehicle_id=vehicle_id,
        vehicle_type=truck.name,
        depot=None if (home, depot_id) == (0, UNNAMED_DEPOT) else depot_id,
        depart_h=depart_h,
        return_h=ends_h[-1],
        distance_mi=distance_mi,
        costs=price_usage(instance.costs, truck, Usage(**totals), change_usd, peak_usd),
        stops=stops,
        breaks=tuple(Break(ends_h[i] - tasks[i].rest_h, starts_h[i + 1]) for i in breaks),
        **totals,
    )


def route_faults(instance: Instance, tour: Tour, route: Route) -> list[str]:
    """Each rule that `route`, the priced `tour`, breaks.

    A truck under way must get home whatever it has spent, so its direct drive breaks none.
    """
    if not tour[1]:
        return []
    kind = instance.bases[tour[0]].kind
    barred = [
        f"visits {instance.clients[node - 1].id}, from which its type is barred"
        for node in tour[1]
        if instance.is_client(node) and instance.is_barred[kind, node - 1]
    ]
    return barred + _recharge_faults(instance, tour) + limit_faults(instance, tour, route)


def limit_faults(instance: Instance, tour: Tour, route: Route) -> list[str]:
    """Each limit on energy, fuel or time that `route`, the priced `tour`, passes."""
    kind = instance.bases[tour[0]].kind
    truck = instance.vehicle_types[kind]
    spent = instance.start_of(kind)
    if route.travel_h >= NO_ROAD:
        return ["drives a leg that has no road"]
    between = " between fills" if len(route.stops) < len(tour[1]) or truck.start else ""
    between += ", losses included" if instance.efficiency < 1 else ""
    resumed_h = [route.depart_h - instance.worked_h(kind), *(b.end_h for b in route.breaks)]
    paused_h = [*(b.start_h for b in route.breaks), route.return_h]
    limits = (
        (
            max(task.load_kwh for task in tasks_of(instance, tour)),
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
        (
            max(end_h - start_h for start_h, end_h in zip(resumed_h, paused_h, strict=True)),
            instance.stretch_h,
            "goes {:.6g} h without a break, as a stop or a drive is too long to allow one within "
            "{:.6g} h",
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


def _stops(
    instance: Instance, tasks: Sequence[Task], arrivals_h: list[float], starts_h: list[float]
) -> Iterator[Stop]:
    recharge: tuple[Any, ...] = ()
    for task, arrive_h, start_h in zip(tasks, arrivals_h, starts_h, strict=True):
        end_h = start_h + task.hours
        if instance.is_client(task.node):
            client = instance.clients[task.node - 1]
            times_h = arrive_h, start_h, end_h
            waiting_h = _beyond(start_h, arrive_h)
            late_h = _beyond(end_h, task.closes_h)
            yield Stop(client.id, *times_h, client.energy_kwh, waiting_h, late_h, *recharge)
            recharge = ()
        elif task.node != DRIVE:
            recharge = (instance.depots[task.node].id, start_h, end_h, task.load_kwh, arrive_h)


def _tariff_usd(instance: Instance, refill: Task, end_h: float) -> float:
    """What a refill costs above the flat price. It runs at constant power, after its set-up."""
    if not (hours := refill.rest_h):
        return 0.0
    return (refill.load_kwh / hours) * math.fsum(
        max(0.0, min(to_h, end_h) - max(from_h, end_h - hours))
        * (usd - instance.costs.energy_usd_per_kwh)
        for from_h, to_h, usd in instance.depots[refill.node].energy_prices
    )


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
