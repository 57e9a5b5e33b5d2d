"""Capacity cuts: the batteries that are driven into a group of clients must hold its energy.

A truck that comes from a recharge enters anew, and a client left out counts as a battery of its own
size. Counted in batteries of one size, the energy rounds up to a whole number (mixed-integer
rounding). The cuts hold for every plan, and price arcs alone, so labels need no new resource.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array, Problem
from solver.proof.labels import SLACK
from solver.proof.visits import Visits

# A cut broken by less than this many trucks costs a row and gains little.
_LEAST_SHORTFALL_TRUCKS = 0.1
# More cuts raise the bound in fewer rounds, but their rows are dense.
_CUTS_PER_ROUND = 6
_MOST_CUTS = 60
# Cuts of one round share at most this much of their groups, since near copies add nothing.
_MOST_OVERLAP = 0.8


class EntryRows(NamedTuple):
    """Rows that count the trucks entering a group: capacity cuts, and branches on such counts.

    In each, the entries and the clients left out, both weighted, come to at least `needed`.
    """

    groups: Array
    """Which of node 0 and the clients are inside. Node 0 never is."""
    weights: Array
    """By type."""
    skip_weights: Array
    """By client (from 0)."""
    needed: Array
    is_branch: Array
    """A branch holds only below its node, and is never dropped."""

    def entries(self, visits: Visits) -> Array:
        """By tour and row, weighted."""
        inside = self.groups.T
        counts = (inside[visits.clients] > inside[visits.tails]).sum(axis=1)
        return np.asarray(counts * self.weights.T[visits.kinds])

    def arc_prizes_usd(self, duals: Array, kind: int) -> Array:
        """By tail and head, where tail 0 is anything but a client."""
        active = np.flatnonzero(duals > 0)
        inside = self.groups[active]
        prizes_usd = (duals * self.weights[:, kind])[active, None] * inside
        return np.asarray(np.einsum("ci,cj->ij", 1.0 - inside, prizes_usd))

    def plus(self, more: "EntryRows") -> "EntryRows":
        return EntryRows(*map(np.concatenate, zip(self, more, strict=True)))

    def only(self, kept: Array | list[int]) -> "EntryRows":
        return EntryRows(*(values[kept] for values in self))


def blank_rows(problem: Problem, count: int = 0) -> EntryRows:
    size = len(problem.sites)
    kinds = len(problem.trucks)
    weights = np.zeros((count, kinds))
    skip_weights = np.zeros((count, size - 1))
    groups = np.zeros((count, size), bool)
    is_branch = np.zeros(count, bool)
    return EntryRows(groups, weights, skip_weights, np.zeros(count), is_branch)


def violated_capacity_cuts(problem: Problem, visits: Visits, flows: Array, known: int) -> EntryRows:
    """A few cuts that those shares of those tours break most, given `known` rows already."""
    room = min(_CUTS_PER_ROUND, _MOST_CUTS - known)
    if room <= 0 or not visits.counts.any():
        return blank_rows(problem)
    found = _grown_groups(problem, visits, flows)
    skipped = 1 - flows @ visits.counts
    shortfall = found.needed - flows @ found.entries(visits) - found.skip_weights @ skipped
    shortfall /= found.weights[:, visits.kinds].max(axis=1).clip(min=1)
    chosen: list[int] = []
    for seed in np.argsort(-shortfall, kind="stable").tolist():
        if shortfall[seed] < _LEAST_SHORTFALL_TRUCKS or len(chosen) >= room:
            break
        if _is_novel(found.groups[seed], found.groups[chosen]):
            chosen.append(seed)
    return found.only(chosen)


def rounded(sizes: Array, loads: Array) -> tuple[Array, Array]:
    """For each load, weights and a sum that any whole numbers of `sizes` holding it must reach."""
    # Easing the load keeps float error from adding a truck.
    eased = loads[:, None] - 1e-6
    needed = np.ceil(eased)
    weights = np.floor(sizes) + np.minimum(1, sizes % 1 / (eased - needed + 1))
    return np.minimum(weights, needed), needed[:, 0]


def _is_novel(group: Array, others: Array) -> bool:
    return bool(
        ((others & group).sum(axis=1) <= _MOST_OVERLAP * (others | group).sum(axis=1)).all()
    )


def _grown_groups(problem: Problem, visits: Visits, flows: Array) -> EntryRows:
    """A group grows from each client along the heaviest flows. Gives each one's deepest cut."""
    size = len(problem.sites)
    capacity_kwh = problem.trucks["capacity_kwh"] + SLACK
    energy_kwh = problem.sites["energy_kwh"]
    kinds, places = np.unique(visits.kinds, return_inverse=True)
    arcs = np.zeros((size, size, len(kinds)))
    np.add.at(arcs, (visits.tails, visits.clients, places[:, None]), flows[:, None])
    links = arcs + arcs.transpose(1, 0, 2)
    inflow = arcs.sum(axis=0)
    seeds = np.arange(size - 1)
    inside = np.zeros((size - 1, size), bool)
    attached = np.zeros((size - 1, size, len(kinds)))
    entering = np.zeros((size - 1, len(kinds)))
    load_kwh = np.zeros(size - 1)
    groups = inside.copy()
    units_kwh = np.ones(size - 1)
    most_shortfall = np.zeros(size - 1)
    newest = seeds + 1
    for _ in seeds:
        inside[seeds, newest] = True
        entering += inflow[newest] - attached[seeds, newest]
        attached += links[newest]
        load_kwh += energy_kwh[newest]
        for unit_kwh in capacity_kwh[kinds]:
            weights, needed = rounded(capacity_kwh[kinds] / unit_kwh, load_kwh / unit_kwh)
            shortfall = (needed - (weights * entering).sum(axis=1)) / weights.max(axis=1).clip(1)
            is_better = shortfall > most_shortfall + 1e-9
            most_shortfall[is_better] = shortfall[is_better]
            units_kwh[is_better] = unit_kwh
            groups[is_better] = inside[is_better]
        newest = np.where(inside, -1, attached.sum(axis=2))[:, 1:].argmax(axis=1) + 1
    loads = (groups * energy_kwh).sum(axis=1) / units_kwh
    weights, needed = rounded(capacity_kwh / units_kwh[:, None], loads)
    skip_weights = rounded(energy_kwh[1:] / units_kwh[:, None], loads)[0] * groups[:, 1:]
    return EntryRows(groups, weights, skip_weights, needed, np.zeros(size - 1, bool))
