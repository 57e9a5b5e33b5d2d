"""What each method does with its time: search, then prove."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from solver.clock import Clock
from solver.instance import Instance
from solver.linear.backend import Backend
from solver.linear.program import Limits
from solver.pairings import depot_reach, feasible_pairings
from solver.problem import build_problem
from solver.proof import exhaustive, slots, tree
from solver.proof.board import Board
from solver.proof.columns import Workshop
from solver.proof.mixes import Mixes
from solver.proof.networks import Networks
from solver.proof.quick import quick_bound_usd
from solver.search.budget import Budget
from solver.search.driver import search
from solver.search.episodes import Solution
from solver.tours import Tour

# Seconds per squared client below which pricing would not finish, so all goes to the search.
_PROOF_S = 4e-4
_SEARCH_SHARE = {"auto": 0.4, "milp": 0.2}
# Iterations per squared client past which more search stops paying, alone or before a proof.
_ENOUGH_ALONE, _ENOUGH_BEFORE_PROOF = 4000, 300
# Where work is counted, the search iterations that one round of pricing or one MILP node is worth.
_ITERATIONS_PER_ROUND, _ITERATIONS_PER_NODE = 200, 2


@dataclass
class Stages:
    instance: Instance
    board: Board
    backend: Backend
    clock: Clock
    seed: int
    threads: int
    max_iterations: int | None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.problem, self.reach = build_problem(self.instance), depot_reach(self.instance)
        self.size = len(self.instance.clients)
        self._bounded_skips, self._is_exact = self.size + 1, False
        self.usable = feasible_pairings(self.instance, self.reach)
        self.seeds: tuple[Tour, ...] = ()

    def run(self, method: str) -> None:
        is_hurried = method == "auto" and self.clock.left_s < _PROOF_S * self.size**2
        if method == "search" or self.size > tree.MOST_CLIENTS or is_hurried:
            self._search(1.0, _ENOUGH_ALONE)
            is_too_large = method == "milp"
        else:
            self._search(_SEARCH_SHARE[method], _ENOUGH_BEFORE_PROOF)
            is_too_large = not self._is_settled() and not self._prove(method)
            if not self._is_settled() and self.max_iterations is None and not self._is_exact:
                self._search(1.0, _ENOUGH_ALONE)
        if is_too_large:
            self.notes.append(
                "The MILP would be too large, so this is the search's plan and a cheap bound."
            )

    def _is_settled(self) -> bool:
        """A proven cost says nothing of whether more clients could be served."""
        return (
            self.board.is_proven and self.board.standing.skips == (~self.usable.any(axis=0)).sum()
        )

    def _search(self, share: float, enough: int) -> None:
        def tell(found: Solution) -> None:
            if found.served == self.size:
                self.board.take(found.tours, found.cost_usd)
            else:
                # Its cost is blurred by the price of those left out.
                self.board.offer(found.tours)
            if (skips := self.board.standing.skips) < self._bounded_skips:
                self._bounded_skips = skips
                self.board.prove(quick_bound_usd(self.instance, self.problem, self.reach, skips))

        iterations = self.max_iterations or max(2000, enough * self.size**2)
        budget = Budget(
            self.clock.share(share),
            iterations,
            self.threads,
            counted=self.max_iterations is not None,
        )
        self.seeds = search(self.problem, self.board.standing.tours, budget, self.seed, tell)

    def _prove(self, method: str) -> bool:
        """False if the instance is too large for the method."""
        if self.clock.is_up():
            return True
        counted = math.inf if self.clock.is_timed else self.max_iterations or math.inf
        if method == "auto" and self.size <= exhaustive.MOST_CLIENTS:
            exhaustive.prove_exhaustively(self.problem, self.board, self.backend, self.clock)
            self._is_exact = True
            return True
        networks = Networks(self.problem, self.reach, self.usable)
        if method == "milp":
            self._is_exact = self.size <= exhaustive.MOST_CLIENTS
            nodes = None if counted == math.inf else max(1, int(counted) // _ITERATIONS_PER_NODE)
            # A solver may be deep in a round of cuts when its time is up.
            clock = self.clock.share(1.0 if self._is_exact else 0.85)
            threads = self.threads if self.clock.is_timed else 1
            return slots.prove_by_slots(
                networks, self.board, self.backend, Limits(clock, None, nodes, threads)
            )
        with ThreadPoolExecutor(self.threads, "pricing") as pool:
            rounds = counted / _ITERATIONS_PER_ROUND
            mixes = Mixes(self.problem, self.board.standing.skips)
            shop = Workshop(
                networks, self.board, self.backend, mixes, self.clock, pool, min(rounds, 1e6)
            )
            tree.Tree(shop).grow(self.seeds)
        return True
