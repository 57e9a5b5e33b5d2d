"""Column generation at one node, with the duals smoothed towards the best seen (Wentges 1997)."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.clock import Clock
from solver.linear.backend import Backend
from solver.problem import Array
from solver.proof.board import Board
from solver.proof.branches import Node
from solver.proof.labels import Network
from solver.proof.master import Master, Relaxed
from solver.proof.mixes import Mixes
from solver.proof.networks import Level, Networks
from solver.proof.pricer import Effort, Priced, path_costs_usd, price_fully, price_quickly, with_arc_costs
from solver.tours import Tour

_HASTY, _CAREFUL = Effort(labels=2, arcs=12), Effort(labels=10, arcs=24)
_ATTEMPTS = ((_HASTY, 0.8), (_CAREFUL, 0.8), (_HASTY, 0.0), (_CAREFUL, 0.3), (None, 0.6), (None, 0.0))
_INHERITED_COLUMNS = 12


@dataclass
class Workshop:
    """What every node's solve shares."""

    networks: Networks
    board: Board
    backend: Backend
    mixes: Mixes
    clock: Clock
    pool: Executor
    rounds_left: float
    """Where work is counted rather than timed, the rounds of pricing that remain."""

    @property
    def is_spent(self) -> bool:
        return self.clock.is_up() or self.rounds_left <= 0


class Settled(NamedTuple):
    node: Node
    """With its bound raised."""
    flows: dict[Tour, float] | None
    """None if it was pruned or could not be finished."""


