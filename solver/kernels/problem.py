"""An instance as the arrays that kernels read. Nodes and bases are numbered as in `Instance`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import NO_ROAD, Instance, VehicleType
from solver.model.schedule import tour_cost_usd
from solver.model.tasks import open_slots
from solver.model.tours import TOLERANCE

Array = NDArray[Any]

HOURS = 0
MILES = 1
UNLIMITED = 1e18

# `skip_usd` is the price of leaving a client out; for a required one, `RouteRules.skip_usd`.
# `energy_kwh` is what leaves the truck, and `parking_h` what `service_h` lacks.
SITE = np.dtype(
    [
        *((name, "f8") for name in ("energy_kwh", "opens_h", "closes_h", "skip_usd", "parking_h")),
        ("is_optional", "?"),
    ],
    align=True,
)
TRUCK = np.dtype(
    [
        *((name, "f8") for name in ("capacity_kwh", "range_mi", "capex_usd")),
        *((name, "f8") for name in ("usd_per_h", "usd_per_mi")),
        *((name, "i8") for name in ("min_count", "max_count")),
    ]
)
# A route leaves `origin` at `opens_h`, or later if `flexible`, with `used_kwh` already delivered.
# It has `range_mi` and `shift_h` to get `home`. `idle_usd` is the whole cost of a truck under way
# that drives straight home, which is allowed whatever the limits; for other trucks it is 0.
# It has gone for `worked_h` without a break.
BASE = np.dtype(
    [
        *((name, "i8") for name in ("kind", "origin", "home")),
        *((name, "f8") for name in ("opens_h", "used_kwh", "range_mi", "shift_h", "idle_usd")),
        ("worked_h", "f8"),
        *((name, "?") for name in ("flexible", "is_under_way")),
    ],
    align=True,
)
# A depot at which trucks may recharge.
STATION = np.dtype([("node", "i8"), ("setup_h", "f8")])
# Hours in which a kWh costs that much more; infinitely more if they are closed.
PERIOD = np.dtype([("from_h", "f8"), ("to_h", "f8"), ("usd_per_kwh", "f8")])


class RouteRules(NamedTuple):
    """The limits and prices that all routes share."""

    opens_h: float
    closes_h: float
    shift_h: float
    flexible: bool
    labor_usd_per_h: float
    waiting_usd_per_h: float
    may_be_late: bool
    lateness_usd_per_h: float
    max_vehicles: int
    """Trucks under way count, with or without stops."""
    skip_usd: float
    """The price of leaving a required client out: more than any plan costs."""
    break_h: float
    stretch_h: float
    """The longest that a truck may go without a break."""


class Problem(NamedTuple):
    """An instance as arrays. Nodes after the clients are only in those that say "every node"."""

    legs: Array
    """From every node, to every node, and HOURS or MILES."""
    service_h: Array
    """Indexed by truck type and node, set-up included."""
    sites: Array
    """A SITE for node 0 and for each client."""
    trucks: Array
    """A TRUCK for each type. One under way has both counts at 1, and its tour may be empty."""
    rules: RouteRules
    bases: Array
    """A BASE for each of `Instance.bases`."""
    stations: Array
    """A STATION for each depot that recharges."""
    refill_h_per_kwh: Array
    """Indexed by truck type and station."""
    change_usd: Array
    """What serving a client adds for changing its truck, indexed like `service_h`."""
    is_barred: Array
    resting_h: Array
    """How much of a stop counts towards a break. Both are indexed like `service_h`."""
    site_of: Array
    """For every node, a number that those at one site share."""
    periods: Array
    """For every node, its PERIODs in order, and then zeros."""


def build_problem(instance: Instance) -> Problem:
    """The arrays of `instance`."""
    size = len(instance.clients)
    prices = instance.costs
    most_trucks = size + sum(truck.start is not None for truck in instance.vehicle_types)
    sites = [(0.0, *instance.horizon_h, 0.0, 0.0, False)] + [
        (kwh, *c.window_h, c.skip_usd or 0.0, parking_h, c.skip_usd is not None)
        for c, kwh, parking_h in zip(
            instance.clients, instance.drawn_kwh, instance.shared_parking_h, strict=True
        )
    ]
    stations = [(node, instance.depots[node].setup_h) for node in instance.recharge_nodes]
    refill_kw = [
        [instance.recharge_kw(kind, node) for node in instance.recharge_nodes]
        for kind in range(len(instance.vehicle_types))
    ]
    trucks = [
        (
            truck.battery_kwh * instance.battery_usable,
            _range_mi(instance, truck),
            prices.capex_weight * truck.capex_usd_per_day,
            prices.labor_usd_per_h + prices.opex_weight * truck.opex_usd_per_h,
            prices.fuel_usd_per_gal * truck.fuel_gal_per_mi,
            1 if truck.start else min(truck.min_count, size),
            1 if truck.start else min(truck.max_count, size),
        )
        for truck in instance.vehicle_types
    ]
    rules = RouteRules(
        opens_h=float(instance.horizon_h[0]),
        closes_h=float(instance.horizon_h[1]),
        shift_h=float(instance.max_shift_h or UNLIMITED),
        flexible=instance.departure == "flexible",
        labor_usd_per_h=float(prices.labor_usd_per_h),
        waiting_usd_per_h=float(prices.waiting_usd_per_h),
        may_be_late=prices.lateness_usd_per_h is not None,
        lateness_usd_per_h=float(prices.lateness_usd_per_h or 0),
        max_vehicles=most_trucks
        if instance.max_vehicles is None
        else min(most_trucks, instance.max_vehicles),
        skip_usd=0.0,
        break_h=instance.break_min / 60,
        stretch_h=float(min(instance.stretch_h, UNLIMITED)),
    )
    problem = Problem(
        np.stack([instance.travel_h, instance.distance_mi], axis=-1),
        np.pad(instance.service_h, ((0, 0), (1, 0))),
        np.array(sites, SITE),
        np.array(trucks, TRUCK),
        rules,
        np.array([_base(instance, base, rules) for base in range(len(instance.bases))], BASE),
        np.array(stations, STATION),
        1 / np.array(refill_kw, float),
        np.pad(instance.change_usd, ((0, 0), (1, 0))),
        np.pad(instance.is_barred, ((0, 0), (1, 0))),
        np.pad(instance.resting_h, ((0, 0), (1, 0))),
        instance.sites,
        _periods(instance),
    )
    skip_usd = _dearer_than_any_plan_usd(problem)
    problem.sites["skip_usd"][1:][~problem.sites["is_optional"][1:]] = skip_usd
    return problem._replace(rules=rules._replace(skip_usd=skip_usd))


def _periods(instance: Instance) -> Array:
    by_node = {node: instance.dear_hours(node) for node in instance.recharge_nodes}
    for node, client in enumerate(instance.clients, start=1):
        slots = pairwise(open_slots(client.closed_h))
        by_node[node] = [(before.to_h, after.from_h, np.inf) for before, after in slots]
    periods = np.zeros((len(instance.places), max(map(len, by_node.values()), default=0)), PERIOD)
    for node, own in by_node.items():
        periods[node, : len(own)] = own
    return periods


def _range_mi(instance: Instance, truck: VehicleType) -> float:
    left_gal = truck.fuel_gal * instance.fuel_usable - (truck.start.used_gal if truck.start else 0)
    if truck.fuel_gal_per_mi:
        return left_gal / truck.fuel_gal_per_mi
    return UNLIMITED if left_gal >= -TOLERANCE else -1.0


def _base(instance: Instance, base: int, rules: RouteRules) -> tuple[float, ...]:
    kind = instance.bases[base].kind
    truck = instance.vehicle_types[kind]
    start = instance.start_of(kind)
    return (
        *instance.bases[base],
        start.free_h,
        start.used_kwh,
        _range_mi(instance, truck),
        rules.shift_h - start.used_shift_h,
        tour_cost_usd(instance, (base, ())) if truck.start else 0.0,
        instance.worked_h(kind),
        rules.flexible and not truck.start,
        truck.start is not None,
    )


def client_count(problem: Problem) -> int:
    return len(problem.sites) - 1


def restricted(problem: Problem, clients: Sequence[int]) -> Problem:
    """The problem of those clients alone.

    Its node i is `clients[i - 1]`, and the nodes that follow the clients keep their order.
    """
    sites = np.array([0, *clients])
    size = client_count(problem)
    nodes = np.append(sites, np.arange(size + 1, len(problem.legs)))
    bases = problem.bases.copy()
    stations = problem.stations.copy()
    for column in (bases["origin"], bases["home"], stations["node"]):
        column[column > size] -= size - len(clients)
    return problem._replace(
        legs=np.ascontiguousarray(problem.legs[np.ix_(nodes, nodes)]),
        service_h=np.ascontiguousarray(problem.service_h[:, sites]),
        sites=problem.sites[sites],
        bases=bases,
        stations=stations,
        change_usd=np.ascontiguousarray(problem.change_usd[:, sites]),
        is_barred=problem.is_barred[:, sites],
        resting_h=problem.resting_h[:, sites],
        site_of=problem.site_of[nodes],
        periods=problem.periods[nodes],
    )


def with_counts(problem: Problem, least: Array, most: Array, total: int) -> Problem:
    """The problem with other limits on the trucks of each type, and in all."""
    trucks = problem.trucks.copy()
    trucks["min_count"] = least
    trucks["max_count"] = most
    return problem._replace(trucks=trucks, rules=problem.rules._replace(max_vehicles=int(total)))


def leg_usd(problem: Problem, kind: int) -> Array:
    """What each drive costs a truck of that type."""
    truck = problem.trucks[kind]
    return np.asarray(problem.legs @ [truck["usd_per_h"], truck["usd_per_mi"]])


def _dearer_than_any_plan_usd(problem: Problem) -> float:
    rules = problem.rules
    trucks = problem.trucks
    size = client_count(problem)
    longest_h, longest_mi = (
        matrix.max(where=matrix < NO_ROAD, initial=0.0) for matrix in problem.legs.T
    )
    # Once the last window has opened, a truck never waits again.
    last_opens_h = max(
        rules.opens_h, problem.sites["opens_h"].max(), problem.bases["opens_h"].max()
    )
    last_opens_h = problem.periods["to_h"].max(initial=last_opens_h)
    dear_usd_per_kwh = problem.periods["usd_per_kwh"]
    dearest_usd_per_kwh = dear_usd_per_kwh.max(where=dear_usd_per_kwh < np.inf, initial=0.0)
    legs_per_client = 2 if len(problem.stations) else 1
    busy_h = problem.service_h.max(axis=0).sum() + (legs_per_client * size + 1) * longest_h
    # A break may follow each stop, and each half of a drive.
    busy_h += problem.sites["parking_h"].sum() + 3 * (legs_per_client * size + 1) * rules.break_h
    if len(problem.stations):
        refilled_kwh = problem.sites["energy_kwh"].sum() + problem.bases["used_kwh"].max()
        busy_h += size * problem.stations["setup_h"].max()
        busy_h += refilled_kwh * problem.refill_h_per_kwh.max()
    last_h = min(rules.closes_h, last_opens_h + busy_h)
    hourly_usd = max(trucks["usd_per_h"].max(), rules.waiting_usd_per_h)
    truck_usd = trucks["capex_usd"].max() + hourly_usd * min(rules.shift_h, last_h - rules.opens_h)
    late_h = np.maximum(0.0, last_h - problem.sites["closes_h"][1:]).sum()
    return float(
        1.0
        + rules.max_vehicles * truck_usd
        + (legs_per_client + 1) * size * longest_mi * trucks["usd_per_mi"].max()
        + rules.lateness_usd_per_h * late_h
        + dearest_usd_per_kwh
        * (problem.sites["energy_kwh"].sum() + problem.bases["used_kwh"].sum())
        + problem.bases["idle_usd"].sum()
        + problem.sites["skip_usd"].sum()
        + problem.change_usd.max(axis=0).sum()
    )
