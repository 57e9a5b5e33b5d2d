"""The route formulation's linear program at one node, and the bound that any duals give.

Rows: each client is served once or left out; at most `skips` required clients are left out; trucks
by type and in all, from below and from above; each type's routes fit their batteries and shifts on
average; the node's entry rows; and its subset cuts.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.kernels.problem import Array, Problem, client_count
from solver.linear.program import Program, Session
from solver.model.tours import Tour
from solver.proof.branches import WHOLE, Node
from solver.proof.overloads import tour_overloads
from solver.proof.visits import clients_of, visits_of
from solver.running.clock import Clock


class Relaxed(NamedTuple):
    """An optimum of the linear program over the routes that it has."""

    cost_usd: float
    duals: Array
    flows: dict[Tour, float]
    is_artificial: bool
    """Whether it needs columns that are not routes."""

    @property
    def is_whole(self) -> bool:
        is_whole = all(abs(share - round(share)) < WHOLE for share in self.flows.values())
        return is_whole and not self.is_artificial


class Prizes(NamedTuple):
    """What some duals pay and charge the routes of one type."""

    arc_usd: Array
    """Paid on each arc, by tail and head. 0 stands for anything but a client."""
    overload_usd: Array
    """Charged for overloading a battery, and a shift."""
    in_cuts: Array
    remembered_cuts: Array
    cut_usd: Array


class Master:
    """A node's linear program, to which routes are added."""

    def __init__(
        self,
        problem: Problem,
        node: Node,
        skips: int,
        open_session: Callable[[Program], Session],
        penalty_usd: float,
    ) -> None:
        self.problem = problem
        self.node = node
        self.skips = skips
        self.size, self.kinds = size, kinds = client_count(problem), len(problem.trucks)
        entries = len(node.entry_rows.needed)
        subsets = len(node.subset_cuts.members)
        ends = np.cumsum([size + 1, kinds + 1, kinds + 1, 2 * kinds, entries, subsets])
        _, self._least, self._most, self._overload, self._entry, self._subset = np.split(
            np.arange(ends[-1]), ends[:-1]
        )
        self.tours: list[Tour] = []
        self.cost_usd = np.zeros(0)
        self._kinds = np.zeros(0, int)
        self._columns = np.zeros((0, ends[-1]))
        self._is_optional = is_optional = problem.sites["is_optional"][1:]
        self._skippable = node.may_skip(size + 1) & (is_optional | (skips > 0))
        self._skip_usd = problem.sites["skip_usd"][1:] * is_optional
        identity = np.eye(ends[-1])
        skipping = identity[:, :size].copy()
        skipping[size] = ~is_optional
        skipping[self._entry] = node.entry_rows.skip_weights
        # Artificial columns keep the program feasible until real routes do.
        artificial = identity[:, [*range(size), *self._least, *self._entry]]
        self._fixed = size + artificial.shape[1]
        senses = (
            "=" * size
            + "<"
            + ">" * (kinds + 1)
            + "<" * (kinds + 1)
            + ">" * (2 * kinds + entries + subsets)
        )
        sides = (
            np.ones(size),
            [skips],
            node.least,
            node.most,
            np.zeros(2 * kinds),
            node.entry_rows.needed,
            -np.ones(subsets),
        )
        self._session = open_session(
            Program(
                cost=np.append(self._skip_usd, np.full(artificial.shape[1], penalty_usd)),
                upper=np.where(np.pad(~self._skippable, (0, artificial.shape[1])), 0.0, np.inf),
                integer=np.zeros(self._fixed, bool),
                matrix=sparse.csc_array(np.hstack([skipping, artificial])),
                senses=np.array(list(senses)),
                sides=np.concatenate(sides),
            )
        )

    def add(self, tours: Sequence[Tour], cost_usd: Array, columns: Array) -> None:
        """`columns` is what `self.columns(tours)` gives."""
        known = len(self.tours)
        count = len(tours)
        if not count:
            return
        self._session.add_columns(cost_usd, sparse.csc_array(columns.T))
        if known + count > len(self._columns):
            self._columns = np.pad(self._columns, ((0, known + 2 * count), (0, 0)))
        self._columns[known : known + count] = columns
        self.tours += tours
        self.cost_usd = np.append(self.cost_usd, cost_usd)
        self._kinds = np.append(
            self._kinds, self.problem.bases["kind"][[base for base, _ in tours]]
        )

    def columns(self, tours: Sequence[Tour]) -> Array:
        """A row for each tour."""
        visits = visits_of(self.problem, tours)
        columns = np.zeros((len(tours), self._columns.shape[1]))
        columns[:, : self.size] = visits.counts
        for rows in (self._least, self._most):
            columns[np.arange(len(tours)), rows[visits.kinds]] = columns[:, rows[-1]] = 1
        rows = self._overload.reshape(2, -1)[:, visits.kinds]
        columns[np.arange(len(tours)), rows] = -tour_overloads(self.problem, tours)
        columns[:, self._entry] = self.node.entry_rows.entries(visits)
        columns[:, self._subset] = -self.node.subset_cuts.pairs(visits)
        return columns

    def solve(self, clock: Clock) -> Relaxed | None:
        """None if time ran out."""
        answer = self._session.relax(clock)
        if answer.values is None or answer.duals is None:
            return None
        shares = answer.values[self._fixed :]
        flows = {self.tours[index]: float(shares[index]) for index in np.flatnonzero(shares > 1e-7)}
        is_artificial = answer.values[self.size : self._fixed].sum() > 1e-6
        duals = answer.duals.copy()
        # The bound needs these signs exactly, and the solver keeps them only within its tolerance.
        duals[self._most[-1] + 1 :] = duals[self._most[-1] + 1 :].clip(min=0)
        return Relaxed(answer.bound, duals, flows, bool(is_artificial))

    def reduced_usd(self, duals: Array) -> Array:
        columns = self._columns[: len(self.tours)]
        return np.asarray(self.cost_usd - np.einsum("ij,j->i", columns, duals))

    def known_least_usd(self, duals: Array) -> Array:
        """By type, the least that a route already here costs, less its prizes."""
        least_usd = np.full(self.kinds, np.inf)
        np.minimum.at(least_usd, self._kinds, self.reduced_usd(duals))
        return np.asarray(least_usd + self.bars_usd(duals))

    def prizes(self, duals: Array) -> list[Prizes]:
        """By type."""
        subsets = self.node.subset_cuts.for_labels(duals[self._subset])
        visit_usd = np.append(0.0, duals[: self.size])
        rows = self.node.entry_rows
        return [
            Prizes(
                visit_usd + rows.arc_prizes_usd(duals[self._entry], kind),
                duals[self._overload[kind :: self.kinds]],
                *subsets,
            )
            for kind in range(self.kinds)
        ]

    def bars_usd(self, duals: Array) -> Array:
        """By type: a route lowers the program's cost if, less its prizes, it costs under this."""
        counted_usd = duals[self._least] + duals[self._most]
        return np.asarray(counted_usd[:-1] + counted_usd[-1])

    def bound_usd(self, duals: Array, least_usd: Array) -> float:
        """Lagrange's bound, given a floor on each type's routes less their prizes.

        It holds for any duals, so it does not rest on the linear solver being right.
        """
        least = self.node.least.tolist()
        most = self.node.most.tolist()
        counts = least[:-1]
        for kind in np.argsort(least_usd).tolist():
            wanted = (most if least_usd[kind] < 0 else least)[-1] - sum(counts)
            counts[kind] += max(0, min(wanted, most[kind] - counts[kind]))
        if not least[-1] <= sum(counts) <= most[-1]:
            return np.inf
        trucks_usd = sum(n * usd for n, usd in zip(counts, least_usd.tolist(), strict=True) if n)
        return self.base_usd(duals) + float(trucks_usd)

    def base_usd(self, duals: Array) -> float:
        """The part of the bound that does not depend on the trucks."""
        visit_usd = duals[: self.size]
        entry_usd = duals[self._entry]
        rows = self.node.entry_rows
        gain_usd = visit_usd + entry_usd @ rows.skip_weights - self._skip_usd
        gain_usd = gain_usd.clip(min=0) * self._skippable
        saved_usd = gain_usd[self._is_optional].sum()
        saved_usd += np.sort(gain_usd[~self._is_optional])[::-1][: self.skips].sum()
        cuts_usd = entry_usd @ rows.needed - duals[self._subset].sum()
        return float(visit_usd.sum() - saved_usd + cuts_usd)


def first_duals(problem: Problem, tours: Sequence[Tour], costs_usd: list[float]) -> Array:
    """A guess from a plan: each route's cost shared among its clients, by energy and equally."""
    sites = problem.sites[1:]
    duals = np.pad(sites["skip_usd"] * sites["is_optional"], (0, 4 * len(problem.trucks) + 3))
    for tour, cost_usd in zip(tours, costs_usd, strict=True):
        if clients := [node - 1 for node in clients_of(problem, tour)]:
            energy_kwh = sites["energy_kwh"][clients]
            weights = energy_kwh / max(1e-9, energy_kwh.sum()) + 0.4 / len(clients)
            duals[clients] = 0.9 * cost_usd * weights / weights.sum()
    return duals
