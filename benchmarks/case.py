"""An instance to solve, with the cost to compare against."""

from typing import NamedTuple

from solver import Instance


class Case(NamedTuple):
    instance: Instance
    best_usd: float
    """The reference cost."""
    offset_usd: float = 0.0
    """The part of our objective that the reference leaves out."""

    def excess(self, objective_usd: float) -> float:
        """How far an objective is above the reference, as a share of it."""
        return (objective_usd - self.offset_usd) / self.best_usd - 1
