"""Each base's routes as a network for labelling, at three levels of detail.

No level prices a route above its true cost, so each gives a valid bound.

- `UNTIMED` keeps the battery. Windows only rule out or price arcs. Where hours run out before
  energy does, as they do with recharging, it also counts the hours of driving and charging.
- `TIMED` adds waiting, lateness and the horizon.
- `FULL` adds the tank and the shift. It is exact unless a route gains by leaving so late that a
  stop is late: then it prices that for one stop only.
"""

from collections.abc import Sequence
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import HOURS, Array, Problem, client_count
from solver.model.instance import Instance
from solver.model.pairings import base_reaches
from solver.proof.graphs import (
    FAR_H,
    Graph,
    binding_range_mi,
    build_graphs,
    last_return_h,
    longest_h,
)
from solver.proof.labelling import price_paths
from solver.proof.labels import ARC, LABEL, SLACK, LabelRules, Network
from solver.proof.memories import Memories

# Levels of buckets for each stop of a typical route, and their range. More order the labels
# better, but make more buckets to visit.
_LEVELS_PER_STOP, _FEWEST_LEVELS, _MOST_LEVELS = 2.5, 8, 60
# A hasty pricing takes this many arcs from each station's vertices for each direct arc.
_RECHARGE_ARCS_PER_RANK = 1
NO_CUTS_USD = np.zeros((8, 256))


class Level(IntEnum):
    UNTIMED = 0
    TIMED = 1
    FULL = 2


class Directed(NamedTuple):
    """A network at its true costs, and the graph's arc behind each of its arcs."""

    network: Network
    graph_arcs: Array
    cells: Array
    """Each arc's place in a flattened matrix of prizes by tail and head."""


class Networks:
    """Builds the networks as they are needed, and keeps their memories up to date."""

    def __init__(self, instance: Instance, problem: Problem, level: Level) -> None:
        self.problem, self.memories = problem, Memories(problem)
        self.graphs, self._reaches = build_graphs(instance, problem), base_reaches(instance)
        self.levels = dict.fromkeys(self.graphs, level)
        """The level at which each base is priced. They only rise."""
        self.splits = dict.fromkeys(self.graphs, 0.5)
        """The progress at which each base's forward and backward labels meet."""
        self.refill_usd_per_kwh = {base: _refill_usd_per_kwh(problem, base) for base in self.graphs}
        self._built: dict[tuple[int, Level, bool], tuple[Directed, int]] = {}
        self._layers = np.zeros(len(problem.legs), np.int64)
        self._layers[problem.stations["node"]] = 1 + np.arange(len(problem.stations))

    def of(self, base: int, level: Level, is_backward: bool = False) -> Directed:
        key = base, level, is_backward
        directed, version = self._built.get(key) or (self._directed(*key), -1)
        if version < self.memories.version:
            graph, size = self.graphs[base], len(self.problem.sites)
            tails, heads = graph.tails[directed.graph_arcs], graph.heads[directed.graph_arcs]
            directed.network.arcs["shared"] = self.memories.shared[tails % size, heads % size]
            self._built[key] = directed, self.memories.version
        return directed

    def path_costs_usd(self, base: int, network: Network, paths: Sequence[Sequence[int]]) -> Array:
        """What each of a base's tours costs in its forward network; infinity if it is no route."""
        lengths = np.array([len(path) for path in paths], np.int64)
        nodes, ends = np.fromiter(chain.from_iterable(paths), np.int64), lengths.cumsum()
        before = np.roll(nodes, 1).clip(max=client_count(self.problem))
        before[(ends - lengths)[lengths > 0]] = 0
        layers, cost_usd = self._layers[nodes], np.empty(len(paths))
        visits = np.where(layers, layers * len(self.problem.sites) + before, nodes)
        price_paths(network, np.zeros(2, LABEL), visits, ends, cost_usd)
        return np.where(lengths, cost_usd, self.problem.bases["idle_usd"][base])

    def _directed(self, base: int, level: Level, is_backward: bool) -> Directed:
        problem, graph, size = self.problem, self.graphs[base], len(self.problem.sites)
        rules, steps, vertices = _measured(problem, base, graph, level)
        vertices["bit"][:size], vertices["remembered_cuts"] = self.memories.bits, -1
        sources, targets = (graph.heads, graph.tails) if is_backward else (graph.tails, graph.heads)
        late_usd = problem.rules.lateness_usd_per_h * graph.sure_late_h
        ranks = np.zeros(len(steps), int) if is_backward else _ranks(problem, graph)
        order = np.lexsort((ranks, targets))
        arcs = np.zeros(len(order), ARC)
        arcs["h"], arcs["source"], arcs["rank"] = graph.hours[order], sources[order], ranks[order]
        arcs["step"] = steps[order, int(is_backward)]
        arcs["mi"] = graph.miles[order] if rules.range_mi < np.inf else 0.0
        first_arcs = np.searchsorted(targets[order], np.arange(len(vertices) + 1))
        start, root = problem.bases[base], np.zeros(1, LABEL)
        if is_backward:
            rules = rules._replace(
                is_backward=True,
                waiting_usd_per_h=rules.least_waiting_usd_per_h,
                idle_usd_per_kwh=0.0,
                shift_h=np.inf,
            )
            root["end_h"], root["free_h"] = -last_return_h(problem, base), FAR_H
            vertices["back_h"][:size] = self._reaches[base].out_h * (rules.busy_h < np.inf)
        else:
            root["load_kwh"], root["end_h"] = start["used_kwh"], start["opens_h"]
            root["free_h"] = problem.rules.closes_h if start["flexible"] else start["opens_h"]
            vertices["home_arc"][arcs["source"][: first_arcs[1]]] = np.arange(first_arcs[1])
        arc_usd = (graph.cost_usd + late_usd * (level == Level.UNTIMED))[order]
        network = Network(vertices, arcs, first_arcs, arc_usd, NO_CUTS_USD, root, rules)
        tails, heads = (np.where(ends < size, ends, 0) for ends in (graph.tails, graph.heads))
        return Directed(network, order, (tails * size + heads)[order])


