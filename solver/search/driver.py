"""The search's one entry."""

from collections.abc import Callable, Sequence

from solver.kernels.problem import Problem
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.districts import Districts
from solver.search.episodes import Annealer, Solution
from solver.search.population import Population, has_short_routes
from solver.search.starts import with_chains

# Larger instances begin with one long cooling, in districts. It is thorough, but tries few fleets.
MOST_CLIENTS_WHOLE = 200
# Where their routes have at most so many stops, that cooling has this share of the budget, and
# column generation the rest.
_LONGEST_GENERATED = 7
_SHARE_BEFORE_COLUMNS = 0.4
# Otherwise, up to this size and given so many iterations a client, it has this share, and a
# population the rest. With fewer, the population's episodes are too short to match the cooling.
_MOST_CLIENTS_BRED = 600
_ITERATIONS_TO_BREED = 7000
_SHARE_BEFORE_BREEDING = 0.26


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
    if not is_large:
        return Population(annealer, first, budget, seed, tell, is_large=False).evolve()
    districts = Districts(annealer, first, budget, seed, tell)
    cooled = districts.evolve(lambda early: _cooling_share(early, annealer.size, budget))
    is_large = districts.share != _SHARE_BEFORE_BREEDING
    return Population(annealer, cooled, budget, seed, tell, is_large=is_large).evolve()


def _cooling_share(early: Solution, size: int, budget: Budget) -> float:
    if has_short_routes(early, _LONGEST_GENERATED):
        return _SHARE_BEFORE_COLUMNS
    is_ample = budget.total_iterations >= _ITERATIONS_TO_BREED * size
    return _SHARE_BEFORE_BREEDING if is_ample and size <= _MOST_CLIENTS_BRED else 1.0
