"""A bound in closed form, for any size.

Each client bears its charging, its sure lateness, its share of a truck's capital, and a share of
the driving; an optional one bears no more than its `skip_usd`. Several ways to share the driving
are valid, and the best is taken.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.problem import HOURS, MILES, Array, Problem
from solver.model.instance import Instance
from solver.model.pairings import Reach, base_reaches, feasible_by_base
from solver.proof.graphs import longest_h
from solver.proof.labels import SLACK


class TruckShares(NamedTuple):
    """How much of a truck each client takes up, by base and client (from 0)."""

    shares: Array
    """Those of one route come to at most 1."""
    refill_h_per_kwh: Array
    """By base, the least that recharging takes for each kWh beyond the first battery."""


def quick_bound_usd(instance: Instance, problem: Problem, skips: int) -> float:
    """No plan that leaves at most `skips` required clients unserved costs less."""
    rules = problem.rules
    bases = problem.bases
    sites = problem.sites[1:]
    trucks = problem.trucks[bases["kind"], None]
    reach = Reach(*np.swapaxes(base_reaches(instance), 0, 1)[..., 1:])
    service_h = problem.service_h[bases["kind"], 1:]
    nearest = _nearest_legs(problem)
    end_h = _earliest_ends_h(instance, problem)
    own_usd = own_costs_usd(instance, problem)
    served = int((~sites["is_optional"]).sum()) - skips

    def total_usd(by_base_and_client: Array) -> float:
        least_usd = by_base_and_client.min(axis=0)
        optional_usd = np.minimum(least_usd, sites["skip_usd"])[sites["is_optional"]].sum()
        return float(np.sort(least_usd[~sites["is_optional"]])[:served].sum() + optional_usd)

    # A truck under way is paid for whether or not it serves anyone.
    spent_usd = float(trucks["capex_usd"][bases["is_under_way"]].sum())
    capex_usd = trucks["capex_usd"] * ~bases["is_under_way"][:, None]
    shares, refill_h_per_kwh = _truck_shares(problem, nearest[:, HOURS])
    # Each kWh bears its refill, and the truck is let off the battery that it sets out with.
    capacity_kwh = trucks["capacity_kwh"] + SLACK
    kwh_usd = np.minimum(rules.labor_usd_per_h * refill_h_per_kwh, capex_usd / capacity_kwh)
    truck_usd = (
        own_usd + kwh_usd * sites["energy_kwh"] + shares * (capex_usd - kwh_usd * capacity_kwh)
    )
    # A route is at least as long as the round trip to any one of its clients.
    round_trip_usd = trucks["usd_per_h"] * reach.driving_h
    round_trip_usd += trucks["usd_per_mi"] * (reach.out_mi + reach.back_mi)
    # Each client is entered once.
    entry_usd = trucks["usd_per_h"] * nearest[:, HOURS] + trucks["usd_per_mi"] * nearest[:, MILES]
    least_capital_usd = problem.trucks["min_count"] @ problem.trucks["capex_usd"]
    if served:
        least_capital_usd = max(
            least_capital_usd, trucks["capex_usd"][(own_usd < np.inf).any(axis=1)].min()
        )
    bounds_usd = [
        spent_usd + total_usd(truck_usd + shares * round_trip_usd),
        spent_usd + total_usd(truck_usd + entry_usd),
        least_capital_usd + total_usd(own_usd + entry_usd),
    ]
    if not rules.flexible:
        # A truck that leaves at the start is paid until it is back from its last client.
        paid_usd_per_h = min(rules.labor_usd_per_h, rules.waiting_usd_per_h)
        stay_h = end_h + reach.back_h - bases["opens_h"][:, None] - reach.driving_h
        route_usd = capex_usd + round_trip_usd + paid_usd_per_h * stay_h
        bounds_usd.append(
            spent_usd + total_usd(own_usd - paid_usd_per_h * service_h + shares * route_usd)
        )
    if served == len(sites):
        # The legs join every client to a depot or a start.
        cheapest_usd = problem.legs @ [trucks["usd_per_h"].min(), trucks["usd_per_mi"].min()]
        bounds_usd.append(spent_usd + total_usd(truck_usd) + _spanning_tree(cheapest_usd, served))
    return float(max(bounds_usd))


def own_costs_usd(instance: Instance, problem: Problem) -> Array:
    """By base and client (from 0), the least that its stop costs; infinite if none is possible."""
    rules = problem.rules
    kinds = problem.bases["kind"]
    late_h = np.maximum(0.0, _earliest_ends_h(instance, problem) - problem.sites["closes_h"][1:])
    own_usd = rules.labor_usd_per_h * problem.service_h[kinds, 1:] + problem.change_usd[kinds, 1:]
    return np.where(feasible_by_base(instance), own_usd + rules.lateness_usd_per_h * late_h, np.inf)


def most_energy_kwh(problem: Problem) -> Array:
    """By type, the most that one truck could deliver in a night."""
    if not len(problem.stations):
        return np.asarray(problem.trucks["capacity_kwh"] + SLACK)
    shares = _truck_shares(problem, _nearest_legs(problem)[:, HOURS]).shares
    energy_kwh = problem.sites["energy_kwh"][1:]
    most_kwh = np.zeros(len(problem.trucks))
    for kind, taken in zip(problem.bases["kind"], shares.clip(min=1e-12), strict=True):
        order = np.argsort(-energy_kwh / taken)
        parts = ((1 - taken[order].cumsum()) / taken[order] + 1).clip(0, 1)
        most_kwh[kind] = max(most_kwh[kind], parts @ energy_kwh[order] + SLACK)
    return most_kwh


def _earliest_ends_h(instance: Instance, problem: Problem) -> Array:
    bases = problem.bases
    arrive_h = bases["opens_h"][:, None] + [reach.out_h[1:] for reach in base_reaches(instance)]
    start_h = np.maximum(arrive_h, problem.sites["opens_h"][1:])
    return np.asarray(start_h + problem.service_h[bases["kind"], 1:])


def _truck_shares(problem: Problem, entry_h: Array) -> TruckShares:
    """Shares of the battery; or with recharging, of the hours, with each kWh taking its refill."""
    kinds = problem.bases["kind"]
    energy_kwh = problem.sites["energy_kwh"][1:]
    capacity_kwh = problem.trucks["capacity_kwh"][kinds, None] + SLACK
    if not len(problem.stations):
        return TruckShares(energy_kwh / capacity_kwh, np.zeros_like(capacity_kwh))
    by_station = problem.refill_h_per_kwh[kinds] + problem.stations["setup_h"] / capacity_kwh
    h_per_kwh = by_station.min(axis=1, keepdims=True)
    hours = np.array([[longest_h(problem, base) + SLACK] for base in range(len(kinds))])
    taken_h = entry_h + problem.service_h[kinds, 1:] + h_per_kwh * energy_kwh
    return TruckShares(taken_h / (hours + h_per_kwh * capacity_kwh), h_per_kwh)


def _nearest_legs(problem: Problem) -> Array:
    """By client (from 0), the fewest hours and the fewest miles of any leg into it."""
    size = len(problem.sites)
    legs = problem.legs[:, 1:size].copy()
    legs[np.arange(1, size), np.arange(size - 1)] = np.inf
    return np.asarray(legs.min(axis=0))


def _spanning_tree(legs: Array, clients: int) -> float:
    """Prim's algorithm, on the cheaper direction of each pair, with all other nodes as one root."""
    inner = slice(1, clients + 1)
    outer = [0, *range(clients + 1, len(legs))]
    least = legs[outer, inner].min(axis=0)
    joined = np.zeros(clients)
    total = 0.0
    for _ in range(clients):
        place = (least + joined).argmin()
        total = total + least[place]
        joined[place] = np.inf
        np.minimum(least, np.minimum(legs[place + 1, inner], legs[inner, place + 1]), out=least)
    return float(total)
