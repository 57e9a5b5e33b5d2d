"""When each battery draws from the grid: a linear program.

Time is cut into slots, at each quarter hour and wherever a stay begins or ends. A variable is the
kWh that a battery takes in a slot. Each kWh earns a reward above any price, so the program first
fills the batteries as far as it can, and only then saves money.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from assets.tariffs.bill import QUARTER_H, QUARTER_S, Draw, clock_of, month_of, quarters
from assets.tariffs.meter import Meter
from assets.tariffs.tariff import Tier
from solver.linear.highs import HighsSession
from solver.linear.program import Builder
from solver.running.clock import Clock

_HOUR = timedelta(hours=1)
# Between equal prices the earlier slot wins, by this much for each kWh and hour.
_DELAY_USD = 1e-6
# Costs are in thousandths of a dollar, which lifts that difference above the solver's tolerance.
_PER_USD = 1000
_NOISE_KWH = 1e-6


class Stay(NamedTuple):
    """A time in which a battery can draw from a meter, at up to `kw`."""

    meter: str
    start_at: datetime
    end_at: datetime
    kw: float
    most_kwh: float = math.inf
    rank: int = 0
    """Where power is short, stays of a higher rank get it first."""
    is_fixed: bool = False
    """Whether its power is all but given, as for a refill that a driver waits for."""


class Load(NamedTuple):
    """What one battery needs from the grid. Its stays do not overlap."""

    kwh: float
    stays: Sequence[Stay]


class Flow(NamedTuple):
    """Steady power at one price."""

    meter: str
    start_at: datetime
    end_at: datetime
    kw: float
    usd_per_kwh: float

    @property
    def kwh(self) -> float:
        return self.kw * ((self.end_at - self.start_at) / _HOUR)


class Schedule(NamedTuple):
    flows: list[list[Flow]]
    """For each load, in order of time."""

    def at(self, meter: str) -> list[Flow]:
        return [flow for own in self.flows for flow in own if flow.meter == meter]

    def draws(self, meter: str) -> list[Draw]:
        return [Draw(flow.start_at, flow.end_at, flow.kw) for flow in self.at(meter)]

    def added_usd(self, meters: Mapping[str, Meter]) -> float:
        return math.fsum(meter.added_usd(self.draws(name)) for name, meter in meters.items())


def schedules(loads: Sequence[Load], meters: Mapping[str, Meter]) -> tuple[Schedule, Schedule]:
    """The cheapest schedule, and the one in which every battery draws as soon as it can."""
    at_once = _Program(loads, meters, is_priced=False).solve()
    planned = _Program(loads, meters, is_priced=True).solve()
    # The program only approximates tiers, so the bills have the last word.
    return min(at_once, planned, key=lambda s: round(s.added_usd(meters), 6)), at_once


class _Slot(NamedTuple):
    meter: str
    start_at: datetime
    end_at: datetime

    @property
    def hours(self) -> float:
        return (self.end_at - self.start_at) / _HOUR

    @property
    def quarter(self) -> int:
        return int(self.start_at.timestamp() // QUARTER_S)


class _Program:
    def __init__(self, loads: Sequence[Load], meters: Mapping[str, Meter], is_priced: bool) -> None:
        self.meters = meters
        self.builder = Builder()
        self.cuts = _cuts(loads, meters)
        self.prices = {
            slot: meters[name].usd_per_kwh(slot.quarter)
            for name, cuts in self.cuts.items()
            for slot in (_Slot(name, *ends) for ends in pairwise(cuts))
        }
        self.is_priced = is_priced
        self.reward_usd = 1 + 4 * max(map(_most_usd_per_kwh, meters.values()), default=0)
        self.users = defaultdict[_Slot, list[int]](list)
        self.fixed = set[int]()
        # Unequal haste makes batteries take turns, where they could as well alternate.
        self.variables = [self._add(load, 2 - n / len(loads)) for n, load in enumerate(loads)]
        # No site draws more than it can.
        for slot, users in self.users.items():
            meter = meters[slot.meter]
            if meter.site_kw:
                drawn = (d.kw for d in meter.drawn if d.start_at <= slot.start_at < d.end_at)
                self._limit(users, (meter.site_kw - sum(drawn)) * slot.hours)
        if is_priced:
            self._price_peaks()

    def solve(self) -> Schedule:
        if not self.users:
            return Schedule([[] for _ in self.variables])
        kwh = HighsSession(self.builder.program()).relax(Clock()).values
        assert kwh is not None, "drawing nothing is always possible"
        return Schedule(
            [self._flows({s: kwh[v] for s, v in own.items()}) for own in self.variables]
        )

    def _add(self, load: Load, haste: float) -> dict[_Slot, int]:
        variables = {}
        for stay in load.stays:
            cuts = self.cuts[stay.meter]
            inside = cuts[bisect_left(cuts, stay.start_at) : bisect_left(cuts, stay.end_at) + 1]
            slots = [_Slot(stay.meter, *ends) for ends in pairwise(inside)]
            for slot in slots:
                usd = self.prices[slot] * self.is_priced - (1 + stay.rank) * self.reward_usd
                usd += _DELAY_USD * haste * ((slot.start_at - cuts[0]) / _HOUR)
                variables[slot] = self.builder.continuous(_PER_USD * usd, stay.kw * slot.hours)
                self.users[slot].append(variables[slot])
            own = [variables[slot] for slot in slots]
            self._limit(own, stay.most_kwh)
            self.fixed.update(own if stay.is_fixed else ())
        # No battery takes more than it needs.
        self._limit(list(variables.values()), load.kwh)
        return variables

    def _limit(self, variables: Sequence[int], kwh: float) -> None:
        if kwh < math.inf:
            self.builder.require(((variable, 1) for variable in variables), "<", max(kwh, 0))

    def _price_peaks(self) -> None:
        """A quarter hour's mean power is free up to the month's peak so far."""
        by_quarter = defaultdict[tuple[str, int], list[_Slot]](list)
        for slot in self.users:
            by_quarter[slot.meter, slot.quarter].append(slot)
        rises = dict[tuple[str, date, int, int], list[int]]()
        for (name, quarter), slots in by_quarter.items():
            meter = self.meters[name]
            clock = clock_of(quarter, meter.zone)
            for number, charge in enumerate(meter.tariff.demands):
                period = charge.period(clock)
                paid_kw = meter.month(month_of(clock)).peaks_kw.get((number, period), 0.0)
                key = name, month_of(clock), number, period
                if key not in rises:
                    steps = _steps(charge.periods[period], paid_kw)
                    rises[key] = [self.builder.continuous(_PER_USD * usd, kw) for usd, kw in steps]
                rise = [(v, -1.0) for v in rises[key]]
                mean = [(v, 1 / QUARTER_H) for slot in slots for v in self.users[slot]]
                self.builder.require(mean + rise, "<", paid_kw - meter.drawn_kw.get(quarter, 0))
                # A burst within a quarter hour would be free, but no charger is set for one.
                is_charged = any(tier.usd > 0 for tier in charge.periods[period])
                for slot in (slot for slot in slots if is_charged and slot.hours < QUARTER_H):
                    free = [(v, 1 / slot.hours) for v in self.users[slot] if v not in self.fixed]
                    self.builder.require(free + rise, "<", paid_kw)

    def _flows(self, taken_kwh: Mapping[_Slot, float]) -> list[Flow]:
        flows: list[Flow] = []
        for slot in sorted(taken_kwh, key=lambda slot: slot.start_at):
            if taken_kwh[slot] > _NOISE_KWH:
                flow = Flow(*slot, round(float(taken_kwh[slot]) / slot.hours, 7), self.prices[slot])
                if flows and _runs_on(flows[-1], flow):
                    flow = flows.pop()._replace(end_at=slot.end_at)
                flows.append(flow)
        return flows


def _runs_on(first: Flow, second: Flow) -> bool:
    is_next = (first.meter, first.end_at) == (second.meter, second.start_at)
    return is_next and first.usd_per_kwh == second.usd_per_kwh and abs(first.kw - second.kw) < 1e-6


def _cuts(loads: Sequence[Load], meters: Mapping[str, Meter]) -> dict[str, list[datetime]]:
    cuts = defaultdict[str, set[datetime]](set)
    for stay in (stay for load in loads for stay in load.stays):
        inner = list(quarters(stay.start_at, stay.end_at))[1:]
        cuts[stay.meter].update(at.astimezone(UTC) for at in (stay.start_at, stay.end_at))
        cuts[stay.meter].update(clock_of(quarter, UTC) for quarter, _ in inner)
    for name, instants in cuts.items():
        first_at = min(instants)
        ends = (at for draw in meters[name].drawn for at in (draw.start_at, draw.end_at))
        instants.update(at.astimezone(UTC) for at in ends if at > first_at)
    return {name: sorted(instants) for name, instants in cuts.items()}


def _steps(tiers: Sequence[Tier], paid_kw: float) -> Iterator[tuple[float, float]]:
    """The price and the width of each tier above a peak. A linear program needs them to rise."""
    usd = 0.0
    for number, tier in enumerate(tiers, start=1):
        up_to = math.inf if number == len(tiers) else tier.up_to
        if up_to > paid_kw:
            usd = max(usd, tier.usd)
            yield usd, up_to - paid_kw
            paid_kw = up_to


def _most_usd_per_kwh(meter: Meter) -> float:
    """If it is drawn in one quarter hour, and raises every peak."""
    charges = (meter.tariff.energy, *meter.tariff.demands)
    energy_usd, *peaks_usd = (max(abs(t.usd) for ts in c.periods for t in ts) for c in charges)
    return energy_usd + sum(peaks_usd) / QUARTER_H
