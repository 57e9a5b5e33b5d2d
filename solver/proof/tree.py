"""Branch and price, lowest bound first. The lowest open bound holds for the whole problem.

A node is either a range of fleet mixes, which `mixes` bounds without any pricing, or one mix,
which is tightened and then split until its plan is known.
"""

import heapq
from concurrent.futures import Executor
from dataclasses import replace
from itertools import count
from math import prod

import numpy as np

from solver.kernels.problem import Array, Problem, client_count
from solver.linear.backend import Backend
from solver.model.checker import price_tours
from solver.model.incumbent import Incumbent
from solver.model.schedule import tour_cost_usd
from solver.model.tours import Tour
from solver.proof.branches import Choice, Node, doubtful_choices, open_choice, split
from solver.proof.capacity_cuts import blank_rows
from solver.proof.columns import ColumnGeneration
from solver.proof.context import TreeContext
from solver.proof.details import COARSEST, Detail, with_needed
from solver.proof.master import Relaxed, first_duals
from solver.proof.mixes import Mixes, without_mix
from solver.proof.networks import Networks
from solver.proof.subset_cuts import no_subset_cuts
from solver.proof.tightening import tightened
from solver.running.clock import Clock

# Past these sizes the networks take too much memory, and one pricing too long to be of use.
MOST_CLIENTS = 250
_MOST_ARCS = 4_000_000
# The least time for each pair of clients, and what each pair of a station and a base adds to it.
# Less gives a bound in shorter solves, but wastes the search's time when none comes.
_PAIR_S = 4e-4
_RECHARGING_SHARE = 0.15
# Pricing starts with times if waiting and lateness are this share of the best plan's cost.
_WORTH_TIMING = 0.01
# Up to this size, types in the best plan never round their hours of recharging: it loses too much.
_FEW_CLIENTS = 30
# A mix's solve may take this share of the time left. The rest is for bounding the others by it.
_MIX_SHARE = 0.85
# A node is split once a solve closes less than this share of its gap. Less means more tightening.
_STALLED = 0.05
# A split is tried for each time that a complete pricing takes this work for each pair of clients,
# up to a limit. More trials give a smaller tree, and take time from it.
_TRIAL_WORK = 4000
_MOST_TRIALS = 12


def is_within_reach(problem: Problem) -> bool:
    """Whether the problem is small enough for branch and price."""
    size = client_count(problem)
    arcs = len(problem.bases) * (1 + len(problem.stations)) * size**2
    return size <= MOST_CLIENTS and arcs <= _MOST_ARCS


