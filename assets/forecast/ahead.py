"""What a charge tonight saves in the days ahead.

Each machine's cheapest way through those days is found for every level of its battery, from the
last day back to the first. It pays for its visits and for the work that it loses. While a night's
visits are more than the trucks can make, a kWh on that night is made dearer, and that moves
charges to the nights before it.
"""

from collections.abc import Sequence
from statistics import harmonic_mean
from typing import NamedTuple

import numpy as np

from assets.batteries.rule import Battery, day_loads_kwh
from assets.batteries.visits import Visits
from solver.model.places import Floats

# Shares of a full battery. More are slower, and these are within 2% of any charge.
_LEVELS = np.linspace(0, 1, 26)
# A night that is too busy first costs this much more a kWh, then this many times that, and so on.
_FIRST_SURCHARGE_USD = 0.1
_RISE = 1.5
_MOST_RISES = 30
# With slow roads and early starts, trucks give this share of their usual load. An assumption.
_SNOW_SHARE = 0.8


class Ahead(NamedTuple):
    """One machine. Each sequence has an entry for each day, or for the night before it."""

    days: Sequence[Battery]
    safe_kwh: Sequence[float]
    """With less than this it is due."""
    ready_kwh: float
    """What it holds on the first morning, if no truck comes."""
    stop_usd: float
    usd_per_kwh: float
    later_usd_per_kwh: float
    """What a kWh that is left after the last day is worth."""


def mean_power_kw(batteries: Sequence[Battery]) -> float:
    """At which it would take as long to fill them all."""
    return harmonic_mean([b.max_power_kw for b in batteries], [b.full_kwh for b in batteries])


def fleet_kwh_by_night(
    visits: Visits, batteries: Sequence[Battery], snow_days: Sequence[bool]
) -> list[float]:
    """About what the trucks can give those machines on the night before each day."""
    fleet_kwh = visits.fleet_kwh(mean_power_kw(batteries))
    return [fleet_kwh * (_SNOW_SHARE if has_snow else 1) for has_snow in snow_days]


class Prices:
    """`fleet_kwh` is what the trucks can give on each night. Arrays are by machine and level."""

    def __init__(
        self, machines: Sequence[Ahead], fleet_kwh: Sequence[float], lost_usd_per_h: float
    ) -> None:
        self.machines = machines
        self.full_kwh = np.array([[m.days[0].full_kwh] for m in machines])
        self.held_kwh = self.full_kwh * _LEVELS
        self.stop_usd, self.usd_per_kwh, self.later_usd_per_kwh, self.ready_kwh = (
            np.array([[getattr(m, name)] for m in machines])
            for name in ("stop_usd", "usd_per_kwh", "later_usd_per_kwh", "ready_kwh")
        )
        self.safe_kwh = np.array([m.safe_kwh for m in machines])
        # By machine, day and kind of day.
        loads = np.array([[day_loads_kwh(day) for day in m.days] for m in machines])
        self.use_kwh, self.chances = np.moveaxis(loads, -1, 0)
        self.lost_usd_per_kwh = lost_usd_per_h / np.array(
            [[day.kwh_per_h for day in m.days] for m in machines]
        )
        self.surcharges = np.zeros(len(fleet_kwh))
        """For each night, in USD a kWh. It is 0 if the trucks have time to spare."""
        for _ in range(_MOST_RISES):
            self.morning_usd, targets = self._backwards()
            is_over = self._asked_kwh(targets) > fleet_kwh
            if not is_over.any():
                break
            raised = np.maximum(_RISE * self.surcharges, _FIRST_SURCHARGE_USD)
            self.surcharges = np.where(is_over, raised, self.surcharges)

    def saved_usd(self, index: int, energy_kwh: float) -> float:
        """By giving that machine so much tonight."""
        ready_kwh = self.machines[index].ready_kwh
        held_kwh = ready_kwh, ready_kwh + energy_kwh
        without, charged = np.interp(held_kwh, self.held_kwh[index], self.morning_usd[index])
        return max(float(without - charged), 0.0)

    def _backwards(self) -> tuple[Floats, list[Floats]]:
        """The cost from the first morning on, and for each night the level to charge to."""
        evening_usd = (self.full_kwh - self.held_kwh) * self.later_usd_per_kwh
        targets = list[Floats]()
        for day in reversed(range(len(self.surcharges))):
            left_kwh = self.held_kwh[:, :, None] - self.use_kwh[:, None, day]
            lost_usd = np.maximum(-left_kwh, 0) * self.lost_usd_per_kwh[:, day, None, None]
            outcomes_usd = lost_usd + self._at(evening_usd, left_kwh)
            morning_usd = (outcomes_usd * self.chances[:, None, day]).sum(axis=2)
            # By machine, level before the night, and level after it.
            given_kwh = self.held_kwh[:, None, :] - self.held_kwh[:, :, None]
            has_stop = (given_kwh > 0) | (self.held_kwh < self.safe_kwh[:, day, None])[:, :, None]
            price = self.usd_per_kwh + self.surcharges[day]
            visit_usd = has_stop * self.stop_usd[:, None] + given_kwh * price[:, None]
            ways_usd = np.where(given_kwh < 0, np.inf, visit_usd + morning_usd[:, None, :])
            evening_usd = ways_usd.min(axis=2)
            targets.insert(0, _LEVELS[ways_usd.argmin(axis=2)])
        return morning_usd, targets

    def _asked_kwh(self, targets: Sequence[Floats]) -> Floats:
        """On each night, if every day is an average one."""
        held_kwh = self.ready_kwh
        asked_kwh = []
        for day, target in enumerate(targets):
            given_kwh = self._at((target - _LEVELS) * self.full_kwh, held_kwh)
            used_kwh = (self.use_kwh[:, day] * self.chances[:, day]).sum(axis=1, keepdims=True)
            held_kwh = np.maximum(held_kwh + given_kwh - used_kwh, 0)
            asked_kwh.append(given_kwh.sum())
        return np.array(asked_kwh)

    def _at(self, by_level: Floats, held_kwh: Floats) -> Floats:
        """Read between the levels. `held_kwh` is by machine first."""
        last = len(_LEVELS) - 1
        place = np.clip(held_kwh.reshape(len(by_level), -1) / self.full_kwh, 0, 1) * last
        below = np.minimum(place.astype(int), last - 1)
        low, high = (np.take_along_axis(by_level, below + step, axis=1) for step in (0, 1))
        return np.asarray(low + (place - below) * (high - low)).reshape(held_kwh.shape)
