"""Bounds on every fleet mix at once.

The duals of any complete pricing give a bound that is linear in the truck counts. The mix that
these bounds favour most is a tiny integer program, and it is the next one worth solving.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.kernels.problem import Array, Problem
from solver.linear.highs import HighsSession
from solver.linear.program import MipLimits, Program
from solver.proof.branches import Node
from solver.proof.quick import most_energy_kwh
from solver.running.clock import Clock


class Mixes:
    """The bounds learnt so far, for plans that leave at most `skips` required clients unserved."""

    def __init__(self, problem: Problem, skips: int) -> None:
        self.kinds = len(problem.trucks)
        required_kwh = problem.sites["energy_kwh"][1:][~problem.sites["is_optional"][1:]]
        needed_kwh = np.sort(required_kwh)[: len(required_kwh) - skips].sum()
        # Columns are the counts, then the bound.
        self._rows = [np.append(most_energy_kwh(problem), 0.0)]
        self._sides = [needed_kwh * (1 - 1e-9)]
        self.add(0.0, problem.trucks["capex_usd"])

    def add(self, base_usd: float, truck_usd: Array) -> None:
        """No plan costs less than `base_usd` plus `truck_usd` for each truck out."""
        if np.isfinite(base_usd) and (truck_usd > -1e9).all():
            self._rows.append(np.append(-np.minimum(truck_usd, 1e7), 1.0))
            self._sides.append(base_usd)

    def best_in(self, node: Node, clock: Clock) -> tuple[Array | None, float]:
        """The most promising counts in `node`, with their total; and a bound on all of `node`."""
        counts = np.pad(np.vstack([np.eye(self.kinds), np.ones(self.kinds)]), ((0, 0), (0, 1)))
        program = Program(
            cost=np.append(np.zeros(self.kinds), 1.0),
            upper=np.append(node.most[:-1], np.inf),
            integer=np.arange(self.kinds + 1) < self.kinds,
            matrix=sparse.csc_array(np.vstack([*self._rows, counts, -counts[-1]])),
            senses=np.full(len(self._rows) + self.kinds + 2, ">"),
            sides=np.concatenate([self._sides, node.least, [-node.most[-1]]]),
        )
        answer = HighsSession(program).optimise(MipLimits(clock))
        if answer.values is None:
            return None, answer.bound
        mix = answer.values[:-1].round().astype(int)
        return np.append(mix, mix.sum()), answer.bound


def without_mix(node: Node, mix: Array) -> list[Node]:
    """Nodes that together allow every other mix that `node` does."""
    least = node.least.copy()
    most = node.most.copy()
    others = []
    for kind in range(len(mix) - 2, -1, -1):
        for low, high in ((least[kind], mix[kind] - 1), (mix[kind] + 1, most[kind])):
            if low <= high:
                others.append(replace(node, least=least.copy(), most=most.copy()))
                others[-1].least[kind] = low
                others[-1].most[kind] = high
        least[kind] = most[kind] = mix[kind]
    return others
