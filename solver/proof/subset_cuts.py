"""Subset-row cuts with limited memory: of any three clients, at most one route serves two.

They hold for every plan, whatever the fleet, the recharges or the clients left out. Each takes a
bit in every label. A route pays only if it stays among the cut's remembered clients between the two
visits, which keeps that bit clear in most labels.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.kernels.problem import Array, Problem
from solver.proof.labels import BITS
from solver.proof.visits import Visits

# A cut broken by less slows the labelling for little gain.
_LEAST_EXCESS = 0.05
# More cuts a round, and more on one client, mean fewer rounds but more labels.
_CUTS_PER_ROUND = 20
_CUTS_PER_CLIENT = 4
# Triples are sought around this many pairs. More find deeper cuts, at a cost in time.
_MOST_PAIRS = 1500
_BYTE_BITS = (np.arange(256)[:, None] >> np.arange(8)) & 1


class SubsetCuts(NamedTuple):
    """A row for each cut, and a column for node 0 and each client."""

    members: Array
    remembered: Array
    """Node 0 stands for a recharge, which forgets nothing."""

    def pairs(self, visits: Visits) -> Array:
        """By tour and cut, how often the tour pays."""
        members = self.members.T
        remembered = self.remembered.T
        is_odd = np.zeros((len(visits.kinds), len(self.members)), bool)
        pairs = np.zeros(is_odd.shape)
        for clients in visits.clients.T if len(self.members) else ():
            is_member = members[clients]
            pairs += is_odd & is_member
            is_odd = (is_odd & remembered[clients]) ^ is_member
        return pairs

    def for_labels(self, prices_usd: Array) -> tuple[Array, Array, Array]:
        """Each node's masks of the cuts that it is in and that remember it; and `cut_usd`."""
        active = np.flatnonzero(prices_usd > 0)
        bits = 1 << np.arange(len(active))
        by_byte = np.pad(prices_usd[active], (0, 64 - len(active))).reshape(8, 8)
        cut_usd = np.einsum("bi,vi->bv", by_byte, _BYTE_BITS, order="C")
        return bits @ self.members[active], bits @ self.remembered[active], cut_usd

    def plus(self, more: "SubsetCuts") -> "SubsetCuts":
        return SubsetCuts(*map(np.concatenate, zip(self, more, strict=True)))

    def only(self, kept: Array) -> "SubsetCuts":
        return SubsetCuts(self.members[kept], self.remembered[kept])


def no_subset_cuts(problem: Problem) -> SubsetCuts:
    return SubsetCuts(*np.zeros((2, 0, len(problem.sites)), bool))


def violated_subset_cuts(
    visits: Visits, flows: Array, known: SubsetCuts, most: int = BITS
) -> SubsetCuts:
    """The cuts that those shares of those tours break most, up to `most` with those known."""
    room = max(0, min(_CUTS_PER_ROUND, min(most, BITS) - len(known.members)))
    uses = np.zeros(visits.counts.shape[1] + 1, int)
    chosen: dict[tuple[int, ...], set[int]] = {}
    for triple in _broken_triples(visits, flows)[: 40 * room].tolist():
        if (
            len(chosen) < room
            and tuple(triple) not in chosen
            and max(uses[triple]) < _CUTS_PER_CLIENT
        ):
            chosen[tuple(triple)] = _memory(visits, triple)
            uses[triple] += 1
    members, remembered = np.zeros((2, len(chosen), len(uses)), bool)
    for row, (triple, memory) in enumerate(chosen.items()):
        members[row, list(triple)] = remembered[row, [0, *triple, *memory]] = True
        # A cut that routes have slipped past keeps what it remembered.
        remembered[row] |= known.remembered[(known.members == members[row]).all(axis=1)].any(axis=0)
    return SubsetCuts(members, remembered)


def _broken_triples(visits: Visits, flows: Array) -> Array:
    """Sorted triples of client nodes, the most broken first. One may come more than once."""
    serves = sparse.csc_array((visits.counts > 0).astype(float))
    together = (serves.T @ (serves * flows[:, None])).toarray()
    doubt = np.triu(np.minimum(together, 1 - together), 1)
    likeliest = np.argsort(-doubt, axis=None, kind="stable")[
        : min(_MOST_PAIRS, (doubt > 1e-6).sum())
    ]
    first, second = np.unravel_index(likeliest, doubt.shape)
    all_three = ((serves[:, first] * serves[:, second] * flows[:, None]).T @ serves).toarray()
    excess = (
        together[first, second][:, None] + together[first] + together[second] - 2 * all_three - 1
    )
    excess[np.arange(len(first)), first] = excess[np.arange(len(first)), second] = 0
    pair, third = np.nonzero(excess > _LEAST_EXCESS)
    order = np.argsort(-excess[pair, third].round(6), kind="stable")
    triples = np.column_stack([first[pair], second[pair], third])[order] + 1
    return np.asarray(np.sort(triples, axis=1))


def _memory(visits: Visits, triple: list[int]) -> set[int]:
    """The clients between the nearest two of the triple, on each tour that serves two."""
    memory: set[int] = set()
    for clients in visits.clients[
        visits.counts[:, np.subtract(triple, 1)].sum(axis=1) > 1
    ].tolist():
        places = [place for place, client in enumerate(clients) if client in triple]
        begin, end = min(pairwise(places), key=lambda ends: ends[1] - ends[0])
        memory.update(clients[begin:end])
    return memory
