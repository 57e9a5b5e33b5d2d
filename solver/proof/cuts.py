"""Capacity cuts: the trucks that drive into a group of clients must hold its energy.

Counted in batteries of one size, the energy rounds up to a whole number (mixed-integer rounding).
The cuts hold for every fleet mix, but only for plans that serve everyone. They price arcs alone, so
the labelling needs no new resource.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array, Problem
from solver.model.tours import Tour
from solver.proof.labels import SLACK

_LEAST_SHORTFALL_TRUCKS = 0.1
_CUTS_PER_ROUND, _MOST_CUTS = 6, 60
# Cuts of one round share at most this much of their groups.
_MOST_OVERLAP = 0.8


class Cuts(NamedTuple):
    """A row for each cut: entries into its group, weighted by type, come to at least `needed`."""

    groups: Array
    """Which nodes are inside. The depot never is."""
    weights: Array
    needed: Array

    def entries(self, tour: Tour) -> Array:
        inside = self.groups[:, [0, *tour[1]]]
        return np.asarray((inside[:, 1:] > inside[:, :-1]).sum(axis=1) * self.weights[:, tour[0]])

    def arc_prizes_usd(self, duals: Array, kind: int) -> Array:
        """By tail and head."""
        prizes_usd = np.zeros((self.groups.shape[1],) * 2)
        for cut in np.flatnonzero(duals > 0):
            inside = self.groups[cut]
            prizes_usd += duals[cut] * self.weights[cut, kind] * np.outer(~inside, inside)
        return prizes_usd


def no_cuts(problem: Problem) -> Cuts:
    return Cuts(
        np.zeros((0, len(problem.sites)), bool), np.zeros((0, len(problem.trucks))), np.zeros(0)
    )


def with_violated(problem: Problem, cuts: Cuts, flows: Mapping[Tour, float]) -> Cuts:
    """`cuts`, then a few that `flows` breaks most."""
    room = min(_CUTS_PER_ROUND, _MOST_CUTS - len(cuts.needed))
    if not room:
        return cuts
    shortfall, found = _grown_groups(problem, flows)
    chosen: list[int] = []
    for seed in np.argsort(-shortfall, kind="stable").tolist():
        if shortfall[seed] < _LEAST_SHORTFALL_TRUCKS or len(chosen) >= room:
            break
        if _is_novel(found.groups[seed], found.groups[chosen]):
            chosen.append(seed)
    return Cuts(*(np.concatenate([old, new[chosen]]) for old, new in zip(cuts, found, strict=True)))


def _is_novel(group: Array, others: Array) -> bool:
    return bool(
        ((others & group).sum(axis=1) <= _MOST_OVERLAP * (others | group).sum(axis=1)).all()
    )


def _grown_groups(problem: Problem, flows: Mapping[Tour, float]) -> tuple[Array, Cuts]:
    """A group grows from each client along the heaviest flows. Gives each one's deepest cut."""
    size, capacity_kwh = len(problem.sites), problem.trucks["capacity_kwh"] + SLACK
    kinds = sorted({kind for kind, _ in flows})
    arcs = _arc_flows(flows, kinds, size)
    links, inflow = arcs + arcs.transpose(1, 0, 2), arcs.sum(axis=0)
    seeds = np.arange(size - 1)
    inside, attached = np.zeros((size - 1, size), bool), np.zeros((size - 1, size, len(kinds)))
    entering, load_kwh = np.zeros((size - 1, len(kinds))), np.zeros(size - 1)
    best = Cuts(inside.copy(), np.zeros((size - 1, len(capacity_kwh))), np.zeros(size - 1))
    most_shortfall, newest = np.zeros(size - 1), seeds + 1
    for _ in seeds:
        inside[seeds, newest] = True
        entering += inflow[newest] - attached[seeds, newest]
        attached += links[newest]
        load_kwh += problem.sites["energy_kwh"][newest]
        for unit_kwh in capacity_kwh[kinds]:
            weights, needed = rounded(capacity_kwh / unit_kwh, load_kwh / unit_kwh)
            at_hand = weights[:, kinds]
            shortfall = (needed - (at_hand * entering).sum(axis=1)) / at_hand.max(axis=1).clip(1)
            is_better = shortfall > most_shortfall + 1e-9
            most_shortfall[is_better] = shortfall[is_better]
            for kept, new in zip(best, (inside, weights, needed), strict=True):
                kept[is_better] = new[is_better]
        newest = np.where(inside, -1, attached.sum(axis=2))[:, 1:].argmax(axis=1) + 1
    return most_shortfall, best


def rounded(sizes: Array, loads: Array) -> tuple[Array, Array]:
    """For each load, weights and a sum that any whole numbers of `sizes` holding it must reach."""
    # Easing the load keeps float error from adding a truck.
    eased = loads[:, None] - 1e-6
    needed = np.ceil(eased)
    weights = np.floor(sizes) + np.minimum(1, sizes % 1 / (eased - needed + 1))
    return np.minimum(weights, needed), needed[:, 0]


def _arc_flows(flows: Mapping[Tour, float], kinds: Sequence[int], size: int) -> Array:
    """By tail, head and place in `kinds`."""
    arcs = np.zeros((size, size, len(kinds)))
    for (kind, nodes), share in flows.items():
        np.add.at(arcs, ([0, *nodes[:-1]], list(nodes), kinds.index(kind)), share)
    return arcs
