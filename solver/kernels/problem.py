"""An instance as the arrays that kernels read. Node 0 is the depot, in every array."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import NO_ROAD, Instance

Array = NDArray[Any]

HOURS, MILES = 0, 1
UNLIMITED = 1e18

SITE = np.dtype([("energy_kwh", "f8"), ("opens_h", "f8"), ("closes_h", "f8")])
TRUCK = np.dtype(
    [
        *((name, "f8") for name in ("capacity_kwh", "range_mi", "capex_usd")),
        *((name, "f8") for name in ("usd_per_h", "usd_per_mi")),
        *((name, "i8") for name in ("min_count", "max_count")),
    ]
)


class RouteRules(NamedTuple):
    opens_h: float
    closes_h: float
    shift_h: float
    flexible: bool
    labor_usd_per_h: float
    waiting_usd_per_h: float
    may_be_late: bool
    lateness_usd_per_h: float
    max_vehicles: int
    skip_usd: float
    """The price of leaving a client out: more than any plan costs."""


class Problem(NamedTuple):
    legs: Array
    """Indexed by from, to, and HOURS or MILES."""
    service_h: Array
    """Indexed by truck type and node."""
    sites: Array
    trucks: Array
    rules: RouteRules


def build_problem(instance: Instance) -> Problem:
    size, prices = len(instance.clients), instance.costs
    sites = [(0.0, *instance.horizon_h), *((c.energy_kwh, *c.window_h) for c in instance.clients)]
    trucks = [
        (
            truck.battery_kwh * instance.battery_usable,
            truck.fuel_gal * instance.fuel_usable / truck.fuel_gal_per_mi
            if truck.fuel_gal_per_mi
            else UNLIMITED,
            prices.capex_weight * truck.capex_usd_per_day,
            prices.labor_usd_per_h + prices.opex_weight * truck.opex_usd_per_h,
            prices.fuel_usd_per_gal * truck.fuel_gal_per_mi,
            min(truck.min_count, size),
            min(truck.max_count, size),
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
        max_vehicles=size if instance.max_vehicles is None else min(size, instance.max_vehicles),
        skip_usd=0.0,
    )
    problem = Problem(
        np.stack([instance.travel_h, instance.distance_mi], axis=-1),
        np.pad(instance.service_h, ((0, 0), (1, 0))),
        np.array(sites, SITE),
        np.array(trucks, TRUCK),
        rules,
    )
    return problem._replace(rules=rules._replace(skip_usd=_dearer_than_any_plan_usd(problem)))


def client_count(problem: Problem) -> int:
    return len(problem.sites) - 1


def restricted(problem: Problem, clients: Sequence[int]) -> Problem:
    """The problem of those clients alone; its node i is `clients[i - 1]`."""
    nodes = np.array([0, *clients])
    return problem._replace(
        legs=np.ascontiguousarray(problem.legs[np.ix_(nodes, nodes)]),
        service_h=np.ascontiguousarray(problem.service_h[:, nodes]),
        sites=problem.sites[nodes],
    )


def with_counts(problem: Problem, least: Array, most: Array, total: int) -> Problem:
    trucks = problem.trucks.copy()
    trucks["min_count"], trucks["max_count"] = least, most
    return problem._replace(trucks=trucks, rules=problem.rules._replace(max_vehicles=int(total)))


def leg_usd(problem: Problem, kind: int) -> Array:
    """What each drive costs a truck of that type."""
    truck = problem.trucks[kind]
    return np.asarray(problem.legs @ [truck["usd_per_h"], truck["usd_per_mi"]])


def _dearer_than_any_plan_usd(problem: Problem) -> float:
    rules, trucks, size = problem.rules, problem.trucks, client_count(problem)
    longest_h, longest_mi = (
        matrix.max(where=matrix < NO_ROAD, initial=0.0) for matrix in problem.legs.T
    )
    # Once the last window has opened, a truck never waits again.
    last_opens_h = max(rules.opens_h, problem.sites["opens_h"].max())
    busy_h = problem.service_h.max(axis=0).sum() + (size + 1) * longest_h
    last_h = min(rules.closes_h, last_opens_h + busy_h)
    hourly_usd = max(trucks["usd_per_h"].max(), rules.waiting_usd_per_h)
    truck_usd = trucks["capex_usd"].max() + hourly_usd * min(rules.shift_h, last_h - rules.opens_h)
    late_h = np.maximum(0.0, last_h - problem.sites["closes_h"][1:]).sum()
    return float(
        1.0
        + rules.max_vehicles * truck_usd
        + 2 * size * longest_mi * trucks["usd_per_mi"].max()
        + rules.lateness_usd_per_h * late_h
    )
