"""A fleet's way through a period, in which each night begins as the one before left the machines.

What happens to the machines is the caller's to say. Here are only the shapes, and the price.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from solver.model.plan import Plan
from solver.sizing.fleets import Fleet

Charges = Mapping[str, float]
"""The kWh in each machine's battery."""


class Aftermath(NamedTuple):
    """What a night's plan, and the day's work after it, come to."""

    lost_h: float
    """Hours of work for which batteries did not last."""
    room_kwh: float
    """What it would take to fill every battery at the end."""
    charges: Charges


@dataclass(frozen=True)
class Step:
    """One night of a replay. The plan's costs leave out capital."""

    plan: Plan
    out: Fleet
    required: int
    """How many machines had to be charged."""
    required_kwh: float
    missed: int
    """How many of those were not."""
    aftermath: Aftermath


@dataclass(frozen=True)
class Replay:
    """A fleet, and its nights in order."""

    fleet: Fleet
    capex_usd_per_day: float
    steps: tuple[Step, ...]

    @property
    def total_usd(self) -> float:
        """The money spent."""
        running_usd = sum(step.plan.total_usd for step in self.steps)
        return len(self.steps) * self.capex_usd_per_day + running_usd

    @property
    def nights_served(self) -> int:
        return sum(not step.missed for step in self.steps)

    @property
    def lost_h(self) -> float:
        return sum(step.aftermath.lost_h for step in self.steps)


@dataclass(frozen=True)
class Weights:
    """The prices of what a fleet leaves undone."""

    lost_work_usd_per_h: float
    refill_usd_per_kwh: float
    opening_room_kwh: float

    def refill_usd(self, replay: Replay) -> float:
        """The cost of bringing the batteries back to where the period began.

        Without it a fleet would gain by running them down, and the more so the shorter the period.
        """
        room_kwh = replay.steps[-1].aftermath.room_kwh
        return self.refill_usd_per_kwh * (room_kwh - self.opening_room_kwh)

    def weighed_usd(self, replay: Replay) -> float:
        """The money spent, the work lost and the refill, together."""
        return replay.total_usd + self.lost_work_usd_per_h * replay.lost_h + self.refill_usd(replay)
