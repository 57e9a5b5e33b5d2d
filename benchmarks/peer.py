"""An instance as PyVRP can best state it, with its plans priced by our checker.

Each truck type has a profile, with charging time folded into the leg out of each client. PyVRP's
windows are hard and the same for every type, so each of its runs takes a different view of them.
Its reloads take a fixed time, so each is given that of a full battery. It limits the trucks of a
type at each depot and not over all of them, so a plan that passes our limit is thrown out.
"""

import math

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from solver import Instance, InvalidPlan
from solver.kernels.problem import Array, Problem, build_problem, leg_usd
from solver.model.checker import price_tours

# PyVRP works in whole numbers: so many to an hour or a dollar, and to a kWh.
_TICKS = 1000
_LOAD_UNITS = 100


def peer_cost_usd(instance: Instance, time_limit_s: float, seed: int) -> float:
    """The objective of one run on one core; infinite if it gave no valid plan for every client."""
    found = pyvrp.solve(_data(instance, seed), MaxRuntime(time_limit_s), seed, collect_stats=False)
    depots = [*instance.depots, *instance.recharge_nodes]
    tours = [
        (
            route.vehicle_type(),
            tuple(s.idx + 1 if s.is_client() else depots[s.idx] for s in list(route)[1:-1]),
        )
        for route in found.best.routes()
    ]
    try:
        plan = price_tours(instance, tours, explain=False)
    except InvalidPlan:
        return math.inf
    return math.inf if plan.status == "partial" else plan.objective_usd


def _data(instance: Instance, seed: int) -> pyvrp.ProblemData:
    problem = build_problem(instance)
    rules = problem.rules
    (first_h, last_h) = instance.horizon_h
    depots = list(instance.depots)
    # A reload has a place of its own, so that its time is not added to a departure from that depot.
    stations = problem.stations["node"].tolist()
    nodes = np.array([*range(len(problem.legs)), *stations])
    profiles: dict[bytes, tuple[int, Array, Array]] = {}
    trucks = []
    for kind, _, home in instance.bases:
        cost, duration = _matrices(problem, kind, nodes)
        key = cost.tobytes() + duration.tobytes()
        profile, _, _ = profiles.setdefault(key, (len(profiles), cost, duration))
        truck = problem.trucks[kind]
        trucks.append(
            pyvrp.VehicleType(
                max(1, int(truck["max_count"])),
                [int(truck["capacity_kwh"] * _LOAD_UNITS + 1e-6)],
                start_depot=depots.index(home),
                end_depot=depots.index(home),
                fixed_cost=round(truck["capex_usd"] * _TICKS),
                tw_early=round(first_h * _TICKS),
                tw_late=round(last_h * _TICKS),
                start_late=round((last_h if rules.flexible else first_h) * _TICKS),
                shift_duration=round(min(rules.shift_h, last_h - first_h) * _TICKS),
                unit_duration_cost=round(rules.waiting_usd_per_h),
                profile=profile,
                reload_depots=list(range(len(depots), len(depots) + len(stations))),
            )
        )
    return pyvrp.ProblemData(
        [pyvrp.Location(instance.places[n].x_mi, instance.places[n].y_mi) for n in nodes],
        _clients(problem, seed),
        [pyvrp.Depot(place) for place in (*depots, *range(len(problem.legs), len(nodes)))],
        trucks,
        [cost for _, cost, _ in profiles.values()],
        [duration for _, _, duration in profiles.values()],
    )


def _clients(problem: Problem, seed: int) -> list[pyvrp.Client]:
    # Windows close in time for the fastest charger, or for a middling one.
    service_h = np.quantile(problem.service_h, 0.5 * (seed % 2), axis=0)
    out_h = problem.legs[problem.bases["origin"], :, 0].min(axis=0)
    soonest_h = problem.rules.opens_h + out_h + 2 / _TICKS
    return [
        pyvrp.Client(
            node,
            delivery=[math.ceil(site["energy_kwh"] * _LOAD_UNITS - 1e-6)],
            tw_early=round(site["opens_h"] * _TICKS),
            tw_late=round(
                max(site["opens_h"], soonest_h[node], site["closes_h"] - service_h[node]) * _TICKS
            ),
            prize=round(site["skip_usd"] * _TICKS) if site["is_optional"] else 0,
            required=not site["is_optional"],
        )
        for node, site in enumerate(problem.sites)
        if node
    ]


def _matrices(problem: Problem, kind: int, nodes: Array) -> tuple[Array, Array]:
    """A type's costs and durations between `nodes`, of which the last are the reloads."""
    rules = problem.rules
    stay_h = np.zeros(len(nodes))
    stay_h[: len(problem.sites)] = problem.service_h[kind]
    refill_h = problem.refill_h_per_kwh[kind] * problem.trucks["capacity_kwh"][kind]
    stay_h[len(problem.legs) :] = problem.stations["setup_h"] + refill_h
    between = np.ix_(nodes, nodes)
    busy_h = problem.legs[..., 0][between] + stay_h[:, None]
    cost_usd = leg_usd(problem, kind)[between] + rules.labor_usd_per_h * stay_h[:, None]
    # All time is paid at the waiting wage, so legs carry only the rest.
    return _whole(np.maximum(0, cost_usd - rules.waiting_usd_per_h * busy_h)), _whole(busy_h)


def _whole(matrix: Array) -> Array:
    ticks = np.ceil(matrix * _TICKS - 1e-4).astype(np.int64)
    np.fill_diagonal(ticks, 0)
    return np.asarray(ticks)