def least_useful_s(problem: Problem) -> float:
    """The time limit below which no pricing would finish, so that all should go to the search."""
    recharging = _RECHARGING_SHARE * len(problem.stations) * len(problem.bases)
    return _PAIR_S * client_count(problem) ** 2 * (1 + recharging)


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
        self.problem = problem
        self.incumbent = incumbent
        networks = Networks(incumbent.instance, problem)
        mixes = Mixes(problem, incumbent.known.skips)
        self.context = TreeContext(networks, incumbent, backend, mixes, clock, pool, rounds)
        self._answers: dict[Node, tuple[Relaxed, float]] = {}
        """For open nodes that have been solved: the answer, and the share of the gap it closed."""
        self.open: list[tuple[float, int, Node]] = []
        self.closed_usd = np.inf
        """The least bound of the nodes that are no longer open."""
        self.solved: dict[bytes, Node] = {}
        """Each mix that has been priced, until it is taken out of its range."""
        self._order = count()

    def grow(self, seeds: tuple[Tour, ...] = ()) -> None:
        """`seeds` are good routes to start from."""
        kinds = self.problem.bases["kind"][[base for base, _ in self.incumbent.known.tours]]
        root = self._root(seeds)
        mix = np.bincount(kinds, minlength=len(self.problem.trucks))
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
            if node in self._answers:
                self._push(self._children(node, *self._answers.pop(node)))
            elif node.is_one_mix:
                node, is_solved = self._solve(ColumnGeneration(self.context, node, self._report))
                self._push([node] if is_solved else self._close(node))
            else:
                self._push(self._narrow(node))
            self._report(np.inf)

    def _root(self, seeds: tuple[Tour, ...]) -> Node:
        problem = self.problem
        bound_usd = self.incumbent.known.bound_usd
        least = np.append(problem.trucks["min_count"], problem.trucks["min_count"].sum())
        most = np.append(problem.trucks["max_count"], problem.rules.max_vehicles)
        tours = self.incumbent.known.tours
        networks = self.context.networks
        plan = price_tours(self.incumbent.instance, tours, explain=False)
        timing_usd = plan.costs.waiting_usd + plan.costs.lateness_usd
        detail = Detail.WINDOWS if timing_usd > _WORTH_TIMING * plan.objective_usd else COARSEST
        details = dict.fromkeys(networks.graphs, with_needed(problem, detail))
        if len(problem.stations) and client_count(problem) <= _FEW_CLIENTS:
            kinds = problem.bases["kind"].tolist()
            used = {kinds[base] for base, _ in tours}
            details |= {b: details[b] | Detail.UNROUNDED for b in details if kinds[b] in used}
        costs_usd = [tour_cost_usd(self.incumbent.instance, tour) for tour in tours]
        cuts = (blank_rows(problem), no_subset_cuts(problem))
        duals = first_duals(problem, tours, costs_usd)
        return Node(least, most, *cuts, details, bound_usd, duals, columns=seeds)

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
            return [*without_mix(node, mix), self.solved.pop(mix.tobytes())]
        self._teach(node, mix)
        return [self._with_mix_bound(node)]

    def _teach(self, node: Node, mix: Array) -> Node:
        """Solves one mix of a range."""
        one = replace(node, least=mix, most=mix)
        generation = ColumnGeneration(self.context, one, lambda _: None, _MIX_SHARE)
        settled, _ = self._solve(generation)
        generation.teach_mixes()
        # The range still covers this mix, so one that was cut short does not yet cap the bound.
        self.solved[mix.tobytes()] = settled
        return replace(settled, has_own_bound=False)

    def _solve(self, generation: ColumnGeneration) -> tuple[Node, bool]:
        """The node with its new bound. False if it was pruned or could not be finished."""
        node, relaxed = generation.settle()
        if relaxed is None:
            return node, False
        if relaxed.is_whole:
            self.incumbent.offer([tour for tour, share in relaxed.flows.items() if share > 0.5])
        # Memories are shared, so they grow for this node only once it is the lowest.
        solved = replace(node, has_own_bound=True)
        self._answers[solved] = relaxed, generation.gap_closed if node.has_own_bound else 1.0
        return solved, True

    def _children(self, node: Node, relaxed: Relaxed, gap_closed: float) -> list[Node]:
        """The node tightened, or else split."""
        tighter = tightened(self.context, node, relaxed)
        if tighter and (relaxed.is_whole or gap_closed >= _STALLED):
            return [tighter]
        node = tighter or node
        if not relaxed.is_whole:
            choices = doubtful_choices(self.problem, node, relaxed.flows)
            return self._best_split(node, choices, relaxed) if choices else self._close(node)
        # The networks underprice this plan. Once it is the node's only one, nothing is left.
        tours = [tour for tour, share in relaxed.flows.items() if share > 0.5]
        choice = open_choice(self.problem, node, tours)
        return split(self.problem, node, choice) if choice else []

    def _best_split(self, node: Node, choices: list[Choice], relaxed: Relaxed) -> list[Node]:
        """Strong branching: the dearer a node is to solve, the more choices are tried first."""
        context = self.context
        gap_usd = self.incumbent.cutoff_usd - relaxed.cost_usd
        trial_work = _TRIAL_WORK * len(self.problem.sites) ** 2
        trials = int(np.clip(context.work.get(None, 0) // trial_work, 1, _MOST_TRIALS))
        splits = [split(self.problem, node, choice) for choice in choices[:trials]]

        def rise_usd(child: Node) -> float:
            usd = ColumnGeneration(context, child, lambda _: None).estimate_usd()
            return min(max(usd - relaxed.cost_usd, 1e-6), gap_usd)

        return max(splits, key=lambda pair: prod(map(rise_usd, pair))) if splits[1:] else splits[0]

    def _close(self, node: Node) -> list[Node]:
        self._answers.pop(node, None)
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
