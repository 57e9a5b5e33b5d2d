"""Each base's routes as networks for labelling, by detail and direction."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import HOURS, Array, Problem, client_count
from solver.model.instance import Instance
from solver.model.pairings import base_reaches
from solver.proof.details import COARSEST, Detail, measured
from solver.proof.graphs import (
    FAR_H,
    Graph,
    build_graphs,
    last_return_h,
)
from solver.proof.labelling import price_paths
from solver.proof.labels import ARC, LABEL, SLACK, Network
from solver.proof.memories import Memories
from solver.proof.overloads import arc_overloads

# A hasty pricing takes this many arcs from each station's vertices for each direct arc.
_RECHARGE_ARCS_PER_RANK = 1
NO_CUTS_USD = np.zeros((8, 256))


class Directed(NamedTuple):
    """A network at its true costs, and the graph's arc behind each of its arcs."""

    network: Network
    graph_arcs: Array
    cells: Array
    """Each arc's place in a flattened matrix of prizes by tail and head."""
    overloads: Array
    """What each arc adds to a route's overload of its batteries, and of its hours."""


class Networks:
    """Builds the networks as they are needed, and keeps their memories up to date."""

    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.problem = problem
        self.memories = Memories(problem)
        self.graphs = build_graphs(instance, problem)
        self._reaches = base_reaches(instance)
        self.splits: dict[tuple[int, Detail], float] = defaultdict(lambda: 0.5)
        """The progress at which each base's forward and backward labels meet."""
        self.refill_usd_per_kwh = {base: _refill_usd_per_kwh(problem, base) for base in self.graphs}
        self._built: dict[tuple[int, Detail, bool], tuple[Directed, int]] = {}
        self._layers = np.zeros(len(problem.legs), np.int64)
        self._layers[problem.stations["node"]] = 1 + np.arange(len(problem.stations))

    def of(self, base: int, detail: Detail, is_backward: bool = False) -> Directed:
        """The base's network, with the memories as they are now."""
        key = base, detail, is_backward
        directed, version = self._built.get(key) or (self._directed(*key), -1)
        if version < self.memories.version:
            graph = self.graphs[base]
            size = len(self.problem.sites)
            tails = graph.tails[directed.graph_arcs]
            heads = graph.heads[directed.graph_arcs]
            directed.network.arcs["shared"] = self.memories.shared[tails % size, heads % size]
            self._built[key] = directed, self.memories.version
        return directed

    def path_costs_usd(self, base: int, network: Network, paths: Sequence[Sequence[int]]) -> Array:
        """What each of a base's tours costs in its forward network; infinity if it is no route."""
        lengths = np.array([len(path) for path in paths], np.int64)
        nodes = np.fromiter(chain.from_iterable(paths), np.int64)
        ends = lengths.cumsum()
        before = np.roll(nodes, 1).clip(max=client_count(self.problem))
        before[(ends - lengths)[lengths > 0]] = 0
        layers = self._layers[nodes]
        cost_usd = np.empty(len(paths))
        visits = np.where(layers, layers * len(self.problem.sites) + before, nodes)
        price_paths(network, np.zeros(2, LABEL), visits, ends, cost_usd)
        return np.where(lengths, cost_usd, self.problem.bases["idle_usd"][base])

    def _directed(self, base: int, detail: Detail, is_backward: bool) -> Directed:
        problem = self.problem
        graph = self.graphs[base]
        size = len(self.problem.sites)
        rules, vertices, hours, cost_usd, steps, used_kwh = measured(problem, base, graph, detail)
        vertices["bit"][:size] = self.memories.bits
        vertices["remembered_cuts"] = -1
        sources, targets = (graph.heads, graph.tails) if is_backward else (graph.tails, graph.heads)
        ranks = np.zeros(len(steps), int) if is_backward else _ranks(problem, graph)
        order = np.lexsort((ranks, targets))
        arcs = np.zeros(len(order), ARC)
        arcs["h"] = hours[order]
        arcs["source"] = sources[order]
        arcs["rank"] = ranks[order]
        arcs["step"] = steps[order, int(is_backward)]
        arcs["mi"] = graph.miles[order] if rules.range_mi < np.inf else 0.0
        first_arcs = np.searchsorted(targets[order], np.arange(len(vertices) + 1))
        start = problem.bases[base]
        root = np.zeros(1, LABEL)
        if is_backward:
            rules = rules._replace(
                is_backward=True,
                waiting_usd_per_h=rules.least_waiting_usd_per_h,
                idle_usd_per_kwh=0.0,
                shift_h=np.inf,
            )
            root["end_h"] = -last_return_h(problem, base)
            root["free_h"] = FAR_H
            vertices["back_h"][:size] = self._reaches[base].out_h * (detail != COARSEST)
        else:
            root["load_kwh"] = used_kwh
            root["end_h"] = start["opens_h"]
            root["free_h"] = problem.rules.closes_h if start["flexible"] else start["opens_h"]
            vertices["home_arc"][arcs["source"][: first_arcs[1]]] = np.arange(first_arcs[1])
        network = Network(vertices, arcs, first_arcs, cost_usd[order], NO_CUTS_USD, root, rules)
        tails, heads = (np.where(ends < size, ends, 0) for ends in (graph.tails, graph.heads))
        overloads = np.ascontiguousarray(arc_overloads(problem, base, graph)[:, order])
        return Directed(network, order, (tails * size + heads)[order], overloads)


def _refill_usd_per_kwh(problem: Problem, base: int) -> float:
    """A guess at what energy costs to replace: the labour, and a typical detour for a battery."""
    if not len(problem.stations):
        return 0.0
    kind = problem.bases["kind"][base]
    size = len(problem.sites)
    drives_h = problem.legs[1:size, problem.stations["node"], HOURS]
    detour_h = np.median((drives_h + problem.stations["setup_h"]).min(axis=1))
    h_per_kwh = problem.refill_h_per_kwh[kind].min()
    h_per_kwh += detour_h / (problem.trucks["capacity_kwh"][kind] + SLACK)
    return float(problem.trucks["usd_per_h"][kind] * h_per_kwh)


def _ranks(problem: Problem, graph: Graph) -> Array:
    """Each arc's place among those into its head, the most promising first.

    From a recharge, an arc costs the same whatever came before, so those are taken in an order
    that is scrambled for each head. Arcs from the origin and into a recharge are always taken.
    """
    size = len(problem.sites)
    rules = problem.rules
    vertices = graph.vertices
    layers, tails = np.divmod(graph.tails, size)
    waiting_h = vertices["opens_h"][graph.heads] - vertices["closes_h"][tails] - graph.hours
    untimely_usd = rules.lateness_usd_per_h * graph.sure_late_h
    untimely_usd += rules.waiting_usd_per_h * waiting_h.clip(min=0)
    scrambled = (graph.tails * 7919 + graph.heads * 104729) * (graph.tails + graph.heads + 1) % 1009
    merit = np.where(layers, scrambled + 1e3 * untimely_usd, graph.cost_usd + untimely_usd)
    groups = graph.heads * len(graph.vertices) + layers
    order = np.lexsort((merit, groups))
    ranks = np.empty(len(order), int)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    ranks = np.where(layers, ranks // _RECHARGE_ARCS_PER_RANK, ranks)
    return np.where(graph.tails % size == 0, 0, ranks)
