"""The best plan and the best bound so far, shared by every stage of a solve."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver.model.checker import InvalidPlan, price_tours
from solver.model.instance import Instance
from solver.model.plan import relative_gap
from solver.model.tours import OPTIMAL_GAP, Tour


@dataclass(frozen=True)
class BestKnown:
    tours: tuple[Tour, ...]
    skips: int
    objective_usd: float
    bound_usd: float = 0.0
    """No plan that leaves out at most `skips` clients costs less."""


class Incumbent:
    """`known` is replaced whole, so another thread may read it at any time."""

    def __init__(self, instance: Instance, start: Sequence[Tour]) -> None:
        self.instance = instance
        skips = len(instance.clients) - sum(len(nodes) for _, nodes in start)
        objective_usd = price_tours(instance, start, explain=False).objective_usd
        self.known = BestKnown(tuple(start), skips, objective_usd)

    @property
    def cutoff_usd(self) -> float:
        """A bound this high proves the plan."""
        return self.known.objective_usd * (1 - 0.9 * OPTIMAL_GAP) - 1e-7

    @property
    def is_proven(self) -> bool:
        return relative_gap(self.known.objective_usd, self.known.bound_usd) <= OPTIMAL_GAP

    def offer(self, tours: Sequence[Tour]) -> None:
        """Takes the plan if the checker passes it and it is better."""
        try:
            plan = price_tours(self.instance, tours, explain=False)
        except InvalidPlan:
            return
        self.take(tours, plan.objective_usd)

    def take(self, tours: Sequence[Tour], objective_usd: float) -> None:
        """A bound outlives its plan, since serving more clients only narrows the problem."""
        old, skips = (
            self.known,
            len(self.instance.clients) - sum(len(nodes) for _, nodes in tours),
        )
        if (skips, objective_usd) < (old.skips, old.objective_usd - 1e-9):
            self.known = BestKnown(tuple(tours), skips, objective_usd, old.bound_usd)

    def prove(self, bound_usd: float) -> None:
        old = self.known
        if bound_usd > old.bound_usd:
            self.known = BestKnown(
                old.tours, old.skips, old.objective_usd, min(bound_usd, old.objective_usd)
            )
