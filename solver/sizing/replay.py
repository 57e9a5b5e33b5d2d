"""A fleet's way through a period, in which each night begins as the one before left the machines.

What happens to the machines is the caller's to say. Here are only the shapes, and the price.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from solver.model.plan import Plan
from solver.sizing.fleets import Fleet


class Aftermath(NamedTuple):
    """What a night's plan, and the day's work after it, come to."""

    work_h: float
    lost_h: float
    """Those of its hours for which batteries did not last."""
    room_kwh: float
    """What it would take to fill every battery at the end."""
    ledger: Any
    """The batteries then, in the caller's own form."""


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
    def work_h(self) -> float:
        return sum(step.aftermath.work_h for step in self.steps)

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
        Batteries that end fuller earn nothing, since the money has been spent.
        """
        room_kwh = replay.steps[-1].aftermath.room_kwh
        return self.refill_usd_per_kwh * max(0.0, room_kwh - self.opening_room_kwh)

    def weighed_usd(self, replay: Replay) -> float:
        """The money spent, the work lost and the refill, together."""
        return replay.total_usd + self.lost_work_usd_per_h * replay.lost_h + self.refill_usd(replay)


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What a sizing found."""

    chosen: Replay
    replays: list[Replay]
    """Of every allowed fleet that went through the whole period."""
    by_rule: Mapping[str, Fleet]
    outages: dict[int, Replay]
    """By base, the chosen fleet with one truck fewer there."""
    weights: Weights
    fleets_tried: int
    wanted_coverage: float
    meets_coverage: bool
    is_proven: bool = False
    lower_bound_usd: float | None = None
    gap: float | None = None
