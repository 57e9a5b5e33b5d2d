"""Searching a large instance: ever gentler annealing, of a few neighbouring routes at a time.

Districts share no route and no spare truck, so every core can have its own.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from random import Random

import numpy as np

from solver.kernels.problem import Array, client_count, restricted, with_counts
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.episodes import Annealer, Episode, Solution

# Each client is worked about `_ROUNDS` times.
_DISTRICT_CLIENTS, _ROUNDS = 100, 60
# An episode starts at a temperature that falls from hot to cold, and ends at `_DIP` of that.
_HOT, _COLD, _DIP = 1.0, 0.02, 0.2


@dataclass(frozen=True)
class _District:
    tours: list[Tour]
    skipped: list[int]
    most: Array
    """The trucks that it may use, by type."""
    total: int


class Districts:
    def __init__(
        self,
        annealer: Annealer,
        first: Solution,
        budget: Budget,
        seed: int,
        tell: Callable[[Solution], None],
    ) -> None:
        self.annealer, self.budget, self.tell, self.random = annealer, budget, tell, Random(seed)
        self.best, self.size = first, client_count(annealer.problem)
        self.cost_usd = {tour: annealer.cost_usd(tour) for tour in first.tours}
        self.idle = list(first.tours)
        served = {node for _, nodes in first.tours for node in nodes}
        self.skipped = [node for node in range(1, self.size + 1) if node not in served]
        self.spare = annealer.problem.trucks["max_count"] - self._mix(self.idle)
        self.spare_total = annealer.problem.rules.max_vehicles - len(self.idle)
        self.worked = np.zeros(self.size + 1)
        self.out = 0

    def evolve(self) -> tuple[Tour, ...]:
        self.budget.run(self._propose, self._absorb)
        return self.best.tours

    def _propose(self) -> Callable[[], tuple[_District, list[Tour]]] | None:
        wanted = _DISTRICT_CLIENTS * self.random.uniform(0.7, 1.3)
        if self.out and sum(len(nodes) for _, nodes in self.idle) < wanted / 2:
            return None
        district = self._district(wanted)
        clients = [node for _, nodes in district.tours for node in nodes] + district.skipped
        self.worked[clients] += 1
        self.out += 1
        rounds = _ROUNDS
        share = self.budget.total_iterations * len(clients) / self.size / rounds
        iterations = self.budget.take(min(max(share, 10 * len(clients)), 200 * len(clients)))
        hot, cold = _HOT, _COLD
        heat = hot * (cold / hot) ** self.budget.progress
        episode = Episode((), iterations, self.random.getrandbits(63), (heat, heat * _DIP))
        return partial(self._annealed, district, clients, episode, self._least(district))

    def _district(self, wanted: float) -> _District:
        """The routes nearest to one of the least worked clients."""
        free = [node for _, nodes in self.idle for node in nodes] + self.skipped
        centre = min(self.random.choices(free, k=5), key=lambda node: self.worked[node])
        apart_usd = self.annealer.apart_usd[centre]

        def remoteness(tour: Tour) -> float:
            legs_usd = apart_usd[list(tour[1])]
            return float(legs_usd.min() + legs_usd.mean()) * self.random.uniform(1, 1.5)

        self.idle.sort(key=remoteness, reverse=True)
        tours: list[Tour] = []
        while self.idle and (len(tours) < 3 or sum(len(nodes) for _, nodes in tours) < wanted):
            tours.append(self.idle.pop())
        self.skipped.sort(key=lambda node: apart_usd[node] * self.random.uniform(1, 2))
        skipped, self.skipped = self.skipped[:30], self.skipped[30:]
        lent, lent_total = (self.spare + 1) // 2, (self.spare_total + 1) // 2
        self.spare, self.spare_total = self.spare - lent, self.spare_total - lent_total
        return _District(tours, skipped, self._mix(tours) + lent, len(tours) + lent_total)

    def _least(self, district: _District) -> Array:
        """Only routes that no other district holds can be counted on to meet the minimums."""
        owed = self.annealer.problem.trucks["min_count"] - self._mix(self.idle)
        return np.asarray(np.clip(owed, 0, self._mix(district.tours)))

    def _annealed(
        self, district: _District, clients: list[int], episode: Episode, least: Array
    ) -> tuple[_District, list[Tour]]:
        started = time.monotonic()
        problem = restricted(self.annealer.problem, clients)
        annealer = Annealer(
            with_counts(problem, least, district.most, min(district.total, len(clients)))
        )
        annealer.leg_usd = self.annealer.leg_usd
        local = {node: index for index, node in enumerate(clients, start=1)}
        start = [(kind, tuple(local[node] for node in nodes)) for kind, nodes in district.tours]
        episode = replace(episode, start=start, may_overload=not district.skipped)
        found = annealer.run(episode, self.budget.clock.is_up).best
        self.budget.record(episode.iterations, time.monotonic() - started)
        if found.cost_usd == np.inf or found.served < len(clients) - len(district.skipped):
            return district, district.tours
        return district, [
            (kind, tuple(clients[i - 1] for i in nodes)) for kind, nodes in found.tours
        ]

    def _absorb(self, result: tuple[_District, list[Tour]]) -> None:
        district, tours = result
        self.out -= 1
        had = {node for tour in district.tours for node in tour[1]}.union(district.skipped)
        self.skipped += sorted(had.difference(*(nodes for _, nodes in tours)))
        self.idle += tours
        self.spare = self.spare + district.most - self._mix(tours)
        self.spare_total += district.total - len(tours)
        for tour in district.tours:
            del self.cost_usd[tour]
        self.cost_usd |= {tour: self.annealer.cost_usd(tour) for tour in tours}
        skips = self.size - sum(len(nodes) for _, nodes in self.cost_usd)
        total_usd = sum(self.cost_usd.values()) + skips * self.annealer.problem.rules.skip_usd
        if total_usd < self.best.cost_usd - 1e-9:
            self.best = Solution(total_usd, tuple(sorted(self.cost_usd)))
            self.tell(self.best)

    def _mix(self, tours: list[Tour]) -> Array:
        kinds = np.array([kind for kind, _ in tours], int)
        return np.bincount(kinds, minlength=len(self.annealer.problem.trucks))
