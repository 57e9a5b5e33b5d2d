"""What the solves of all nodes share."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

from solver.linear.backend import Backend
from solver.model.incumbent import Incumbent
from solver.proof.mixes import Mixes
from solver.proof.networks import Networks
from solver.proof.pricer import PricingEffort
from solver.running.clock import Clock

# What one unit of labelling work takes, about. Decisions rest on work so that they are repeatable.
_WORK_S = 2.5e-8
# Labels may be made dearer while this many complete pricings would still fit in the time left, and
# one takes no longer than this. Fewer give a higher bound a pricing, at the risk of none at all.
_PRICINGS_IN_HAND, _LONGEST_PRICING_S = 12, 2.0


@dataclass
class TreeContext:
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

    @property
    def is_spent(self) -> bool:
        return self.clock.is_up() or self.rounds_left <= 0

    @property
    def is_pricing_cheap(self) -> bool:
        """Whether there is time for labels with more resources."""
        affordable_s = min(_LONGEST_PRICING_S, self.clock.left_s / _PRICINGS_IN_HAND)
        return self.work.get(None, 0) * _WORK_S < affordable_s
