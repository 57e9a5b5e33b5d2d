"""Branch and price, lowest bound first. The lowest open bound holds for the whole problem.

A node is either a range of fleet mixes, which `mixes` bounds without any pricing, or one mix,
which is tightened and then split until its plan is known.
"""

import heapq
from concurrent.futures import Executor
from dataclasses import replace
from itertools import count

import numpy as np

from solver.kernels.problem import Array, Problem, client_count
from solver.linear.backend import Backend
from solver.model.checker import price_tours
from solver.model.incumbent import Incumbent
from solver.model.tours import Tour
from solver.proof.branches import Node, doubtful_choices, open_choice, split
from solver.proof.capacity_cuts import blank_rows
from solver.proof.columns import ColumnGeneration
from solver.proof.context import TreeContext
from solver.proof.master import Relaxed, first_duals
from solver.proof.mixes import Mixes, without_mix
from solver.proof.networks import Level, Networks
from solver.proof.routes import RouteFinder
from solver.proof.subset_cuts import no_subset_cuts
from solver.proof.tightening import tightened
from solver.running.clock import Clock

# Past these sizes the networks take too much memory, and one pricing too long to be of use.
MOST_CLIENTS, _MOST_ARCS = 250, 4_000_000
# Pricing starts with times if waiting and lateness are this share of the best plan's cost.
_WORTH_TIMING = 0.01
# A node is split once a solve closes less than this share of its gap. Less means more tightening.
_STALLED = 0.05


def is_within_reach(problem: Problem) -> bool:
    """Whether the problem is small enough for branch and price."""
    size = client_count(problem)
    arcs = len(problem.bases) * (1 + len(problem.stations)) * size**2
    return size <= MOST_CLIENTS and arcs <= _MOST_ARCS