def _refill_usd_per_kwh(problem: Problem, base: int) -> float:
    """A guess at what energy costs to replace: the labour, and a typical detour for a battery."""
    if not len(problem.stations):
        return 0.0
    kind, size = problem.bases["kind"][base], len(problem.sites)
    drives_h = problem.legs[1:size, problem.stations["node"], HOURS]
    detour_h = np.median((drives_h + problem.stations["setup_h"]).min(axis=1))
    h_per_kwh = problem.refill_h_per_kwh[kind].min()
    h_per_kwh += detour_h / (problem.trucks["capacity_kwh"][kind] + SLACK)
    return float(problem.trucks["usd_per_h"][kind] * h_per_kwh)


def _measured(
    problem: Problem, base: int, graph: Graph, level: Level
) -> tuple[LabelRules, Array, Array]:
    """The forward rules, each arc's step forward and backward, and the vertices, with progress."""
    start, size, vertices = problem.bases[base], len(problem.sites), graph.vertices.copy()
    capacity_kwh = max(0.0, problem.trucks["capacity_kwh"][start["kind"]]) + 2 * SLACK
    hours = longest_h(problem, base)
    entry_h = np.full(len(vertices), np.inf)
    np.minimum.at(entry_h, graph.heads, graph.hours)
    used = np.flatnonzero(entry_h[1:size] < np.inf) + 1
    time_shares = (vertices["service_h"] + entry_h)[used] / (hours + 2 * SLACK)
    load_shares = vertices["energy_kwh"][used] / capacity_kwh
    by_time = len(problem.stations) > 0 or time_shares.sum() > load_shares.sum()
    per_kwh, per_h = (0.0, 1 / (hours + 2 * SLACK)) if by_time else (1 / capacity_kwh, 0.0)
    shares = time_shares if by_time else load_shares
    vertices["is_light"][used] = shares < 0.5 / client_count(problem)
    own = per_kwh * vertices["energy_kwh"] + per_h * vertices["service_h"]
    vertices["half_progress"] = own / 2
    if len(problem.stations):
        # Steps take in each client's share of the next recharge, so a level's labels are alike.
        refill_h_per_kwh = min(problem.refill_h_per_kwh[start["kind"]].min(), hours / capacity_kwh)
        own = own + per_h * refill_h_per_kwh * vertices["energy_kwh"]
    stops = len(used) / max(1e-9, (own + per_h * entry_h.clip(max=FAR_H))[used].sum())
    levels = np.clip(_LEVELS_PER_STOP * min(stops, len(used)), _FEWEST_LEVELS, _MOST_LEVELS)
    taken = per_h * graph.hours[:, None] + own[np.column_stack([graph.heads, graph.tails])]
    steps = np.maximum(1, np.rint(levels * taken.clip(max=1))).astype(int)
    rules = _rules(problem, base, graph, level)._replace(
        light_stops=int(vertices["is_light"].sum()),
        longest_step=int(steps.max(initial=1)),
        progress_per_kwh=float(per_kwh),
        progress_per_h=float(per_h),
    )
    if by_time or rules.shift_h < np.inf:
        rules = rules._replace(busy_h=float(hours))
    return rules, steps, vertices


