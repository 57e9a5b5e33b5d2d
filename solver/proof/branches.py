"""A node of the tree, and how one fleet mix is split.

It is split by who is served, by which type and from which depot, by which clients are neighbours,
and last by the direction of each drive and by where the truck recharges.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from solver.kernels.problem import Array, Problem
from solver.model.tours import Tour
from solver.proof.capacity_cuts import EntryRows, blank_rows
from solver.proof.details import Detail
from solver.proof.graphs import Graph
from solver.proof.subset_cuts import SubsetCuts
from solver.proof.visits import clients_of

# A share this near 0 or 1 counts as whole.
WHOLE = 1e-5
# How much a doubt of each sort counts. Those that move the bound most come first.
_WEIGHTS = {"serve": 4.0, "type": 2.0, "base": 1.5, "edge": 1.0, "arc": 0.2, "via": 0.1}

Choice = tuple[Literal["serve", "type", "base", "edge", "arc", "via"], int, int]
"""Client i is served; it is on type j, or on base j; a truck drives straight between i and j;
the client after i is j, with 0 for a route's ends; or i follows a recharge at station j - 1, with
0 for none."""


@dataclass(frozen=True, eq=False)
class Node:
    """A part of the problem, a bound on its plans, and what its solve can start from."""

    least: Array
    most: Array
    """Trucks of each type, then of all together."""
    entry_rows: EntryRows
    subset_cuts: SubsetCuts
    details: Mapping[int, Detail]
    """That at which each base is priced."""
    bound_usd: float
    duals: Array
    """The steadiest so far, for the rows that these cuts give."""
    decided: Mapping[Choice, bool] = field(default_factory=dict)
    fallbacks: Mapping[int, tuple[Detail, ...]] = field(default_factory=dict)
    """The details that each base had before, to go back to if the next pricing is too slow."""
    columns: tuple[Tour, ...] = ()
    has_own_bound: bool = False
    """If so, time may go into tightening it before the next complete pricing."""

    @property
    def is_one_mix(self) -> bool:
        return bool((self.least == self.most).all())

    def allowed_arcs(self, problem: Problem, base: int, graph: Graph) -> Array:
        """Which of the graph's arcs the decided choices leave."""
        size = len(problem.sites)
        (layers, tails) = np.divmod(graph.tails, size)
        heads = graph.heads
        allowed = np.ones(len(heads), bool)
        for (what, i, j), is_so in self.decided.items():
            if what == "arc":
                is_rival = ((tails == i) & (i > 0) | (heads == j) & (j > 0)) & (heads < size)
                is_it = (tails == i) & (heads == j)
                allowed &= is_it | ~is_rival if is_so else ~is_it
            elif what == "edge":
                is_it = (graph.tails == i) & (heads == j) | (graph.tails == j) & (heads == i)
                allowed &= is_so | ~is_it
            else:
                its = {"serve": 0, "type": problem.bases["kind"][base], "base": base, "via": layers}
                allowed &= (heads != i) | ((its[what] == j) == is_so)
        return allowed

    def may_skip(self, size: int) -> Array:
        """By client (from 0). `size` counts node 0 too."""
        skippable = np.ones(size, bool)
        for (what, i, j), is_so in self.decided.items():
            if is_so:
                skippable[[i, j] if what in ("edge", "arc") else i] = False
        return skippable[1:]

    def with_details(self, finer: Mapping[int, Detail]) -> "Node":
        """With those bases priced at those details."""
        before = {base: (*self.fallbacks.get(base, ()), self.details[base]) for base in finer}
        return replace(
            self, details={**self.details, **finer}, fallbacks={**self.fallbacks, **before}
        )

    def without_last_details(self, bases: list[int]) -> "Node":
        """With those bases back at the detail that they had before."""
        coarser = {base: self.fallbacks[base][-1] for base in bases}
        before = {base: self.fallbacks[base][:-1] for base in bases}
        return replace(
            self, details={**self.details, **coarser}, fallbacks={**self.fallbacks, **before}
        )

    def with_rows(self, entry_rows: EntryRows, subset_cuts: SubsetCuts) -> "Node":
        """With those rows too, whose duals start at 0."""
        older, newer = np.split(self.duals, [len(self.duals) - len(self.subset_cuts.members)])
        added = np.zeros(len(entry_rows.needed)), np.zeros(len(subset_cuts.members))
        duals = np.concatenate([older, added[0], newer, added[1]])
        entry_rows = self.entry_rows.plus(entry_rows)
        subset_cuts = self.subset_cuts.plus(subset_cuts)
        return replace(self, entry_rows=entry_rows, subset_cuts=subset_cuts, duals=duals)

    def without_idle_cuts(self, duals: Array) -> "Node":
        """Without the cuts that earn nothing at `duals`."""
        entries = len(self.entry_rows.needed)
        first_cut = len(duals) - entries - len(self.subset_cuts.members)
        kept = (duals > 1e-9) | (np.arange(len(duals)) < first_cut)
        kept[first_cut : first_cut + entries] |= self.entry_rows.is_branch
        return replace(
            self,
            entry_rows=self.entry_rows.only(kept[first_cut : first_cut + entries]),
            subset_cuts=self.subset_cuts.only(kept[first_cut + entries :]),
            duals=self.duals[kept],
        )


