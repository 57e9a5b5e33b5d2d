"""One annealing run: a start and a cooling schedule in, its best solution and routes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solver.kernels.pricing import SLACK, price
from solver.kernels.problem import HOURS, MILES, Array, Problem, client_count, with_counts
from solver.model.instance import NO_ROAD
from solver.model.tours import Tour
from solver.search.anneal import anneal
from solver.search.state import Routing, Work, empty_routing, empty_work

Mix = tuple[int, ...]

_NEIGHBOURS = 80
_CHUNK_ITERATIONS = 1000
_REPAIRS = 4
# In typical legs: how far above the best a solution's routes are still pooled, and the first and
# least price of overloading by one average client.
_POOL_MARGIN, _FIRST_OVERLOAD, _LEAST_OVERLOAD = 2.0, 10.0, 0.5


@dataclass(frozen=True)
class Solution:
    cost_usd: float
    """The objective, plus the price of each client left out."""
    tours: tuple[Tour, ...]

    def mix(self, kinds: int) -> Mix:
        used = [kind for kind, _ in self.tours]
        return tuple(used.count(kind) for kind in range(kinds))

    @property
    def served(self) -> int:
        return sum(len(nodes) for _, nodes in self.tours)


@dataclass(frozen=True)
class Episode:
    start: Sequence[Tour]
    iterations: int
    seed: int
    heat: tuple[float, float] = (0.0, 0.0)
    """First and last temperature, in units of a typical leg's cost."""
    mix: Mix | None = None
    """If given, only these trucks are on hand, and they are free."""
    may_overload: bool = True


@dataclass(frozen=True)
class EpisodeResult:
    best: Solution
    """Its cost is infinite if every solution met was overloaded."""
    pooled: dict[int, tuple[float, Tour]] = field(default_factory=dict)
    """Good routes met on the way, with their running costs, by a hash of type and clients."""


class Annealer:
    """A problem, with what its episodes share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def apart_usd(self) -> Array:
        """The cheaper direction between each two nodes, for an average truck."""
        legs, trucks = self.problem.legs, self.problem.trucks
        cost_usd = legs[..., HOURS] * (trucks["usd_per_h"].mean() + 1e-9)
        cost_usd += legs[..., MILES] * trucks["usd_per_mi"].mean()
        return np.asarray(np.minimum(cost_usd, cost_usd.T))

    @cached_property
    def neighbours(self) -> Array:
        """For each client: itself, then the nearest others."""
        apart_usd = self.apart_usd[:, 1:].copy()
        np.fill_diagonal(apart_usd[1:], -1.0)
        count = min(_NEIGHBOURS, apart_usd.shape[1])
        nearest = np.argpartition(apart_usd, count - 1, axis=1)[:, :count]
        order = np.take_along_axis(apart_usd, nearest, 1).argsort(axis=1, kind="stable")
        return np.take_along_axis(nearest, order, 1) + 1

    @cached_property
    def leg_usd(self) -> float:
        """The cost of a typical leg, which scales temperatures."""
        clients = np.arange(1, len(self.neighbours))[:, None]
        near = np.column_stack([self.neighbours[1:, 1:12], np.zeros_like(clients)])
        has_road = self.problem.legs[clients, near, HOURS] < NO_ROAD
        typical_usd = self.apart_usd[clients, near][has_road].sum() / max(1, has_road.sum())
        return float(max(typical_usd, 1e-3 * self.problem.trucks["capex_usd"].mean(), 1e-6))

    def cost_usd(self, tour: Tour) -> float:
        kind, nodes = tour
        return price(self.problem, kind, np.array(nodes, np.uint32), np.empty(len(nodes)))

    def run(self, episode: Episode, halted: Callable[[], bool]) -> EpisodeResult:
        problem = self.problem
        if episode.mix is not None:
            total = problem.rules.max_vehicles
            problem = with_counts(
                problem, problem.trucks["min_count"], np.array(episode.mix), total
            )
        trial, current, best = (empty_routing(problem) for _ in range(3))
        _load(trial, episode.start)
        work = self._work(episode)
        anneal(problem, trial, current, best, work, 0)
        chunks = max(1, episode.iterations // _CHUNK_ITERATIONS)
        for _ in range(chunks):
            if halted() or not episode.iterations:
                break
            anneal(problem, trial, current, best, work, -(-episode.iterations // chunks))
        # Overload that has outlasted the cooling is now priced out.
        for _ in range(_REPAIRS):
            if halted() or not episode.iterations or not _is_overloaded(problem, current):
                break
            work.scalars["least_overload_usd_per_kwh"] = 3 * work.scalars["overload_usd_per_kwh"]
            anneal(problem, trial, current, best, work, 1 + episode.iterations // 20)
        found = Solution(float(work.scalars["best_usd"][0]), _tours(best))
        return EpisodeResult(found, _pooled(work))

    def _work(self, episode: Episode) -> Work:
        work = empty_work(self.problem, self.neighbours, episode.seed)
        scalars, (first, last) = work.scalars, episode.heat
        scalars["temperature_usd"] = first * self.leg_usd
        scalars["cooling"] = (last / first) ** (1 / episode.iterations) if first else 1.0
        scalars["capex_share"] = episode.mix is None
        scalars["pool_margin_usd"] = _POOL_MARGIN * self.leg_usd
        if episode.may_overload:
            mean_kwh = self.problem.sites["energy_kwh"].sum() / client_count(self.problem)
            usd_per_kwh = self.leg_usd / max(mean_kwh, 1e-9)
            scalars["overload_usd_per_kwh"] = _FIRST_OVERLOAD * usd_per_kwh
            scalars["least_overload_usd_per_kwh"] = _LEAST_OVERLOAD * usd_per_kwh
            scalars["overload_step"] = min(0.05, max(0.002, 10 / max(1, episode.iterations)))
        else:
            scalars["overload_usd_per_kwh"] = 1e7 * self.problem.rules.skip_usd
        return work


def _is_overloaded(problem: Problem, routing: Routing) -> bool:
    routes = routing.routes
    return bool((routes["load_kwh"] > problem.trucks["capacity_kwh"][routes["kind"]] + SLACK).any())


def _load(routing: Routing, tours: Sequence[Tour]) -> None:
    for slot, (kind, nodes) in enumerate(tours):
        routing.visits[slot, : len(nodes)] = nodes
        routing.routes["kind"][slot], routing.routes["length"][slot] = kind, len(nodes)
        routing.counts[kind] += 1


def _tours(routing: Routing) -> tuple[Tour, ...]:
    routes = enumerate(routing.routes[["kind", "length"]].tolist())
    return tuple(
        sorted(
            (kind, tuple(routing.visits[s, :size].tolist())) for s, (kind, size) in routes if size
        )
    )


def _pooled(work: Work) -> dict[int, tuple[float, Tour]]:
    used = np.flatnonzero(work.pooled["length"])
    rows = zip(work.pooled[used].tolist(), work.pooled_visits[used].tolist(), strict=True)
    return {key: (usd, (kind, tuple(visits[:size]))) for (key, kind, size, usd), visits in rows}
