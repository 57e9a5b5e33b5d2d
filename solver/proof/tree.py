"""Branch and price, lowest bound first. The lowest open bound holds for the whole problem.

A node is either a range of fleet mixes, which `mixes` bounds without any pricing, or one mix,
which is tightened and then split until its plan is known.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from solver.checker import price_tours
from solver.proof.branches import WHOLE, Node, split_by_choice
from solver.proof.columns import Generation, Workshop
from solver.proof.mixes import without_mix
from solver.proof.networks import Level
from solver.tours import Tour

MOST_CLIENTS = 250
# Pricing starts with times if waiting and lateness are this share of the best plan's cost.
_WORTH_TIMING = 0.01
DEBUG = []


class Tree:
    def __init__(self, shop: Workshop) -> None:
        self.shop, self.board = shop, shop.board
        self.open: list[tuple[float, int, Node]] = []
        self.closed_usd = np.inf
        """The least bound of the nodes that are no longer open."""
        self.solved: dict[bytes, tuple[Node, list[Node]]] = {}
        """Each mix that has been priced, and what became of it."""
        self._order = count()

    def grow(self, seeds: tuple[Tour, ...] = ()) -> None:
        """`seeds` are good routes to start from."""
        generation = Generation(self.shop, self._root(seeds), self._report)
        root = generation.settle().node
        generation.teach_mixes()
        if DEBUG: print('root', round(self.shop.clock.left_s,1), root.bound_usd, self.shop.rounds_left)
        self._push([replace(root, columns=(*root.columns, *seeds))])
        while self.open and not self.shop.is_spent and self._lowest_usd() < self.closed_usd:
            node = heapq.heappop(self.open)[2]
            self._push(self._solve(node, node.bound_usd)[1] if node.is_one_mix else self._narrow(node))
            self._report(np.inf)

    def _root(self, seeds: tuple[Tour, ...]) -> Node:
        problem, standing = self.shop.networks.problem, self.board.standing
        costs = price_tours(self.board.instance, standing.tours, explain=False).costs
        needs_times = costs.waiting_usd + costs.lateness_usd > _WORTH_TIMING * costs.objective_usd
        least = np.append(problem.trucks["min_count"], problem.trucks["min_count"].sum())
        most = np.append(problem.trucks["max_count"], problem.rules.max_vehicles)
        level = Level.TIMED if needs_times else Level.UNTIMED
        return Node(least, most, {}, level, standing.bound_usd, columns=seeds)

    def _narrow(self, node: Node) -> list[Node]:
        """Prices the range's most promising mix, or takes it out of the range if that is done."""
        mix, bound_usd = self.shop.mixes.best_in(node, self.shop.clock)
        if mix is None or bound_usd > node.bound_usd + 1e-6:
            if mix is None and bound_usd < np.inf:
                return self._close(node)
            return [replace(node, bound_usd=bound_usd)]
        if mix.tobytes() in self.solved:
            return [*without_mix(node, mix), *self.solved.pop(mix.tobytes())[1]]
        self.solved[mix.tobytes()] = self._solve(replace(node, least=mix, most=mix), node.bound_usd, teaches=True)
        return [node]

    def _solve(self, node: Node, floor_usd: float, *, teaches: bool = False) -> tuple[Node, list[Node]]:
        generation = Generation(self.shop, node, (lambda _: None) if teaches else self._report)
        node, flows = generation.settle()
        if teaches:
            generation.teach_mixes()
        if DEBUG: print(round(self.shop.clock.left_s,1), len(self.open), int(node.level), node.least, len(node.decided), round(floor_usd,2), round(node.bound_usd,2), flows and len(flows), self.shop.rounds_left)
        return node, self._close(node) if flows is None else self._children(generation, node, flows)

    def _children(self, generation: Generation, node: Node, flows: dict[Tour, float]) -> list[Node]:
        is_whole = all(share > 1 - WHOLE or share < WHOLE for share in flows.values())
        if is_whole:
            self.board.offer([tour for tour, share in flows.items() if share > 0.5])
        if node.bound_usd >= self.board.cutoff_usd:
            return self._close(node)
        paths = [nodes for _, nodes in flows]
        costs_usd = [generation.priced(flows, level)[1] for level in Level]
        has_grown = self.shop.networks.forbid_cycles(paths)
        for level in list(Level)[node.level + 1 :] if not has_grown or generation.has_stalled else ():
            mine, finer = costs_usd[node.level], costs_usd[level]
            if len(finer) < len(mine) or finer.sum() > mine.sum() + 1e-6:
                return [replace(node, level=level)]
        if has_grown and not generation.has_stalled:
            return [node]
        if children := split_by_choice(node, flows, even_whole=is_whole):
            return children
        # If whole, every route is now forced and the board has seen the plan. More would add cost.
        is_only_plan = is_whole and all(len(set(nodes)) == len(nodes) for nodes in paths)
        return [] if is_only_plan else self._close(node)

    def _close(self, node: Node) -> list[Node]:
        self.closed_usd = min(self.closed_usd, node.bound_usd)
        return []

    def _push(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node.bound_usd >= self.board.cutoff_usd:
                self._close(node)
            else:
                heapq.heappush(self.open, (node.bound_usd, -next(self._order), node))

    def _lowest_usd(self) -> float:
        return self.open[0][0] if self.open and self.open[0][0] < self.board.cutoff_usd else np.inf

    def _report(self, in_hand_usd: float) -> None:
        self.board.prove(min(in_hand_usd, self.closed_usd, self.open[0][0] if self.open else np.inf))
