"""Small instances: the best order of every set of clients, then the best partition."""

import numpy as np

from solver.kernels.jit import entry
from solver.kernels.pricing import SLACK, running_usd
from solver.kernels.problem import HOURS, MILES, Array, Problem, client_count
from solver.linear.backend import Backend
from solver.linear.partition import partition
from solver.linear.program import MipLimits
from solver.model.incumbent import Incumbent
from solver.model.tours import Tour
from solver.running.clock import Clock

MOST_CLIENTS = 10


def prove_exhaustively(
    problem: Problem, incumbent: Incumbent, backend: Backend, clock: Clock
) -> None:
    routes: dict[Tour, float] = {}
    for kind in np.flatnonzero(problem.trucks["max_count"]).tolist():
        routes |= best_orders(problem, kind, clock)
    if clock.is_up():
        return
    by_set = {(kind, frozenset(nodes)): (kind, nodes) for kind, nodes in routes}
    start = [by_set[kind, frozenset(nodes)] for kind, nodes in incumbent.known.tours]
    if incumbent.known.skips:
        # First serve as many as can be.
        counting = {tour: -float(len(tour[1])) for tour in routes}
        start = partition(problem, counting, start, backend.open, MipLimits(clock))[0] or start
        incumbent.offer(start)
    tours, bound_usd = partition(problem, routes, start, backend.open, MipLimits(clock))
    incumbent.offer(tours or start)
    incumbent.prove(bound_usd)


def best_orders(problem: Problem, kind: int, clock: Clock) -> dict[Tour, float]:
    """The cheapest route for each set of clients, unless time runs out."""
    size = client_count(problem)
    best_usd, orders = np.full(2**size, np.inf), np.zeros((2**size, size), np.uint32)
    scratch = np.zeros(size + 1, np.uint32), np.zeros((size + 1, 3)), np.zeros(size)
    for first in range(1, size + 1):
        if not clock.is_up():
            _try_orders(problem, kind, first, best_usd, orders, *scratch)
    best_usd += problem.trucks["capex_usd"][kind]
    return {
        (kind, tuple(orders[clients, : clients.bit_count()].tolist())): float(best_usd[clients])
        for clients in np.flatnonzero(best_usd < np.inf).tolist()
    }


@entry
def _try_orders(
    problem: Problem,
    kind: int,
    first: int,
    best_usd: Array,
    orders: Array,
    visits: Array,
    sums: Array,
    scratch: Array,
) -> None:
    """Walks every order that begins with `first`, keeping the best for each set, as a bit mask.

    Row d of `sums` has, after d stops: the load, the earliest time, and a floor on the cost.
    """
    size, rules, truck = len(problem.sites) - 1, problem.rules, problem.trucks[kind]
    depth, clients, node = 0, 0, first
    sums[0, 1] = rules.opens_h
    while depth or node == first:
        if node > size:
            depth -= 1
            node = visits[depth]
            clients ^= 1 << (node - 1)
        elif not clients & (1 << (node - 1)):
            site, previous = problem.sites[node], visits[depth - 1] if depth else 0
            leg_h, service_h = problem.legs[previous, node, HOURS], problem.service_h[kind, node]
            load_kwh = sums[depth, 0] + site.energy_kwh
            end_h = max(sums[depth, 1] + leg_h, site.opens_h) + service_h
            late_h = max(0.0, end_h - site.closes_h)
            is_timely = end_h <= rules.closes_h + SLACK and (rules.may_be_late or late_h <= SLACK)
            if is_timely and load_kwh <= truck.capacity_kwh + SLACK:
                floor_usd = sums[depth, 2] + truck.usd_per_h * leg_h
                floor_usd += truck.usd_per_mi * problem.legs[previous, node, MILES]
                floor_usd += rules.labor_usd_per_h * service_h + rules.lateness_usd_per_h * late_h
                visits[depth] = node
                depth, clients, node = depth + 1, clients | 1 << (node - 1), 0
                sums[depth, 0], sums[depth, 1], sums[depth, 2] = load_kwh, end_h, floor_usd
                if floor_usd < best_usd[clients]:
                    cost_usd = running_usd(problem, kind, visits, depth, scratch)
                    if cost_usd < best_usd[clients]:
                        best_usd[clients] = cost_usd
                        for place in range(depth):
                            orders[clients, place] = visits[place]
        node += 1
