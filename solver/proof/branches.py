"""A node of the tree, and how one mix is split: by who is served, by types, then by arcs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from solver.kernels.problem import Array
from solver.model.tours import Tour
from solver.proof.networks import Level

WHOLE = 1e-5

Choice = tuple[Literal["serve", "type", "arc"], int, int]
"""Client i is served; client i is on type j; or some truck drives from i to j."""


@dataclass(frozen=True, eq=False)
class Node:
    least: Array
    most: Array
    """Trucks of each type, then of all together."""
    decided: Mapping[Choice, bool]
    level: Level
    bound_usd: float
    duals: Array | None = None
    """The steadiest so far, to start from."""
    columns: tuple[Tour, ...] = ()
    is_ripe: bool = False
    """Whether it has a bound of its own, so that time may go into tightening before proving."""

    @property
    def is_one_mix(self) -> bool:
        return bool((self.least == self.most).all())

    def allowed_arcs(self, size: int) -> Array:
        """By type, tail and head."""
        allowed = np.ones((len(self.most) - 1, size, size), bool)
        for (what, i, j), is_so in self.decided.items():
            if what == "serve" and not is_so:
                allowed[:, :, i] = False
            elif what == "type":
                allowed[(np.arange(len(allowed)) == j) != is_so, :, i] = False
            elif what == "arc":
                was_allowed = allowed[:, i, j].copy()
                if is_so and i:
                    allowed[:, i, :] = False
                if is_so and j:
                    allowed[:, :, j] = False
                allowed[:, i, j] = was_allowed & is_so
        return allowed

    def may_skip(self, size: int) -> Array:
        skippable = np.ones(size, bool)
        for (what, i, j), is_so in self.decided.items():
            if is_so:
                skippable[[i, j] if what == "arc" else i] = False
        return skippable[1:]


def split_by_choice(
    node: Node, flows: Mapping[Tour, float], *, even_whole: bool = False
) -> list[Node]:
    """On the most doubtful choice. With `even_whole`, on any that is not yet decided."""
    shares: dict[Choice, float] = defaultdict(float)
    for tour, share in flows.items():
        for choice in set(_choices(tour)) if even_whole else _choices(tour):
            shares[choice] += share
    undecided = {choice: share for choice, share in shares.items() if choice not in node.decided}
    weight = {"serve": 100.0, "type": 2.0, "arc": 1.0}
    doubts = {
        c: weight[c[0]] * min(s, 1 - s) for c, s in undecided.items() if min(s, 1 - s) > WHOLE
    }
    if even_whole and not doubts:
        doubts = {choice: 1.0 for choice in undecided if choice[0] != "serve"}
    if not doubts:
        return []
    choice = max(doubts, key=lambda c: doubts[c])
    return [replace(node, decided={**node.decided, choice: is_so}) for is_so in (True, False)]


def _choices(tour: Tour) -> Iterator[Choice]:
    kind, nodes = tour
    for node in nodes:
        yield from (("serve", node, 0), ("type", node, kind))
    yield from (("arc", tail, head) for tail, head in pairwise((0, *nodes, 0)))