def _rules(problem: Problem, base: int, graph: Graph, level: Level) -> LabelRules:
    rules, start, is_timed = problem.rules, problem.bases[base], level >= Level.TIMED
    may_leave_late = start["flexible"] and rules.may_be_late
    late_usd_per_h = rules.lateness_usd_per_h if rules.may_be_late else np.inf
    waiting_usd_per_h = rules.waiting_usd_per_h * is_timed
    if may_leave_late:
        waiting_usd_per_h = min(waiting_usd_per_h, late_usd_per_h)
    refill_h_per_kwh = problem.refill_h_per_kwh[start["kind"]].max(initial=0.0)
    refill_usd_per_h = rules.labor_usd_per_h if len(problem.stations) else np.inf
    limits_shift = start["flexible"] and start["shift_h"] < rules.closes_h - start["opens_h"]
    return LabelRules(
        is_backward=False,
        is_timed=bool(is_timed),
        is_flexible=bool(start["flexible"]),
        may_be_late=rules.may_be_late,
        last_opens_h=float(problem.sites["opens_h"].max()),
        labor_usd_per_h=rules.labor_usd_per_h,
        waiting_usd_per_h=float(waiting_usd_per_h),
        least_waiting_usd_per_h=float(min(waiting_usd_per_h, late_usd_per_h, refill_usd_per_h)),
        lateness_usd_per_h=rules.lateness_usd_per_h,
        overtime_usd_per_h=float(late_usd_per_h - waiting_usd_per_h) if may_leave_late else -1.0,
        idle_usd_per_kwh=float(max(0.0, waiting_usd_per_h - refill_usd_per_h) * refill_h_per_kwh),
        capacity_kwh=float(problem.trucks["capacity_kwh"][start["kind"]]),
        range_mi=binding_range_mi(problem, base, graph) if level == Level.FULL else np.inf,
        busy_h=np.inf,
        shift_h=float(start["shift_h"]) if limits_shift and level == Level.FULL else np.inf,
        light_stops=0,
        longest_step=1,
        progress_per_kwh=0.0,
        progress_per_h=0.0,
    )


def _ranks(problem: Problem, graph: Graph) -> Array:
    """Each arc's place among those into its head, the most promising first.

    From a recharge, an arc costs the same whatever came before, so those are taken in an order
    that is scrambled for each head. Arcs from the origin and into a recharge are always taken.
    """
    size, rules, vertices = len(problem.sites), problem.rules, graph.vertices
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
