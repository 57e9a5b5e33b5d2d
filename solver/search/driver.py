"""The search's one entry."""

from collections.abc import Callable, Sequence

from solver.kernels.problem import Problem
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.districts import Districts
from solver.search.episodes import Annealer, Solution
from solver.search.population import Population
from solver.search.starts import with_chains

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
    annealer = Annealer(problem)
    is_large = annealer.size > MOST_CLIENTS_WHOLE
    first = annealer.completed(with_chains(annealer, start) if is_large else start, seed % 2**63)
    if first is None:
        return ()
    tell(first)
    strategy = Districts if is_large else Population
    return strategy(annealer, first, budget, seed, tell).evolve()
