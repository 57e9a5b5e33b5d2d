"""The search's one entry."""

from collections.abc import Callable, Sequence

from solver.problem import Problem, client_count
from solver.search.budget import Budget
from solver.search.districts import Districts
from solver.search.episodes import Arena, Episode, Solution
from solver.search.population import Population
from solver.search.starts import with_chains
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
    is_large = client_count(problem) > MOST_CLIENTS_WHOLE
    start = with_chains(arena, start) if is_large else start
    first = arena.run(Episode(start, 0, seed % 2**63, may_overload=False), lambda: True).best
    tell(first)
    strategy = Districts if is_large else Population
    return strategy(arena, first, budget, seed, tell).evolve()
