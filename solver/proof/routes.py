"""Pricing every base at one node: the routes that some duals favour, and a floor on all others."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array
from solver.model.tours import Tour
from solver.proof.branches import Node
from solver.proof.details import COARSEST, Detail, with_needed
from solver.proof.labels import Network
from solver.proof.master import Prizes
from solver.proof.networks import Networks
from solver.proof.pricer import Priced, PricingEffort, TwoWays, price_fully, price_quickly
from solver.running.clock import Clock

# How far a base's split moves after each complete pricing, towards the direction with fewer labels.
_SPLIT_STEP = 0.04


class Found(NamedTuple):
    """One round of pricing."""

    tours: list[Tour]
    least_usd: Array
    """By type, the least cost found less prizes, or the bar; infinite for a type not priced."""
    is_complete: bool
    """Whether no route costs less than that."""
    work: dict[int, int]
    """By base."""
    unfinished: list[int]
    """The bases whose complete pricing was cut short."""


class RouteFinder:
    """The networks as one node's branches leave them."""

    def __init__(self, networks: Networks, node: Node, pool: Executor) -> None:
        self.networks = networks
        self.node = node
        self.pool = pool
        self.problem = networks.problem
        self._turns = count()
        self._allowed: dict[int, Array] = {}

    def priced(self, tours: Iterable[Tour], more: Detail = COARSEST) -> tuple[list[Tour], Array]:
        """Those that are routes at this node, with their costs; with `more` detail if given."""
        paths = defaultdict(list)
        for base, nodes in sorted(tours):
            if self.node.most[self.problem.bases["kind"][base]]:
                paths[base].append(nodes)
        kept = []
        costs_usd = [np.zeros(0)]
        for base, of_base in paths.items():
            network = self._network(base, with_needed(self.problem, self.node.details[base] | more))
            cost_usd = self.networks.path_costs_usd(base, network, of_base)
            kept += [(base, of_base[index]) for index in np.flatnonzero(cost_usd < np.inf)]
            costs_usd.append(cost_usd[cost_usd < np.inf])
        return kept, np.concatenate(costs_usd)

    def find(
        self,
        kinds: Array,
        prizes: list[Prizes],
        bars_usd: Array,
        effort: PricingEffort | None,
        clock: Clock,
        most_work: float = np.inf,
    ) -> Found:
        """Prices each base of the types marked in `kinds`; completely if `effort` is None.

        A base that has a coarser detail to go back to is given at most `most_work`.
        """
        starts = self.problem.bases
        graphs = self.networks.graphs
        by_kind = (
            [base for base in graphs if starts["kind"][base] == k] for k in np.flatnonzero(kinds)
        )
        if effort and effort.takes_turns:
            turn = next(self._turns)
            by_kind = ([of_kind[turn % len(of_kind)]] for of_kind in by_kind)
        # The largest trucks take longest, so they start first.
        capacity_kwh = self.problem.trucks["capacity_kwh"][starts["kind"]]
        bases = sorted(chain.from_iterable(by_kind), key=lambda base: -capacity_kwh[base])

        def price(base: int) -> Priced:
            kind = starts["kind"][base]
            limit = most_work if self.node.fallbacks.get(base) else np.inf
            return self._price(base, prizes[kind], bars_usd[kind], effort, clock, limit)

        results = dict(zip(bases, self.pool.map(price, bases), strict=True))
        tours = []
        least_usd = np.full(len(kinds), np.inf)
        for base, result in results.items():
            nodes = graphs[base].nodes.tolist()
            kind = starts["kind"][base]
            tours += [(base, tuple(nodes[vertex] for vertex in path)) for path in result.paths]
            idle_usd = starts["idle_usd"][base] if starts["is_under_way"][base] else np.inf
            least_usd[kind] = min(least_usd[kind], result.least_usd, idle_usd)
        unfinished = [base for base, result in results.items() if not result.is_complete]
        work = {base: result.work for base, result in results.items()}
        return Found(tours, least_usd, not unfinished, work, unfinished)

    def _price(
        self,
        base: int,
        prizes: Prizes,
        bar_usd: float,
        effort: PricingEffort | None,
        clock: Clock,
        most_work: float,
    ) -> Priced:
        networks = self.networks
        detail = self.node.details[base]
        if effort:
            network = self._network(base, detail, prizes)
            if effort.memory_share is not None:
                memory_usd = effort.memory_share * float(abs(prizes.arc_usd[0, 1:]).mean())
                network = network._replace(rules=network.rules._replace(memory_usd=memory_usd))
            return price_quickly(network, bar_usd, effort, networks.refill_usd_per_kwh[base], clock)
        both = TwoWays(*(self._network(base, detail, prizes, way) for way in (False, True)))
        split = networks.splits[base, detail]
        result = price_fully(both, bar_usd, split, most_work, clock, self.pool)
        backward, forward = np.add((result.backward_work, result.work - result.backward_work), 1000)
        split += _SPLIT_STEP * np.log(backward / forward).clip(-1, 1)
        networks.splits[base, detail] = float(np.clip(split, 0.2, 1.0))
        return result

    def _network(
        self, base: int, detail: Detail, prizes: Prizes | None = None, is_backward: bool = False
    ) -> Network:
        network, graph_arcs, cells, overloads = self.networks.of(base, detail, is_backward)
        if self.node.decided:
            if base not in self._allowed:
                graph = self.networks.graphs[base]
                self._allowed[base] = self.node.allowed_arcs(self.problem, base, graph)
            arc_usd = np.where(self._allowed[base][graph_arcs], network.arc_usd, np.inf)
            network = network._replace(arc_usd=arc_usd)
        if prizes is None:
            return network
        vertices = network.vertices.copy()
        size = len(prizes.in_cuts)
        vertices["in_cuts"][:size] = prizes.in_cuts
        vertices["remembered_cuts"][:size] = prizes.remembered_cuts
        arc_usd = network.arc_usd - prizes.arc_usd.take(cells)
        arc_usd += prizes.overload_usd[0] * overloads[0] + prizes.overload_usd[1] * overloads[1]
        return network._replace(vertices=vertices, arc_usd=arc_usd, cut_usd=prizes.cut_usd)
