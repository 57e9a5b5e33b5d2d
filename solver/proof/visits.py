"""Many tours as padded arrays, so that their rows in the master are worked out together."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array, Problem, client_count
from solver.model.tours import Tour


class Visits(NamedTuple):
    """A row for each tour."""

    kinds: Array
    clients: Array
    """The nodes in order, with 0 for a recharge and for padding."""
    counts: Array
    """How often each client (from 0) is visited."""

    @property
    def tails(self) -> Array:
        """The client before each of `clients`, or 0 if the truck comes from anywhere else."""
        return np.pad(self.clients[:, :-1], ((0, 0), (1, 0)))


def visits_of(problem: Problem, tours: Sequence[Tour]) -> Visits:
    size = client_count(problem)
    lengths = np.array([len(nodes) for _, nodes in tours], int)
    clients = np.zeros((len(tours), lengths.max(initial=1)), int)
    nodes = np.fromiter(chain.from_iterable(nodes for _, nodes in tours), int)
    clients[np.arange(clients.shape[1]) < lengths[:, None]] = nodes * (nodes <= size)
    cells = (np.arange(len(tours))[:, None] * (size + 1) + clients).ravel()
    counts = np.bincount(cells, minlength=len(tours) * (size + 1)).reshape(-1, size + 1)
    return Visits(problem.bases["kind"][[base for base, _ in tours]], clients, counts[:, 1:])


def clients_of(problem: Problem, tour: Tour) -> tuple[int, ...]:
    """The tour without its recharges."""
    return tuple(node for node in tour[1] if 0 < node < len(problem.sites))


def without_repeats(problem: Problem, tour: Tour) -> Tour:
    """The tour with each client's first visit only, and the recharges that still lead to one."""
    kept: list[int] = []
    recharge: tuple[int, ...] = ()
    for node in tour[1]:
        if not 0 < node < len(problem.sites):
            recharge = (node,)
        elif node not in kept:
            kept = [*kept, *recharge, node]
            recharge = ()
    return tour[0], tuple(kept)
