"""An instance as PyVRP can best state it, with its plans priced by our checker.

Each truck type has a profile, with charging time folded into the leg out of each client. PyVRP's
windows are hard and the same for every type, so each of its runs takes a different view of them.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from solver import Instance, InvalidPlan
from solver.kernels.problem import build_problem, leg_usd
from solver.model.checker import price_tours

_TICKS, _LOAD_UNITS = 1000, 100


def peer_cost_usd(instance: Instance, time_limit_s: float, cores: int, seed: int) -> float:
    """The best of one run on each core; infinite if none gave a valid plan."""
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        runs = [pool.submit(_run, instance, time_limit_s, seed + n) for n in range(cores)]
        return min(run.result() for run in runs)


def _run(instance: Instance, time_limit_s: float, seed: int) -> float:
    found = pyvrp.solve(_data(instance, seed), MaxRuntime(time_limit_s), seed, collect_stats=False)
    tours = [
        (route.vehicle_type(), tuple(stop.idx + 1 for stop in route if stop.is_client()))
        for route in found.best.routes()
    ]
    try:
        return price_tours(instance, tours).objective_usd
    except InvalidPlan:
        return math.inf


def _data(instance: Instance, seed: int) -> pyvrp.ProblemData:
    problem = build_problem(instance)
    rules, (first_h, last_h) = problem.rules, instance.horizon_h
    # Windows close in time for the fastest charger, or for a middling one.
    service_h = np.quantile(problem.service_h, 0.5 * (seed % 2), axis=0)
    soonest_h = first_h + instance.travel_h[0] + 2 / _TICKS
    clients = [
        pyvrp.Client(
            node,
            delivery=[math.ceil(site["energy_kwh"] * _LOAD_UNITS - 1e-6)],
            tw_early=round(site["opens_h"] * _TICKS),
            tw_late=round(
                max(site["opens_h"], soonest_h[node], site["closes_h"] - service_h[node]) * _TICKS
            ),
        )
        for node, site in enumerate(problem.sites)
        if node
    ]
    costs, durations, trucks = [], [], []
    for kind, truck in enumerate(problem.trucks):
        busy_h = instance.travel_h + problem.service_h[kind][:, None]
        cost_usd = leg_usd(problem, kind) + rules.labor_usd_per_h * problem.service_h[kind][:, None]
        # All time is paid at the waiting wage below, so legs carry only the rest.
        costs.append(_whole(np.maximum(0, cost_usd - rules.waiting_usd_per_h * busy_h)))
        durations.append(_whole(busy_h))
        trucks.append(
            pyvrp.VehicleType(
                int(truck["max_count"]),
                [int(truck["capacity_kwh"] * _LOAD_UNITS + 1e-6)],
                fixed_cost=round(truck["capex_usd"] * _TICKS),
                tw_early=round(first_h * _TICKS),
                tw_late=round(last_h * _TICKS),
                start_late=round((last_h if rules.flexible else first_h) * _TICKS),
                shift_duration=round(min(rules.shift_h, last_h - first_h) * _TICKS),
                unit_duration_cost=round(rules.waiting_usd_per_h),
                profile=kind,
            )
        )
    places = [
        pyvrp.Location(place.x_mi, place.y_mi) for place in (instance.depot, *instance.clients)
    ]
    return pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], trucks, costs, durations)


def _whole(matrix: np.ndarray) -> np.ndarray:
    ticks = np.ceil(matrix * _TICKS - 1e-6).astype(np.int64)
    np.fill_diagonal(ticks, 0)
    return ticks
