"""A bound in closed form, for any size.

Each client bears its charging, its sure lateness, its share by energy of a truck's capital, and a
share of the driving. Three ways to share the driving are valid, and the best is taken.
"""

import numpy as np

from solver.kernels.problem import HOURS, MILES, Array, Problem
from solver.model.instance import Instance
from solver.model.pairings import Reach, feasible_pairings
from solver.model.tours import TOLERANCE


def quick_bound_usd(instance: Instance, problem: Problem, reach: Reach, skips: int) -> float:
    usable = feasible_pairings(instance, reach)
    served = usable.shape[1] - skips
    if served == 0:
        return 0.0
    trucks = problem.trucks
    hourly_usd, mile_usd = trucks["usd_per_h"][:, None], trucks["usd_per_mi"][:, None]
    share = problem.sites["energy_kwh"][1:] / (trucks["capacity_kwh"][:, None] + TOLERANCE)
    own_usd = np.where(usable, stop_floor_usd(problem, reach)[:, 1:], np.inf)
    capital_usd = share * trucks["capex_usd"][:, None]

    def total_usd(by_kind_and_client: Array) -> float:
        return float(np.sort(by_kind_and_client.min(axis=0))[:served].sum())

    # A route is at least as long as the round trip to any one of its clients.
    round_trip_usd = (
        hourly_usd * reach.driving_h[1:] + mile_usd * (reach.out_mi + reach.back_mi)[1:]
    )
    # Each client is entered once.
    legs = problem.legs[:, 1:].copy()
    legs[np.arange(1, len(legs)), np.arange(len(legs) - 1)] = np.inf
    nearest = legs.min(axis=0)
    entry_usd = hourly_usd * nearest[:, HOURS] + mile_usd * nearest[:, MILES]
    bounds_usd = [
        total_usd(own_usd + capital_usd + share * round_trip_usd),
        total_usd(own_usd + capital_usd + entry_usd),
        total_usd(own_usd + entry_usd) + _least_capital_usd(problem, usable),
    ]
    if not (rules := problem.rules).flexible:
        # A truck that leaves at the start is paid until it is back from its last client.
        paid_usd_per_h = min(rules.labor_usd_per_h, rules.waiting_usd_per_h)
        out_h = (earliest_end_h(problem, reach) + reach.back_h - rules.opens_h - reach.driving_h)[
            :, 1:
        ]
        staying_usd = paid_usd_per_h * (share * out_h - problem.service_h[:, 1:])
        bounds_usd.append(total_usd(own_usd + capital_usd + share * round_trip_usd + staying_usd))
    if skips == 0:
        # The legs join every place.
        cheapest_usd = problem.legs @ [hourly_usd.min(), mile_usd.min()]
        bounds_usd.append(total_usd(own_usd + capital_usd) + _spanning_tree(cheapest_usd))
    return max(bounds_usd)


def stop_floor_usd(problem: Problem, reach: Reach) -> Array:
    """By type and node: the labour of charging, and lateness that no route avoids."""
    rules = problem.rules
    late_h = np.maximum(0.0, earliest_end_h(problem, reach) - problem.sites["closes_h"])
    return np.asarray(rules.labor_usd_per_h * problem.service_h + rules.lateness_usd_per_h * late_h)


def earliest_end_h(problem: Problem, reach: Reach) -> Array:
    start_h = np.maximum(problem.rules.opens_h + reach.out_h, problem.sites["opens_h"])
    return np.asarray(start_h + problem.service_h)


def _least_capital_usd(problem: Problem, usable: Array) -> float:
    trucks = problem.trucks
    required_usd = trucks["min_count"] @ trucks["capex_usd"]
    return float(max(required_usd, trucks["capex_usd"][usable.any(axis=1)].min()))


def _spanning_tree(legs: Array) -> float:
    """Prim's algorithm, on the cheaper direction of each pair."""
    least, joined, total = np.minimum(legs[0], legs[:, 0]), np.zeros(len(legs)), 0.0
    joined[0] = np.inf
    for _ in range(len(legs) - 1):
        node = (least + joined).argmin()
        total, joined[node] = total + least[node], np.inf
        np.minimum(least, np.minimum(legs[node], legs[:, node]), out=least)
    return total
