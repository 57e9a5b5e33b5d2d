"""The route formulation's linear program at one node, and the bound that any duals give.

Rows: each client once; at most `skips` left out; trucks by type and in all, from below and from
above; for each type, that its routes' true loads fit its trucks on average, which wins back what
rounding loads down gives away; and last the cuts, so that older duals need only padding.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.kernels.problem import Array, Problem, client_count
from solver.linear.program import Program, Session
from solver.model.tours import Tour
from solver.proof.branches import Node
from solver.proof.cuts import Cuts
from solver.proof.labels import SLACK
from solver.running.clock import Clock


class Relaxed(NamedTuple):
    cost_usd: float
    duals: Array
    flows: dict[Tour, float]
    is_artificial: bool


class Master:
    def __init__(
        self,
        problem: Problem,
        node: Node,
        skips: int,
        cuts: Cuts,
        open_session: Callable[[Program], Session],
        penalty_usd: float,
    ) -> None:
        self.problem, self.node, self.skips, self.cuts = problem, node, skips, cuts
        self.size, self.kinds = size, kinds = client_count(problem), len(problem.trucks)
        self.load_share = problem.sites["energy_kwh"] / (
            problem.trucks["capacity_kwh"][:, None] + SLACK
        )
        self.skippable = node.may_skip(size + 1) & (skips > 0)
        self.tours: list[Tour] = []
        self.cost_usd = np.zeros(0)
        first_cut = size + 1 + 3 * kinds + 2
        rows = first_cut + len(cuts.needed)
        self._kinds, self._columns = np.zeros(0, int), np.zeros((0, rows))
        self._least, self._most = (
            size + 1 + np.arange(kinds + 1),
            size + kinds + 2 + np.arange(kinds + 1),
        )
        self._load, self._cut = first_cut - kinds + np.arange(kinds), np.arange(first_cut, rows)
        identity = sparse.eye_array(rows, format="csc")
        skipping = sparse.csc_array(identity[:, :size] + identity[:, [size] * size])
        # Artificial columns keep the program feasible until real routes do.
        artificial = identity[:, [*range(size), *self._least, *self._cut]]
        self._fixed = size + artificial.shape[1]
        self._session = open_session(
            Program(
                cost=np.concatenate([np.zeros(size), np.full(artificial.shape[1], penalty_usd)]),
                upper=np.concatenate(
                    [np.where(self.skippable, np.inf, 0), np.full(artificial.shape[1], np.inf)]
                ),
                integer=np.zeros(self._fixed, bool),
                matrix=sparse.hstack([skipping, artificial], format="csc"),
                senses=np.array(
                    [
                        *"=" * size,
                        "<",
                        *">" * (kinds + 1),
                        *"<" * (2 * kinds + 1),
                        *">" * len(self._cut),
                    ]
                ),
                sides=np.concatenate(
                    [np.ones(size), [skips], node.least, node.most, np.zeros(kinds), cuts.needed]
                ),
            )
        )

    def add(self, tours: Sequence[Tour], cost_usd: Array) -> None:
        if tours:
            columns = self.columns(tours)
            self._session.add_columns(cost_usd, sparse.csc_array(columns.T))
            self.tours += tours
            self.cost_usd = np.append(self.cost_usd, cost_usd)
            self._kinds = np.append(self._kinds, [kind for kind, _ in tours])
            self._columns = np.vstack([self._columns, columns])

    def columns(self, tours: Sequence[Tour]) -> Array:
        """A row for each tour."""
        columns = np.zeros((len(tours), self._columns.shape[1]))
        for column, (kind, nodes) in zip(columns, tours, strict=True):
            column[: self.size] = np.bincount(nodes, minlength=self.size + 1)[1:]
            column[[self._least[kind], self._least[-1], self._most[kind], self._most[-1]]] = 1
            column[self._load[kind]] = self.load_share[kind, 1:] @ column[: self.size] - 1
            column[self._cut] = self.cuts.entries((kind, nodes))
        return columns

    def reduced_usd(self, duals: Array) -> Array:
        return np.asarray(self.cost_usd - np.einsum("ij,j->i", self._columns, duals))

    def guess_usd(self, duals: Array, least_usd: Array) -> float:
        """What the bound would be if no route beat `least_usd` or those already here."""
        lowest_usd = np.zeros(self.kinds)
        np.minimum.at(lowest_usd, self._kinds, self.reduced_usd(duals))
        bars_usd = [self.bar_usd(duals, kind) for kind in range(self.kinds)]
        return self.bound_usd(duals, np.minimum(least_usd, lowest_usd + bars_usd))

    def solve(self, clock: Clock) -> Relaxed | None:
        answer = self._session.relax(clock)
        if answer.values is None or answer.duals is None:
            return None
        shares = answer.values[self._fixed :]
        flows = {self.tours[index]: float(shares[index]) for index in np.flatnonzero(shares > 1e-7)}
        is_artificial = answer.values[self.size : self._fixed].sum() > 1e-6
        return Relaxed(answer.bound, answer.duals, flows, bool(is_artificial))

    def first_duals(self, tours: Sequence[Tour], like: Array) -> Array:
        """A guess: each route's cost shared among its clients, by energy and equally."""
        duals, costs_usd = np.zeros_like(like), dict(zip(self.tours, self.cost_usd, strict=True))
        for kind, nodes in tours:
            weights = self.load_share[kind, list(nodes)] + 0.4 / len(nodes)
            duals[np.array(nodes) - 1] = (
                0.9 * costs_usd.get((kind, nodes), 0.0) * weights / weights.sum()
            )
        return duals

    def prizes_usd(self, duals: Array, kind: int) -> Array:
        """What a route of that type earns on each arc, by tail and head."""
        fill_usd = min(0.0, duals[self._load[kind]])
        return np.asarray(
            np.append(-fill_usd, duals[: self.size])
            + fill_usd * self.load_share[kind]
            + self.cuts.arc_prizes_usd(duals[self._cut], kind)
        )

    def bar_usd(self, duals: Array, kind: int) -> float:
        """A route lowers the program's cost if, less its prizes, it costs under this."""
        return float(duals[self._least[[kind, -1]]].sum() + duals[self._most[[kind, -1]]].sum())

    def bound_usd(self, duals: Array, least_usd: Array) -> float:
        """Lagrange's bound, given a floor on each type's routes less their prizes.

        It holds for any duals, so it does not rest on the linear solver being right.
        """
        node = self.node
        counts = node.least[:-1].copy()
        for kind in np.argsort(least_usd):
            wanted = (node.most if least_usd[kind] < 0 else node.least)[-1] - counts.sum()
            counts[kind] += np.clip(wanted, 0, node.most[kind] - counts[kind])
        if not node.least[-1] <= counts.sum() <= node.most[-1]:
            return np.inf
        used_usd = least_usd[counts > 0]
        if (used_usd == np.inf).any():
            return np.inf
        return self.base_usd(duals) + float(used_usd @ counts[counts > 0])

    def base_usd(self, duals: Array) -> float:
        """The part of the bound that does not depend on the trucks."""
        visit_usd = duals[: self.size]
        saved_usd = np.sort(np.maximum(0, visit_usd[self.skippable]))[::-1][: self.skips].sum()
        cuts_usd = np.maximum(0, duals[self._cut]) @ self.cuts.needed
        return float(visit_usd.sum() - saved_usd + cuts_usd)
