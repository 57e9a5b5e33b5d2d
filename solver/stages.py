"""What each method does with its time: search, then prove."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from solver.kernels.problem import build_problem
from solver.linear.backend import Backend
from solver.linear.program import MipLimits
from solver.milp import slots
from solver.model.incumbent import Incumbent
from solver.model.instance import Instance
from solver.model.pairings import feasible_pairings
from solver.model.relaxation import relaxed
from solver.model.tours import Tour
from solver.proof import exhaustive, tree, trips
from solver.proof.driver import prove
from solver.proof.quick import quick_bound_usd
from solver.running.clock import Clock
from solver.search.budget import Budget
from solver.search.driver import search
from solver.search.episodes import Solution

_SEARCH_SHARE = {"auto": 0.4, "milp": 0.2}
# Iterations per squared client past which more search stops paying, alone or before a proof.
_ENOUGH_ALONE = 4000
_ENOUGH_BEFORE_PROOF = 150
# The same once the relaxation is solved, and what is left of the gap is the dropped rules' doing.
_ENOUGH_AFTER_PROOF = 300
# The bound by trips gets at most this share of the time, and this many times what it needs.
_TRIPS_SHARE = 0.1
_TRIPS_AMPLE = 3
# Where work is counted, the search iterations that one round of pricing or one MILP node is worth.
_ITERATIONS_PER_ROUND = 200
_ITERATIONS_PER_NODE = 2


@dataclass
class Stages:
    instance: Instance
    incumbent: Incumbent
    backend: Backend
    clock: Clock
    seed: int
    threads: int
    max_iterations: int | None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.problem = build_problem(self.instance)
        self.relaxed = relaxed(self.instance)
        is_exact = self.relaxed is self.instance
        self.relaxed_problem = self.problem if is_exact else build_problem(self.relaxed)
        self._enough = _ENOUGH_ALONE
        self.size = len(self.instance.clients)
        self._bounded_skips = self.size + 1
        self.usable = feasible_pairings(self.instance)
        self.seeds: tuple[Tour, ...] = ()

    def run(self, method: str) -> None:
        is_hurried = method == "auto" and self.clock.left_s < tree.least_useful_s(self.problem)
        has_proof = method != "search" and tree.is_within_reach(self.problem) and not is_hurried
        trips_s = self._trips_s() if method == "auto" else 0.0
        clock = self.clock.less(trips_s)
        if has_proof:
            self._search(self.clock.share(_SEARCH_SHARE[method]), _ENOUGH_BEFORE_PROOF)
            is_too_large = not self._is_settled() and not self._prove(method, clock)
        else:
            self._search(clock, _ENOUGH_ALONE)
            is_too_large = method == "milp"
        if trips_s and not self._is_settled() and self._enough == _ENOUGH_ALONE:
            self._bound_by_trips()
        if has_proof and not self._is_settled() and self.max_iterations is None and self._enough:
            self._search(self.clock, self._enough)
        if is_too_large:
            self.notes.append(
                "The MILP would be too large, so this is the search's plan and a cheap bound."
            )

    def _trips_s(self) -> float:
        """The time kept back for the bound by trips, or 0 if there is too little for it."""
        useful_s = trips.least_useful_s(self.problem)
        spare_s = min(_TRIPS_SHARE * self.clock.left_s, _TRIPS_AMPLE * useful_s)
        return spare_s if useful_s <= spare_s < math.inf else 0.0

    def _bound_by_trips(self) -> None:
        incumbent = self.incumbent.of_relaxation(self.relaxed)
        rounds = int(min(self._counted / _ITERATIONS_PER_ROUND, trips.MOST_ROUNDS))
        if rounds and not self.clock.is_up():
            with ThreadPoolExecutor(self.threads, "trips") as pool:
                problem = self.relaxed_problem
                incumbent.prove(trips.trip_bound_usd(problem, incumbent, self.clock, pool, rounds))

    @property
    def _counted(self) -> float:
        """The iterations that limit a proof's work, where no clock does."""
        return math.inf if self.clock.is_timed else self.max_iterations or math.inf

    def _is_settled(self) -> bool:
        """A proven cost says nothing of whether more clients could be served."""
        is_hopeless = ~self.usable.any(axis=0) & ~self.problem.sites["is_optional"][1:]
        return self.incumbent.is_proven and self.incumbent.known.skips == is_hopeless.sum()

    def _search(self, clock: Clock, enough: int) -> None:
        def tell(found: Solution) -> None:
            if not found.missing:
                self.incumbent.take(found.tours, found.cost_usd)
            else:
                # Its cost is blurred by the price of those left out.
                self.incumbent.offer(found.tours)
            if (skips := self.incumbent.known.skips) < self._bounded_skips:
                self._bounded_skips = skips
                self.incumbent.prove(quick_bound_usd(self.relaxed, self.relaxed_problem, skips))

        iterations = self.max_iterations or max(2000, enough * self.size**2)
        budget = Budget(
            clock,
            iterations,
            self.threads,
            counted=self.max_iterations is not None,
        )
        self.seeds = search(self.problem, self.incumbent.known.tours, budget, self.seed, tell)

    def _prove(self, method: str, clock: Clock) -> bool:
        """False if the instance is too large for the method."""
        if clock.is_up():
            return True
        counted = self._counted
        problem = self.relaxed_problem
        incumbent = self.incumbent.of_relaxation(self.relaxed)
        fits = True
        if method == "milp":
            is_complete = self.size <= exhaustive.MOST_CLIENTS
            nodes = None if counted == math.inf else max(1, int(counted) // _ITERATIONS_PER_NODE)
            # A solver may be deep in a round of cuts when its time is up.
            clock = clock.share(1.0 if is_complete else 0.85)
            limits = MipLimits(clock, None, nodes, self.threads if self.clock.is_timed else 1)
            fits = slots.prove_by_slots(problem, incumbent, self.backend, limits)
        else:
            rounds = min(counted / _ITERATIONS_PER_ROUND, 1e6)
            is_complete = prove(
                problem, incumbent, self.backend, clock, self.threads, rounds, self.seeds
            )
        if incumbent is self.incumbent:
            self._enough = 0 if is_complete else _ENOUGH_ALONE
        elif incumbent.is_proven:
            self._enough = _ENOUGH_AFTER_PROOF
        return fits
