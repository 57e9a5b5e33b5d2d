"""The search's one entry."""

from collections.abc import Callable, Sequence

from solver.kernels.problem import Problem
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.districts import Districts
from solver.search.episodes import Annealer, Solution
from solver.search.population import Population, has_short_routes
from solver.search.starts import with_chains

# Larger instances are cooled once, in districts. That is thorough, but tries few fleets.
MOST_CLIENTS_WHOLE = 200
# Where their routes have at most so many stops, that cooling has this share of the budget, and set
# partitioning the rest.
_LONGEST_RECOMBINED, _COOLING_SHARE = 7, 0.55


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
    if is_large:
        first = Districts(annealer, first, budget, seed, tell).evolve(_cooling_share)
    return Population(annealer, first, budget, seed, tell, is_large=is_large).evolve()


def _cooling_share(early: Solution) -> float:
    return _COOLING_SHARE if has_short_routes(early, _LONGEST_RECOMBINED) else 1.0
