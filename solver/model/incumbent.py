"""The best plan and the best bound so far, shared by every stage of a solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from solver.model.checker import InvalidPlan, price_tours
from solver.model.instance import Instance
from solver.model.minimums import with_drives_home
from solver.model.plan import relative_gap
from solver.model.tours import OPTIMAL_GAP, Tour


@dataclass(frozen=True)
class BestKnown:
    """The best plan so far, and a bound on all plans that serve as many required clients."""

    tours: tuple[Tour, ...]
    """Each truck under way has one, even if it is empty."""
    skips: int
    """How many required clients it leaves unserved."""
    objective_usd: float
    bound_usd: float = 0.0


class Incumbent:
    """Keeps the best plan. `known` is replaced whole, so another thread may read it at any time."""

    def __init__(self, instance: Instance, start: Sequence[Tour]) -> None:
        self.instance = instance
        clients = enumerate(instance.clients, start=1)
        self._required = {node for node, client in clients if client.skip_usd is None}
        objective_usd = price_tours(instance, start, explain=False).objective_usd
        self.known = self._with(start, objective_usd, 0.0)

    @property
    def cutoff_usd(self) -> float:
        """A bound this high proves the plan."""
        return self.known.objective_usd * (1 - 0.9 * OPTIMAL_GAP) - 1e-7

    @property
    def is_proven(self) -> bool:
        """Whether the bound is close enough for the plan's cost to count as optimal."""
        return relative_gap(self.known.objective_usd, self.known.bound_usd) <= OPTIMAL_GAP

    def offer(self, tours: Sequence[Tour]) -> None:
        """Takes the plan if the checker passes it and it is better."""
        try:
            plan = price_tours(self.instance, tours, explain=False)
        except InvalidPlan:
            return
        self.take(tours, plan.objective_usd)

    def take(self, tours: Sequence[Tour], objective_usd: float) -> None:
        """Takes the plan unchecked, if it is better.

        A bound outlives its plan, since serving more clients only narrows the problem.
        """
        old = self.known
        new = self._with(tours, objective_usd, self.known.bound_usd)
        if (new.skips, new.objective_usd) < (old.skips, old.objective_usd - 1e-9):
            self.known = new

    def prove(self, bound_usd: float) -> None:
        """Records that no plan with at most `known.skips` unserved costs less than `bound_usd`."""
        if bound_usd > self.known.bound_usd:
            self.known = replace(self.known, bound_usd=min(bound_usd, self.known.objective_usd))

    def of_relaxation(self, simpler: Instance) -> "Incumbent":
        """That of the relaxation, which is all that the proofs and the MILP see."""
        return self if simpler is self.instance else _RelaxedIncumbent(simpler, self)

    def _with(self, tours: Sequence[Tour], objective_usd: float, bound_usd: float) -> BestKnown:
        skips = len(self._required.difference(*(nodes for _, nodes in tours)))
        complete = tuple(with_drives_home(self.instance, tours))
        return BestKnown(complete, skips, objective_usd, bound_usd)


class _RelaxedIncumbent(Incumbent):
    """Passes on each plan, to be checked and priced under the full rules, and each bound."""

    def __init__(self, simpler: Instance, full: Incumbent) -> None:
        super().__init__(simpler, full.known.tours)
        self._full = full
        self.known = replace(self.known, bound_usd=full.known.bound_usd)

    def offer(self, tours: Sequence[Tour]) -> None:
        super().offer(tours)
        self._full.offer(tours)

    def prove(self, bound_usd: float) -> None:
        super().prove(bound_usd)
        # A bound on the plans that serve more says nothing of one that serves fewer.
        if self.known.skips >= self._full.known.skips:
            self._full.prove(self.known.bound_usd)