def doubtful_choices(problem: Problem, node: Node, flows: Mapping[Tour, float]) -> list[Choice]:
    """The undecided choices that `flows` leaves in doubt, the weightiest first."""
    shares: dict[Choice, float] = defaultdict(float)
    for tour, share in flows.items():
        for choice in _choices(problem, tour):
            shares[choice] += share
    doubts = {
        choice: _WEIGHTS[choice[0]] * min(share, 1 - share)
        for choice, share in shares.items()
        if choice not in node.decided and min(share, 1 - share) > WHOLE
    }
    return sorted(doubts, key=lambda choice: -doubts[choice])


def open_choice(problem: Problem, node: Node, tours: list[Tour]) -> Choice | None:
    """A choice that this plan makes and the node does not. If None, the node has no other plan."""
    made = [choice for tour in tours for choice in _choices(problem, tour)]
    served = {i for what, i, _ in made if what == "serve"}
    needed = [choice for choice in made if choice[0] in ("base", "arc", "via")]
    needed += [("serve", i, 0) for i in range(1, len(problem.sites)) if i not in served]
    return next((choice for choice in needed if choice not in node.decided), None)


def split(problem: Problem, node: Node, choice: Choice) -> list[Node]:
    """The node with the choice made, and with it refused."""
    made, refused = (replace(node, decided={**node.decided, choice: so}) for so in (True, False))
    if choice[0] == "edge":
        # Neighbours are entered once between them.
        row = blank_rows(problem, 1)
        row.groups[0, list(choice[1:])] = True
        row.is_branch[0] = True
        row.weights[0] = -1
        row.needed[0] = -1
        made = made.with_rows(row, node.subset_cuts.only(np.zeros(0, int)))
    return [made, refused]


def _choices(problem: Problem, tour: Tour) -> Iterator[Choice]:
    base, nodes = tour
    kind = int(problem.bases["kind"][base])
    clients = clients_of(problem, tour)
    layers = {node: layer for layer, node in enumerate(problem.stations["node"].tolist(), start=1)}
    for before, node in pairwise((-1, *nodes)):
        if node not in layers:
            yield from (("serve", node, 0), ("type", node, kind), ("base", node, base))
            if layers:
                yield "via", node, layers.get(before, 0)
            if before > 0 and before not in layers:
                yield "edge", min(before, node), max(before, node)
    if clients:
        yield from (("arc", tail, head) for tail, head in pairwise((0, *clients, 0)))
