"""Searching a whole instance: a few good solutions, reheated, crossed and given other fleets."""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from random import Random

import numpy as np

from solver.kernels.problem import with_counts
from solver.linear.highs import HighsSession
from solver.linear.partition import partition
from solver.linear.program import MipLimits
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.episodes import Annealer, Episode, EpisodeResult, Mix, Solution
from solver.search.starts import crossed, nearby_mix, refitted

_EPISODES, _MEMBERS = 70, 8
# Temperatures, in typical legs: of a fresh start, of a restart, and at the end of either.
_HOT, _WARM, _COLD = 3.0, 0.35, 0.03
# The share of the budget for fresh starts; then the shares of restarts that remix or cross.
_FRESH_SHARE, _REMIX_SHARE, _CROSS_SHARE = 0.25, 0.25, 0.5
# At first, members differ in at least this share of their legs.
_LEAST_DIFFERENCE = 0.2
# Set partitioning runs at these points of the budget, where routes have at most so many stops.
_RECOMBINE_AT, _SHORT_ROUTE = (0.4, 0.55, 0.7, 0.85, 0.93), 10
_MOST_POOLED, _MOST_PARTITIONED = 8000, 500


class Population:
    def __init__(
        self,
        annealer: Annealer,
        first: Solution,
        budget: Budget,
        seed: int,
        tell: Callable[[Solution], None],
    ) -> None:
        self.annealer, self.budget, self.tell, self.random = annealer, budget, tell, Random(seed)
        self.members = [first]
        self.pooled: dict[int, tuple[float, Tour]] = {}
        self.merit_usd: dict[int, float] = {}
        self.tries: Counter[Mix] = Counter()
        self.recombine_at = list(_RECOMBINE_AT)
        self.recombinations = 0
        self.episodes = 0

    def evolve(self) -> tuple[Tour, ...]:
        self.budget.run(self._propose, self._absorb)
        return tuple(self._best_routes(15 * self.annealer.size))

    def _propose(self) -> Callable[[], EpisodeResult]:
        best, progress = self.members[0], self.budget.progress
        if self.recombine_at and progress >= self.recombine_at[0]:
            self.recombine_at = [at for at in self.recombine_at if at > progress]
            self.recombinations += 1
            # Long routes seldom fit together, and a few clients do not need it.
            if 30 < sum(len(nodes) for _, nodes in best.tours) <= _SHORT_ROUTE * len(best.tours):
                routes = self._best_routes(_MOST_POOLED)
                return partial(self._recombined, routes, best, self.recombinations % 2 == 1)
        self.episodes += 1
        return partial(self._timed, self._episode())

    def _episode(self) -> Episode:
        annealer, random, progress = self.annealer, self.random, self.budget.progress
        size, seed = annealer.size, random.getrandbits(63)
        wanted = max(30.0 * size, min(self.budget.total_iterations / _EPISODES, 1500 * size))
        # Broken limits would hide that the fleet is too small, so they are seldom allowed then.
        is_strict = self.members[0].missing > 0 and random.random() < 0.7
        episode = partial(Episode, seed=seed, is_strict=is_strict)
        if self.episodes <= 2:
            return episode(self.members[0].tours, self.budget.take(wanted / 4), heat=(1.0, 0.03))
        if progress < _FRESH_SHARE:
            return episode((), self.budget.take(2 * wanted), heat=(_HOT, _COLD))
        iterations, parent, move = self.budget.take(wanted), self._parent(), random.random()
        heat = (_WARM * 2 ** random.uniform(-1, 1), _COLD)
        if move < _REMIX_SHARE and (mix := nearby_mix(annealer, parent.tours, self.tries, random)):
            self.tries[mix] += 1
            return episode(refitted(annealer, parent.tours, mix), iterations, heat=heat, mix=mix)
        if move < _REMIX_SHARE + _CROSS_SHARE and len(self.members) > 1:
            other = random.choice([member for member in self.members if member is not parent])
            return episode(crossed(annealer, other, parent, random), iterations, heat=heat)
        return episode(parent.tours, iterations, heat=heat)

    def _parent(self) -> Solution:
        """The best are favoured more as time runs out."""
        rank = self.random.random() ** (1 + 3 * self.budget.progress**2)
        return self.members[int(rank * len(self.members))]

    def _timed(self, episode: Episode) -> EpisodeResult:
        started = time.monotonic()
        outcome = self.annealer.run(episode, self.budget.clock.is_up)
        self.budget.record(episode.iterations, time.monotonic() - started)
        return outcome

    def _absorb(self, outcome: EpisodeResult) -> None:
        found = outcome.best
        if found is None:
            return
        for key, route in outcome.pooled.items():
            self.pooled[key] = min(route, self.pooled.get(key, route))
            self.merit_usd[key] = min(found.cost_usd, self.merit_usd.get(key, np.inf))
        if len(self.pooled) > 2 * _MOST_POOLED:
            self._best_routes(_MOST_POOLED)
        if found.cost_usd < self.members[0].cost_usd - 1e-9:
            self.tell(found)
        self.members = _varied([*self.members, found], self.budget.progress)

    def _best_routes(self, most: int) -> dict[Tour, float]:
        """Trims the pool to the routes of the best episodes, and gives their costs."""
        keys = sorted(self.pooled, key=lambda key: self.merit_usd[key])[:most]
        self.pooled = {key: self.pooled[key] for key in keys}
        self.merit_usd = {key: self.merit_usd[key] for key in keys}
        routes = {tour: usd for usd, tour in self.pooled.values()}
        for member in self.members:
            routes.update(zip(member.tours, member.tours_usd, strict=True))
        return routes

    def _recombined(
        self, routes: dict[Tour, float], best: Solution, keeps_mix: bool
    ) -> EpisodeResult:
        """With the mix held, the relaxation is tighter and so picks out better routes."""
        clock, annealer, problem = self.budget.clock, self.annealer, self.annealer.problem
        if keeps_mix:
            is_under_way = problem.bases["is_under_way"][: len(problem.trucks)]
            mix = np.maximum(annealer.mix(best.tours), is_under_way)
            problem = with_counts(problem, mix, mix, mix.sum())
            routes = {tour: usd for tour, usd in routes.items() if mix[annealer.kind_of[tour[0]]]}
        limits = MipLimits(clock if self.budget.counted else clock.share(0.2), nodes=200)
        tours, _ = partition(problem, routes, best.tours, HighsSession, limits, _MOST_PARTITIONED)
        return EpisodeResult(annealer.completed(tours or best.tours))


def _varied(solutions: list[Solution], progress: float) -> list[Solution]:
    """The best, less those too like a better one. The bar for being different falls with time."""
    kept: dict[Solution, set[tuple[int, int]]] = {}
    for solution in sorted(solutions, key=lambda s: s.cost_usd):
        legs = {
            (min(leg), max(leg)) for _, nodes in solution.tours for leg in pairwise((0, *nodes, 0))
        }
        least = max(1, _LEAST_DIFFERENCE * (1 - progress) * len(legs))
        if not kept or all(len(legs - other) >= least for other in kept.values()):
            kept[solution] = legs
    return list(kept)[:_MEMBERS]
