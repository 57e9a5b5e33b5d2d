"""Searching a large instance: one long cooling, shared out among districts of whole routes.

Each round cuts the plan anew into districts, which share no route and no spare truck, so that every
core can anneal its own.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from solver.kernels.problem import Array, restricted, with_counts
from solver.model.tours import Tour
from solver.search.budget import Budget
from solver.search.episodes import STRICT_SHARE, Annealer, Episode, Penalties, Solution
from solver.search.starts import spare_trucks

# Clients in a district. Large ones have fewer borders; small ones suit the cache and more cores.
_FEWEST_CLIENTS = 80
_MOST_CLIENTS = 400
# More rounds move the borders more often, and spend more time in setting districts up.
_ROUNDS = 60
_LEAST_ITERATIONS_PER_CLIENT = 10
# The first rounds keep every limit, so that a solve cut short still has a fair plan.
_FIRST_ROUNDS = 2
# The first and last temperature, in typical legs. Heat reshapes the plan; cold polishes it.
_HOT = 1.2
_COLD = 0.025
# Cooling follows this power of progress. A higher one stays hot for longer, and polishes less.
_COOLING_POWER = 2
# Until this share of the budget, rounds hand on broken routes, which lets tight loads be repacked.
# More of them, or a later end, need more time to mend; so it takes many iterations a client.
_LAX_UNTIL = 0.65
_FIRST_LAXITY = 0.15
_LAX_ITERATIONS_PER_CLIENT = 300
# From this share on, a round must improve on the best plan, and no longer wanders from it.
_POLISH_FROM = 0.93
# How often a client that is left out joins the nearest district; another may have the room for it.
_NEAREST_CHANCE = 0.9


@dataclass(frozen=True)
class _District:
    tours: dict[Tour, float]
    """With their costs, which are infinite for those that break a limit."""
    left_out: list[int]
    least: Array
    most: Array
    """The trucks that it may use, by type."""
    room: int
    """How many more trucks than now may leave a depot."""


class Districts:
    """Improves `first` for as long as the budget lasts. `tell` hears of each new best."""

    def __init__(
        self,
        annealer: Annealer,
        first: Solution,
        budget: Budget,
        seed: int,
        tell: Callable[[Solution], None],
    ) -> None:
        self.annealer = annealer
        self.budget = budget
        self.tell = tell
        self.random = Random(seed)
        self.best = self.current = first
        self.penalties: Penalties | None = None
        self.rounds = 0
        self.share = 1.0

    def begin(self) -> Solution:
        """Runs the first rounds, whose result shows what the routes will be like."""
        self._run(_FIRST_ROUNDS)
        return self.current

    def cool(self, share: float) -> Solution:
        """Goes on until that share of the budget is used, and gives the best solution."""
        self.share = share
        self._run(math.inf)
        return self.best

    def _run(self, most_rounds: float) -> None:
        with ThreadPoolExecutor(self.budget.threads, "search") as pool:
            while self.rounds < most_rounds and (progress := self.budget.progress / self.share) < 1:
                if progress >= _POLISH_FROM:
                    self.current = self.best
                districts = list(self._districts())
                episodes = self._episodes(districts, progress)
                tours_usd: dict[Tour, float] = {}
                for found, penalties in pool.map(self._annealed, districts, episodes):
                    tours_usd |= found
                    self.penalties = penalties or self.penalties
                self.current = self.annealer.solution_of(tours_usd)
                self.rounds += 1
                if self.current.cost_usd < self.best.cost_usd - 1e-9:
                    self.best = self.current
                    self.tell(self.best)

    def _episodes(self, districts: list[_District], progress: float) -> list[Episode]:
        size = self.annealer.size
        total = self.share * self.budget.total_iterations
        wanted = max(total / _ROUNDS, _LEAST_ITERATIONS_PER_CLIENT * size) / len(districts)
        heat = _HOT * (_COLD / _HOT) ** (progress**_COOLING_POWER)
        is_short = self.current.missing > 0
        is_lax = (
            self.rounds >= _FIRST_ROUNDS
            and not is_short
            and total > _LAX_ITERATIONS_PER_CLIENT * size
        )
        laxity = is_lax * _FIRST_LAXITY * max(0.0, 1 - progress / _LAX_UNTIL)
        is_wandering = is_lax and progress < _POLISH_FROM
        return [
            Episode(
                (),
                self.budget.take(wanted),
                self.random.getrandbits(63),
                (heat, heat if is_wandering else _COLD / 2),
                is_strict=is_short and self.random.random() < STRICT_SHARE,
                laxity=(laxity, laxity),
                wanders=is_wandering,
                penalties=self.penalties,
            )
            for _ in districts
        ]

    def _districts(self) -> Iterator[_District]:
        annealer = self.annealer
        current = self.current
        lanes = self.budget.lanes
        count = lanes * math.ceil(annealer.size / _MOST_CLIENTS / lanes)
        count = max(1, min(count, annealer.size // _FEWEST_CLIENTS, len(current.tours) // 2))
        groups = list(self._split(list(current.tours), count))
        self.random.shuffle(groups)
        group_of = {
            n: g for g, tours in enumerate(groups) for t in tours for n in annealer.clients(t)
        }
        served = np.array(list(group_of), int)
        left_out = [list[int]() for _ in groups]
        for node in range(1, annealer.size + 1):
            if node not in group_of:
                is_near = len(served) and self.random.random() < _NEAREST_CHANCE
                near = served[annealer.apart_usd[node, served].argmin()] if is_near else -1
                left_out[group_of.get(near, 0)].append(node)
        tours_usd = dict(zip(current.tours, current.tours_usd, strict=True))
        spare, room = spare_trucks(annealer, current.tours)
        surplus = annealer.mix(current.tours) - annealer.data.trucks["min_count"][: len(spare)]
        for index, tours in enumerate(groups):
            mix = annealer.mix(tours)
            turn = len(groups) - 1 - index
            least = np.maximum(0, mix - (surplus + turn) // len(groups))
            most = mix + (spare + turn) // len(groups)
            priced = {tour: tours_usd[tour] for tour in tours}
            yield _District(priced, left_out[index], least, most, (room + turn) // len(groups))

    def _split(self, tours: list[Tour], count: int) -> Iterator[list[Tour]]:
        """Cuts the tours into groups of about equal size, along lines between random clients."""
        if count == 1 or len(tours) < 2:
            yield tours
            return
        one, other = (self.random.choice(tour[1]) for tour in self.random.sample(tours, 2))
        side_usd = (
            self.annealer.apart_usd[one] ** 2 - self.annealer.apart_usd[other] ** 2
        ).tolist()
        tours.sort(key=lambda tour: sum(side_usd[node] for node in tour[1]) / len(tour[1]))
        stops = np.cumsum([len(nodes) for _, nodes in tours])
        cut = 1 + int(np.abs(stops[:-1] - stops[-1] * (count // 2) / count).argmin())
        yield from self._split(tours[:cut], count // 2)
        yield from self._split(tours[cut:], count - count // 2)

    def _annealed(
        self, district: _District, episode: Episode
    ) -> tuple[dict[Tour, float], Penalties | None]:
        """The district's new tours, and the prices that its penalties came to."""
        started = time.monotonic()
        whole = self.annealer
        clients = [node for tour in district.tours for node in whole.clients(tour)]
        clients += district.left_out
        total = whole.problem.rules.max_vehicles - spare_trucks(whole, list(district.tours))[1]
        problem = restricted(whole.problem, clients)
        problem = with_counts(problem, district.least, district.most, total + district.room)
        nodes = [0, *clients, *range(whole.size + 1, len(whole.problem.legs))]
        local = {node: index for index, node in enumerate(nodes)}
        start = [(base, tuple(local[node] for node in tour)) for base, tour in district.tours]
        annealer = Annealer(problem, whole.leg_usd)
        result = annealer.run(replace(episode, start=start), self.budget.clock.is_up)
        self.budget.record(episode.iterations, time.monotonic() - started)
        found = result.best
        penalties = None if episode.is_strict else result.penalties
        if found is None or found.missing > whole.data.sites["required"][district.left_out].sum():
            return district.tours, None
        tours = ((base, tuple(nodes[index] for index in tour)) for base, tour in found.tours)
        return dict(zip(tours, found.tours_usd, strict=True)), penalties
