"""What the solves of all nodes share."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field

from solver.linear.backend import Backend
from solver.model.incumbent import Incumbent
from solver.proof.details import Detail
from solver.proof.mixes import Mixes
from solver.proof.networks import Networks
from solver.proof.pricer import PricingEffort
from solver.running.clock import Clock

# The labelling work done in a second, about. Decisions rest on work so that they are repeatable.
_WORK_PER_S = 4e7
# A complete pricing is affordable if this many would fit in the time left, and one takes no longer
# than this. Fewer give a higher bound a pricing, at the risk of none at all.
_PRICINGS_IN_HAND = 12
_LONGEST_PRICING_S = 2.0
# About so many subset cuts double the work of a complete pricing.
_CUTS_PER_DOUBLING = 6


@dataclass
class TreeContext:
    """The shared parts, the budget, and what pricing has cost so far."""

    networks: Networks
    incumbent: Incumbent
    backend: Backend
    mixes: Mixes
    clock: Clock
    pool: Executor
    rounds_left: float
    """Where work is counted rather than timed, the rounds of pricing that remain."""
    work: dict[PricingEffort | None, int] = field(default_factory=dict)
    """That of the last round of pricing at each effort. None is the complete pricing."""
    base_work: dict[int, int] = field(default_factory=dict)
    """That of each base's last complete pricing."""
    priced_cuts: int = 0
    """The subset cuts in the last complete pricing."""
    too_slow: set[tuple[int, Detail]] = field(default_factory=set)
    """The types and details whose pricing was given up."""

    @property
    def is_spent(self) -> bool:
        return self.clock.is_up() or self.rounds_left <= 0

    @property
    def affordable_work(self) -> float:
        """The most that a complete pricing should take."""
        return _WORK_PER_S * min(_LONGEST_PRICING_S, self.clock.left_s / _PRICINGS_IN_HAND)

    @property
    def is_pricing_cheap(self) -> bool:
        """Whether there is time for more labels."""
        return self.work.get(None, 0) < self.affordable_work

    @property
    def affordable_cuts(self) -> int:
        """The most subset cuts with which a complete pricing should stay affordable."""
        doublings = math.log2((1 + self.affordable_work) / (1 + self.work.get(None, 0)))
        return self.priced_cuts + int(_CUTS_PER_DOUBLING * doublings)
