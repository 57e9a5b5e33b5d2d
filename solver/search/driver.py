"""The search's one entry."""

from collections.abc import Callable, Sequence

import numpy as np

from solver.problem import Problem, client_count, with_counts
from solver.search.budget import Budget
from solver.search.districts import Districts
from solver.search.episodes import Arena, Episode, Solution
from solver.search.population import Population
from solver.tours import Tour

MOST_CLIENTS_WHOLE = 200


def search(
    problem: Problem,
    start: Sequence[Tour],
    budget: Budget,
    seed: int,
    tell: Callable[[Solution], None],
) -> tuple[Tour, ...]:
    """Improves on `start`, which keeps every rule but may leave clients out.

    Even with no budget, it first places every client that fits. `tell` hears of each new best.
    Returns good routes that it met on the way.
    """
    arena = Arena(problem)
    first = arena.run(Episode(start, 0, seed % 2**63, may_overload=False), lambda: True).best
    is_large = client_count(problem) > MOST_CLIENTS_WHOLE
    if is_large and not start:
        first = min(first, _on_large_trucks(arena, seed % 2**63), key=lambda s: s.cost_usd)
    tell(first)
    strategy = Districts if is_large else Population
    return strategy(arena, first, budget, seed, tell).evolve()


def _on_large_trucks(arena: Arena, seed: int) -> Solution:
    """Insertion opens the cheapest truck, and districts take long to merge hundreds of those."""
    problem, trucks = arena.problem, arena.problem.trucks
    largest_first = np.argsort(-trucks["capacity_kwh"], kind="stable")
    held_kwh = (trucks["capacity_kwh"] * trucks["max_count"])[largest_first].cumsum()
    enough = np.searchsorted(held_kwh, problem.sites["energy_kwh"].sum())
    most = trucks["max_count"].copy()
    most[largest_first[enough + 1 :]] = 0
    large = Arena(with_counts(problem, trucks["min_count"], most, problem.rules.max_vehicles))
    large.neighbours, large.leg_usd = arena.neighbours, arena.leg_usd
    partial = large.run(Episode((), 0, seed, may_overload=False), lambda: True).best
    return arena.run(Episode(partial.tours, 0, seed, may_overload=False), lambda: True).best