class Generation:
    def __init__(self, shop: Workshop, node: Node, on_bound: Callable[[float], None]) -> None:
        self.shop, self.node, self.on_bound = shop, node, on_bound
        problem = shop.networks.problem
        self.allowed = node.allowed_arcs(len(problem.sites))
        self.kinds = np.flatnonzero(node.most[:-1]).tolist()
        self.bound_usd, self.centre, self.centre_usd = node.bound_usd, node.duals, -np.inf
        self.penalty_usd = shop.board.standing.objective_usd + 1
        self.proven_usd = -np.inf
        self.last_call = shop.clock.share(0.75)
        self.proof: tuple[Master, Array, Array] | None = None
        """The duals of the best complete pricing, and the floors that it found."""

    @property
    def has_stalled(self) -> bool:
        """Whether this solve closed little of the node's gap."""
        start_usd = self.node.bound_usd
        return self.bound_usd - start_usd < 0.05 * (self.shop.board.cutoff_usd - start_usd)

    def settle(self) -> Settled:
        tours, relaxed = self.node.columns, None
        for _ in range(4):
            standing, problem = self.shop.board.standing, self.shop.networks.problem
            master = Master(problem, self.node, standing.skips, self.shop.backend.open, self.penalty_usd)
            master.add(*self.priced({*tours, *standing.tours}, self.node.level))
            relaxed = self._converge(master)
            if relaxed is None or not relaxed.is_artificial:
                break
            tours, self.penalty_usd, relaxed = tuple(master.tours), self.penalty_usd * 30, None
        node = replace(self.node, bound_usd=self.bound_usd, duals=self.centre)
        if relaxed is None:
            return Settled(replace(node, columns=tuple(master.tours)), None)
        reduced_usd = master.cost_usd - relaxed.duals @ master.columns(master.tours) if master.tours else np.zeros(0)
        best = reduced_usd.argsort(kind="stable")[: _INHERITED_COLUMNS * master.size]
        return Settled(replace(node, columns=tuple(master.tours[i] for i in best)), relaxed.flows)

    def teach_mixes(self) -> None:
        """Prices the types that this node lacks too, so that its duals bound other mixes."""
        if self.proof is None:
            return
        master, duals, floor_usd = self.proof
        for kind in np.flatnonzero(self.shop.networks.problem.trucks["max_count"]).tolist():
            if kind not in self.kinds:
                bar_usd = self._priced(master, duals, kind, _CAREFUL, 1e7).least_usd
                floor_usd[kind] = self._priced(master, duals, kind, None, bar_usd).floor_usd
        self.shop.mixes.add(master.base_usd(duals), floor_usd)

    def priced(self, tours: Iterable[Tour], level: Level) -> tuple[list[Tour], Array]:
        """Those that are routes at this node and level, with their costs."""
        ordered, kept, costs_usd = sorted(tours), [], [np.zeros(0)]
        for kind in self.kinds:
            paths = [nodes for its_kind, nodes in ordered if its_kind == kind]
            cost_usd = path_costs_usd(self._network(kind, level, 0.0), paths)
            kept += [(kind, paths[index]) for index in np.flatnonzero(cost_usd < np.inf)]
            costs_usd.append(cost_usd[cost_usd < np.inf])
        return kept, np.concatenate(costs_usd)

    def _converge(self, master: Master) -> Relaxed | None:
        while not self.shop.is_spent and (relaxed := master.solve(self.shop.clock)):
            if self.centre is None:
                self.centre = master.first_duals(self.shop.board.standing.tours, relaxed.duals)
            for effort, smoothing in self._attempts():
                duals = smoothing * self.centre + (1 - smoothing) * relaxed.duals
                found, is_complete = self._price(master, duals, effort)
                if self.bound_usd >= self.shop.board.cutoff_usd or (effort is None and not is_complete):
                    return None
                if self._is_close(relaxed):
                    return relaxed
                if self._add_improving(master, found, relaxed):
                    break
            else:
                return relaxed
        return None

    def _attempts(self) -> tuple[tuple[Effort | None, float], ...]:
        """Efforts and smoothings to try in turn. Before time runs out, a bound is made sure of."""
        if self.last_call.is_up():
            self.last_call = self.shop.clock.share(0.6)
            return ((None, 1.0), *_ATTEMPTS)
        return _ATTEMPTS

    def _is_close(self, relaxed: Relaxed) -> bool:
        """Whether branching would now gain more than finishing. Only a fractional answer can wait."""
        shortfall_usd, gap_usd = relaxed.cost_usd - self.proven_usd, self.shop.board.cutoff_usd - relaxed.cost_usd
        is_fractional = any(share < 1 - 1e-5 for share in relaxed.flows.values())
        return shortfall_usd < 0.1 * gap_usd and is_fractional and not relaxed.is_artificial

    def _priced(self, master: Master, duals: Array, kind: int, effort: Effort | None, bar_usd: float) -> Priced:
        prizes_usd = master.prizes_usd(duals, kind)
        network = self._network(kind, self.node.level, prizes_usd)
        if effort:
            return price_quickly(network, bar_usd, effort, self.shop.clock)
        untimed = self._network(kind, Level.UNTIMED, prizes_usd) if self.node.level else None
        return price_fully(network, untimed, bar_usd, self.shop.clock)

    def _price(self, master: Master, duals: Array, effort: Effort | None) -> tuple[list[Tour], bool]:
        def one(kind: int) -> Priced:
            return self._priced(master, duals, kind, effort, master.bar_usd(duals, kind))

        self.shop.rounds_left -= 1
        results = list(self.shop.pool.map(one, self.kinds[::-1]))[::-1]
        least_usd, floor_usd = np.full((2, master.kinds), np.inf)
        least_usd[self.kinds] = [result.least_usd for result in results]
        floor_usd[self.kinds] = [result.floor_usd for result in results]
        if (guess_usd := master.bound_usd(duals, least_usd)) > self.centre_usd:
            self.centre, self.centre_usd = duals, guess_usd
        if effort is None and (bound_usd := master.bound_usd(duals, floor_usd)) > self.proven_usd:
            self.proven_usd, self.proof = bound_usd, (master, duals, floor_usd.copy())
            self.bound_usd = max(self.bound_usd, bound_usd)
            self.on_bound(self.bound_usd)
        tours = [(kind, path) for kind, result in zip(self.kinds, results, strict=True) for path in result.paths]
        return tours, bool((floor_usd >= least_usd).all())

    def _add_improving(self, master: Master, found: list[Tour], relaxed: Relaxed) -> bool:
        tours, cost_usd = self.priced(set(found).difference(master.tours), self.node.level)
        if not tours:
            return False
        reduced_usd = cost_usd - relaxed.duals @ master.columns(tours)
        chosen = np.flatnonzero(reduced_usd < -1e-8 * (1 + abs(relaxed.cost_usd)))
        master.add([tours[index] for index in chosen], cost_usd[chosen])
        return len(chosen) > 0

    def _network(self, kind: int, level: Level, prizes_usd: Array | float) -> Network:
        network = self.shop.networks.of(kind, level)
        return with_arc_costs(network, np.where(self.allowed[kind], network.arcs["usd"] - prizes_usd, np.inf))
