"""Small instances: the best route through every set of clients, then the best partition."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from solver.kernels.problem import Array, Problem, client_count
from solver.linear.backend import Backend
from solver.linear.partition import partition, visit_matrix
from solver.linear.program import MipLimits
from solver.model.incumbent import Incumbent
from solver.model.tours import Tour
from solver.proof.graphs import build_graphs
from solver.proof.orders import MOST_CLIENTS, best_orders
from solver.running.clock import Clock

__all__ = ["MOST_CLIENTS", "prove_exhaustively"]


def prove_exhaustively(
    problem: Problem, incumbent: Incumbent, backend: Backend, clock: Clock, pool: Executor
) -> bool:
    """Finds and proves the best plan. False if the routes could not all be listed."""
    graphs = build_graphs(incumbent.instance, problem)
    routes: dict[Tour, float] = {}
    for found in pool.map(lambda base: best_orders(problem, base, graphs[base], clock), graphs):
        if found is None:
            return False
        routes |= found
    size = client_count(problem)

    def key(tour: Tour) -> tuple[int, frozenset[int]]:
        return tour[0], frozenset(node for node in tour[1] if 0 < node <= size)

    by_set = {key(tour): tour for tour in routes}
    start = [by_set[key(tour)] for tour in incumbent.known.tours if tour[1]]
    if incumbent.known.skips:
        start = _serving_most(problem, list(routes), start, backend, clock)
        incumbent.offer(start)
    tours, bound_usd = partition(problem, routes, start, backend.open, MipLimits(clock))
    incumbent.offer(start if tours is None else tours)
    # The bound is for plans that serve as many as `start`, which the checker may have refused.
    if (
        _required_served(problem, start).sum()
        <= _required_served(problem, incumbent.known.tours).sum()
    ):
        incumbent.prove(bound_usd)
    return True


def _serving_most(
    problem: Problem, tours: list[Tour], start: list[Tour], backend: Backend, clock: Clock
) -> list[Tour]:
    """A plan of `tours` that serves the most required clients, at any cost."""
    sites = problem.sites.copy()
    bases = problem.bases.copy()
    sites["skip_usd"] = 0.0
    bases["idle_usd"] = 0.0
    counts = dict(zip(tours, (-_required_served(problem, tours)).tolist(), strict=True))
    free = problem._replace(sites=sites, bases=bases)
    found, _ = partition(free, counts, start, backend.open, MipLimits(clock))
    return start if found is None else found


def _required_served(problem: Problem, tours: Sequence[Tour]) -> Array:
    is_required = ~problem.sites["is_optional"][1:]
    return np.asarray(is_required.astype(float) @ visit_matrix(tours, len(is_required)))