class Tree:
    """Raises the incumbent's bound, and offers it the better plans that turn up."""

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        backend: Backend,
        clock: Clock,
        pool: Executor,
        rounds: float = np.inf,
    ) -> None:
        """It stops when the clock is up, or after `rounds` rounds of pricing."""
        self.problem, self.incumbent = problem, incumbent
        costs = price_tours(incumbent.instance, incumbent.known.tours, explain=False).costs
        needs_times = costs.waiting_usd + costs.lateness_usd > _WORTH_TIMING * costs.objective_usd
        networks = Networks(
            incumbent.instance, problem, Level.TIMED if needs_times else Level.UNTIMED
        )
        mixes = Mixes(problem, incumbent.known.skips)
        self.context = TreeContext(networks, incumbent, backend, mixes, clock, pool, rounds)
        self.open: list[tuple[float, int, Node]] = []
        self.closed_usd = np.inf
        """The least bound of the nodes that are no longer open."""
        self.solved: dict[bytes, list[Node]] = {}
        """Each mix that has been priced, and what became of it."""
        self._order = count()

    def grow(self, seeds: tuple[Tour, ...] = ()) -> None:
        """`seeds` are good routes to start from."""
        kinds = self.problem.bases["kind"][[base for base, _ in self.incumbent.known.tours]]
        root, mix = self._root(seeds), np.bincount(kinds, minlength=len(self.problem.trucks))
        # The best plan's mix converges soonest, and its duals are a good start for all others.
        own = self._teach(root, np.append(mix, mix.sum()))
        root = replace(own, least=root.least, most=root.most, bound_usd=root.bound_usd)
        root = self._with_mix_bound(replace(root, columns=(*own.columns, *seeds)))
        self._report(root.bound_usd)
        if self.context.is_pricing_cheap and root.bound_usd < self.incumbent.cutoff_usd:
            generation = ColumnGeneration(self.context, root, self._report)
            root = generation.settle().node
            generation.teach_mixes()
        self._push([self._with_mix_bound(root)])
        self._report(np.inf)
        while self.open and not self.context.is_spent and self._lowest_usd() < self.closed_usd:
            node = heapq.heappop(self.open)[2]
            if node.is_one_mix:
                self._push(self._solve(ColumnGeneration(self.context, node, self._report))[1])
            else:
                self._push(self._narrow(node))
            self._report(np.inf)

    def _root(self, seeds: tuple[Tour, ...]) -> Node:
        problem, bound_usd = self.problem, self.incumbent.known.bound_usd
        least = np.append(problem.trucks["min_count"], problem.trucks["min_count"].sum())
        most = np.append(problem.trucks["max_count"], problem.rules.max_vehicles)
        root = Node(least, most, blank_rows(problem), no_subset_cuts(problem), bound_usd)
        finder = RouteFinder(self.context.networks, root, self.context.pool)
        duals = first_duals(problem, *finder.priced(self.incumbent.known.tours))
        return replace(root, duals=duals, columns=seeds)

    def _with_mix_bound(self, node: Node) -> Node:
        """Even with no time left, this reads off what has been proven."""
        bound_usd = self.context.mixes.best_in(node, Clock())[1]
        return replace(node, bound_usd=max(node.bound_usd, bound_usd))

    def _narrow(self, node: Node) -> list[Node]:
        """Prices the range's most promising mix, or takes it out of the range if that is done."""
        mix, bound_usd = self.context.mixes.best_in(node, self.context.clock)
        if mix is None or bound_usd > node.bound_usd + 1e-6:
            if mix is None and bound_usd < np.inf:
                return self._close(node)
            return [replace(node, bound_usd=bound_usd)]
        if mix.tobytes() in self.solved:
            return [*without_mix(node, mix), *self.solved.pop(mix.tobytes())]
        self._teach(node, mix)
        return [self._with_mix_bound(node)]

    def _teach(self, node: Node, mix: Array) -> Node:
        """Solves one mix of a range. A little time is kept back for bounding the others by it."""
        one = replace(node, least=mix, most=mix)
        generation = ColumnGeneration(self.context, one, lambda _: None, 0.95)
        settled, self.solved[mix.tobytes()] = self._solve(generation)
        generation.teach_mixes()
        return settled

    def _solve(self, generation: ColumnGeneration) -> tuple[Node, list[Node]]:
        """The node as solved, and the nodes that take its place."""
        node, relaxed = generation.settle()
        if relaxed is None:
            return node, self._close(node)
        return node, self._children(generation, replace(node, has_own_bound=True), relaxed)

    def _children(self, generation: ColumnGeneration, node: Node, relaxed: Relaxed) -> list[Node]:
        tours = [tour for tour, share in relaxed.flows.items() if share > 0.5]
        if relaxed.is_whole:
            self.incumbent.offer(tours)
        if node.bound_usd >= self.incumbent.cutoff_usd:
            return self._close(node)
        is_stalled = generation.node.has_own_bound and generation.gap_closed < _STALLED
        tighter = tightened(self.context, generation.finder, node, relaxed)
        if tighter and (relaxed.is_whole or not is_stalled):
            return [tighter]
        node = tighter or node
        if not relaxed.is_whole:
            choices = doubtful_choices(self.problem, node, relaxed.flows)
            return split(self.problem, node, choices[0]) if choices else self._close(node)
        # The networks underprice this plan. Once it is the node's only one, nothing is left.
        choice = open_choice(self.problem, node, tours)
        return split(self.problem, node, choice) if choice else []

    def _close(self, node: Node) -> list[Node]:
        self.closed_usd = min(self.closed_usd, node.bound_usd)
        return []

    def _push(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node.bound_usd >= self.incumbent.cutoff_usd:
                self._close(node)
            else:
                heapq.heappush(self.open, (node.bound_usd, -next(self._order), node))

    def _lowest_usd(self) -> float:
        lowest_usd = self.open[0][0] if self.open else np.inf
        return lowest_usd if lowest_usd < self.incumbent.cutoff_usd else np.inf

    def _report(self, in_hand_usd: float) -> None:
        """`in_hand_usd` bounds the node that is being solved."""
        self.incumbent.prove(
            min(in_hand_usd, self.closed_usd, self.open[0][0] if self.open else np.inf)
        )
