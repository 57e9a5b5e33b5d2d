"""Searching a large instance: ever gentler annealing, of a few neighbouring routes at a time.

Districts share no route and no spare truck, so every core can have its own.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from random import Random

import numpy as np

from solver.kernels.problem import Array, restricted, with_counts
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.episodes import Annealer, Episode, EpisodeResult, Penalties, Solution
from solver.search.starts import spare_trucks

_DISTRICT_CLIENTS, _ROUNDS = 120, 60
_HOT, _COLD, _DIP = 1.0, 0.02, 0.7
_FORGET = 0.9


@dataclass(frozen=True)
class _District:
    tours: list[Tour]
    left_out: list[int]
    least: Array
    most: Array
    """The trucks that it may use, by type."""
    lent_room: int
    """How many more trucks than now may leave a depot."""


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
        self.best, self.size = first, annealer.size
        self.tours_usd = dict(zip(first.tours, first.tours_usd, strict=True))
        self.idle = list(first.tours)
        served = {node for _, nodes in first.tours for node in nodes}
        self.left_out = [node for node in range(1, self.size + 1) if node not in served]
        self.spare, self.room = spare_trucks(annealer, self.idle)
        self.worked = np.zeros(self.size + 1)
        self.penalties: Penalties | None = None
        self.out = 0

    def evolve(self) -> tuple[Tour, ...]:
        self.budget.run(self._propose, self._absorb)
        return self.best.tours

    def _propose(self) -> Callable[[], tuple[_District, EpisodeResult]] | None:
        wanted = _DISTRICT_CLIENTS * self.random.uniform(0.7, 1.3)
        if self.out and sum(len(nodes) for _, nodes in self.idle) < wanted / 2:
            return None
        district = self._district(wanted)
        clients = [node for tour in district.tours for node in self.annealer.clients(tour)]
        clients += district.left_out
        self.worked[clients] += 1
        self.out += 1
        share = self.budget.total_iterations * len(clients) / self.size / _ROUNDS
        iterations = self.budget.take(min(max(share, 10 * len(clients)), 2000 * len(clients)))
        progress = self.budget.progress
        heat = _HOT * (_COLD / _HOT) ** progress
        is_short = self.annealer.data.sites["required"][district.left_out].any()
        episode = Episode(
            (),
            iterations,
            self.random.getrandbits(63),
            (heat, heat * _DIP),
            is_strict=bool(is_short and self.random.random() < 0.7),
            forgets=progress < _FORGET,
            penalties=self.penalties,
        )
        return partial(self._annealed, district, clients, episode)

    def _district(self, wanted: float) -> _District:
        """The routes nearest to one of the least worked clients."""
        annealer = self.annealer
        free = [node for tour in self.idle for node in annealer.clients(tour)] + self.left_out
        centre = min(self.random.choices(free, k=5), key=lambda node: self.worked[node])
        apart_usd = annealer.apart_usd[centre].tolist()

        def remoteness(tour: Tour) -> float:
            legs_usd = [apart_usd[node] for node in annealer.clients(tour)]
            return float(min(legs_usd) + sum(legs_usd) / len(legs_usd)) * self.random.uniform(
                1, 1.5
            )

        self.idle.sort(key=remoteness, reverse=True)
        tours: list[Tour] = []
        while self.idle and (len(tours) < 3 or wanted > 0):
            tours.append(self.idle.pop())
            wanted -= len(tours[-1][1])
        self.left_out.sort(key=lambda node: apart_usd[node] * self.random.uniform(1, 2))
        left_out, self.left_out = self.left_out[:30], self.left_out[30:]
        lent, lent_room = (self.spare + 1) // 2, (self.room + 1) // 2
        self.spare, self.room = self.spare - lent, self.room - lent_room
        # Only routes that no other district holds can be counted on to meet the minimums.
        mix, minimums = annealer.mix(tours), annealer.data.trucks["min_count"][: len(lent)]
        least = np.clip(minimums - annealer.mix(self.idle), 0, mix)
        return _District(tours, left_out, least, mix + lent, lent_room)

    def _annealed(
        self, district: _District, clients: list[int], episode: Episode
    ) -> tuple[_District, EpisodeResult]:
        started, whole = time.monotonic(), self.annealer
        total = whole.problem.rules.max_vehicles - spare_trucks(whole, district.tours)[1]
        problem = restricted(whole.problem, clients)
        problem = with_counts(problem, district.least, district.most, total + district.lent_room)
        nodes = [0, *clients, *range(self.size + 1, len(whole.problem.legs))]
        local = {node: index for index, node in enumerate(nodes)}
        start = [(base, tuple(local[node] for node in tour)) for base, tour in district.tours]
        annealer = Annealer(problem, whole.leg_usd)
        result = annealer.run(replace(episode, start=start), self.budget.clock.is_up)
        self.budget.record(episode.iterations, time.monotonic() - started)
        found, penalties = result.best, None if episode.is_strict else result.penalties
        if found is None or found.missing > whole.data.sites["required"][district.left_out].sum():
            return district, EpisodeResult(None)
        tours = tuple((base, tuple(nodes[index] for index in tour)) for base, tour in found.tours)
        return district, EpisodeResult(replace(found, tours=tours), penalties)

    def _absorb(self, outcome: tuple[_District, EpisodeResult]) -> None:
        (district, result), annealer = outcome, self.annealer
        tours = list(result.best.tours) if result.best else district.tours
        self.out -= 1
        self.penalties = result.penalties or self.penalties
        had = {node for tour in district.tours for node in annealer.clients(tour)}
        self.left_out += sorted(had.union(district.left_out).difference(*(t[1] for t in tours)))
        self.idle += tours
        self.spare = self.spare + district.most - annealer.mix(tours)
        self.room += district.lent_room + spare_trucks(annealer, tours)[1]
        self.room -= spare_trucks(annealer, district.tours)[1]
        if result.best:
            for tour in district.tours:
                del self.tours_usd[tour]
            self.tours_usd.update(zip(tours, result.best.tours_usd, strict=True))
            found = annealer.solution_of(self.tours_usd)
            if found.cost_usd < self.best.cost_usd - 1e-9:
                self.best = found
                self.tell(found)
