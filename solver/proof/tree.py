"""Branch and price, lowest bound first. The lowest open bound holds for the whole problem.

A node is either a range of fleet mixes, which `mixes` bounds without any pricing, or one mix,
which is tightened and then split until its plan is known.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from solver.kernels.problem import Array
from solver.model.checker import price_tours
from solver.model.tours import Tour
from solver.proof.branches import WHOLE, Node, split_by_choice
from solver.proof.columns import Generation, TreeContext
from solver.proof.mixes import without_mix
from solver.proof.networks import Level
from solver.running.clock import Clock

MOST_CLIENTS = 250
# Pricing starts with times if waiting and lateness are this share of the best plan's cost.
_WORTH_TIMING = 0.01
# Past this many labels in one pricing, extra resources cost more than they gain.
_FEW_LABELS = 30_000


class Tree:
    def __init__(self, context: TreeContext) -> None:
        self.context, self.incumbent = context, context.incumbent
        self.open: list[tuple[float, int, Node]] = []
        self.closed_usd = np.inf
        """The least bound of the nodes that are no longer open."""
        self.solved: dict[bytes, list[Node]] = {}
        """Each mix that has been priced, and what became of it."""
        self._order = count()

    def grow(self, seeds: tuple[Tour, ...] = ()) -> None:
        """`seeds` are good routes to start from."""
        root, mix = (
            self._root(seeds),
            np.bincount(
                [kind for kind, _ in self.incumbent.known.tours], minlength=self.context.mixes.kinds
            ),
        )
        mix = np.append(mix, mix.sum())
        # The best plan's mix converges soonest, and its duals are a good start for all others.
        own = self._teach(root, mix)
        root = replace(root, duals=own.duals, columns=(*own.columns, *seeds))
        if self.context.most_labels < _FEW_LABELS:
            generation = Generation(self.context, root, self._report)
            root = generation.settle().node
            generation.teach_mixes()
        # Even with no time left, this reads off what has been proven.
        self._push(
            [
                replace(
                    root,
                    bound_usd=max(root.bound_usd, self.context.mixes.best_in(root, Clock())[1]),
                )
            ]
        )
        self._report(np.inf)
        while self.open and not self.context.is_spent and self._lowest_usd() < self.closed_usd:
            node = heapq.heappop(self.open)[2]
            if node.is_one_mix:
                self._push(self._solve(Generation(self.context, node, self._report))[1])
            else:
                self._push(self._narrow(node))
            self._report(np.inf)

    def _root(self, seeds: tuple[Tour, ...]) -> Node:
        problem, known = self.context.networks.problem, self.incumbent.known
        costs = price_tours(self.incumbent.instance, known.tours, explain=False).costs
        needs_times = costs.waiting_usd + costs.lateness_usd > _WORTH_TIMING * costs.objective_usd
        least = np.append(problem.trucks["min_count"], problem.trucks["min_count"].sum())
        most = np.append(problem.trucks["max_count"], problem.rules.max_vehicles)
        level = Level.TIMED if needs_times else Level.UNTIMED
        return Node(least, most, {}, level, known.bound_usd, columns=seeds)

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
        return [
            replace(
                node, bound_usd=max(node.bound_usd, self.context.mixes.best_in(node, Clock())[1])
            )
        ]

    def _teach(self, node: Node, mix: Array) -> Node:
        """Solves one mix of a range. A little time is kept back for bounding the others by it."""
        generation = Generation(
            self.context, replace(node, least=mix, most=mix), lambda _: None, 0.95
        )
        settled, self.solved[mix.tobytes()] = self._solve(generation)
        generation.teach_mixes()
        return settled

    def _solve(self, generation: Generation) -> tuple[Node, list[Node]]:
        node, flows = generation.settle()
        return node, self._close(node) if flows is None else self._children(generation, node, flows)

    def _children(self, generation: Generation, node: Node, flows: dict[Tour, float]) -> list[Node]:
        is_whole = all(share > 1 - WHOLE or share < WHOLE for share in flows.values())
        if is_whole:
            self.incumbent.offer([tour for tour, share in flows.items() if share > 0.5])
        if node.bound_usd >= self.incumbent.cutoff_usd:
            return self._close(node)
        paths = [nodes for _, nodes in flows]
        costs_usd = [generation.priced(flows, level)[1] for level in Level]
        has_grown = self.context.networks.forbid_cycles(paths) | self.context.cut_off(flows)
        finest = Level.FULL if is_whole or generation.most_labels < _FEW_LABELS else Level.TIMED
        for level in (
            list(Level)[node.level + 1 : finest + 1]
            if not has_grown or generation.has_stalled
            else ()
        ):
            mine, finer = costs_usd[node.level], costs_usd[level]
            if len(finer) < len(mine) or finer.sum() > mine.sum() + 1e-6:
                return [replace(node, level=level)]
        if has_grown and not generation.has_stalled:
            return [replace(node, is_ripe=True)]
        if children := split_by_choice(node, flows, even_whole=is_whole):
            return children
        # If whole, every route is now forced and the plan has been offered. More would add cost.
        is_only_plan = is_whole and all(len(set(nodes)) == len(nodes) for nodes in paths)
        return [] if is_only_plan else self._close(node)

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
        return (
            self.open[0][0] if self.open and self.open[0][0] < self.incumbent.cutoff_usd else np.inf
        )

    def _report(self, in_hand_usd: float) -> None:
        self.incumbent.prove(
            min(in_hand_usd, self.closed_usd, self.open[0][0] if self.open else np.inf)
        )
