"""What each machine did on each past day. Days are counted as in `Sky`."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import polars as pl

from assets.activity.build import read_activity
from assets.activity.period import earliest_at, first_cutoff_at
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.batteries.gauge import NOISE
from assets.batteries.timeline import Timeline, hours
from assets.batteries.workdays import hours_by_day
from assets.machines.habits import DAY, habitual_shifts, wall
from assets.machines.machine import HOUR, Machine, Shift, machines_of

# A day that ended flat counts as this many times what was logged. An assumption.
FLAT_FACTOR = 1.25
_FLAT_PCT = 100 * NOISE
# A gauge may sleep as zero, so it is flat only if work this many times as hard could empty it.
_HARD_WORK = 1.5
# A smaller fall of the gauge says little about the rate of use.
_LEAST_FALL_PCT = 8
_NEAR_H = 0.5

Gauge = Sequence[tuple[float, float]]
"""Readings in order: hours since 1970, and per cent."""


class Worked(NamedTuple):
    shift: Shift
    start_h: float
    """By the clock, from the day's start."""
    work_h: float
    is_flat: bool = False
    """Whether it ended with a flat battery, in which case `work_h` is more than was logged."""
    pct_per_h: float | None = None
    """How fast its gauge fell."""


Days = dict[int, Worked | None]
"""Every day on which a machine was logged; None if it did not work."""


class Logbook:
    """`pct_per_h` has the share of its battery that each machine uses in an hour."""

    def __init__(
        self, workspace: Workspace, settings: Settings, night: Night, pct_per_h: Mapping[str, float]
    ) -> None:
        self.workspace = workspace
        self.settings = settings
        self.night = night
        self.pct_per_h = pct_per_h
        self.zone = settings.region(night.region).zone
        self.cutoff_at = first_cutoff_at(settings, night)

    def gauges(self, sessions: pl.DataFrame | None = None) -> dict[str, Gauge]:
        """From the logs, and from what the chargers read as they began."""
        span = {"earliest_at": earliest_at(self.settings, self.night), "cutoff_at": self.cutoff_at}
        with open_warehouse(self.workspace) as warehouse:
            rows = query(warehouse, statement("batteries/readings"), span).rows()
        if sessions is not None:
            read = sessions.select("equipment_id", "start_at", "start_soc_pct").drop_nulls()
            rows += [(name, hours(at), pct) for name, at, pct in read.rows()]
        gauges = defaultdict[str, list[tuple[float, float]]](list)
        for name, at_h, pct in sorted(rows):
            gauges[name].append((at_h, pct))
        return dict(gauges)

    def days(
        self, machines: Mapping[str, Machine], activity: pl.DataFrame, gauges: Mapping[str, Gauge]
    ) -> dict[str, Days]:
        """From each machine's first log to the newest of any, since a tracker may sleep."""
        states = activity.filter(pl.col("kind").is_in(["working", "resting"]))
        firsts = dict(states.select("equipment_id", "start_at").rows())
        last = min(self._day(max(states["end_at"], default=self.cutoff_at)), -1)
        return {
            name: dict.fromkeys(range(self._day(firsts[name]), last + 1))
            | dict(self._worked(machine, gauges.get(name, ())))
            for name, machine in machines.items()
            if name in firsts and name in self.pct_per_h
        }

    def older_days(self, wanted: Sequence[int]) -> dict[str, Days]:
        """Reads the logs around each run of those days, which lie before the plan's history."""
        found = defaultdict[str, Days](dict)
        for last in (day for day in wanted if day + 1 not in wanted):
            count = next(n for n in range(1, len(wanted) + 1) if last - n not in wanted)
            planning = self.settings.planning.model_copy(update={"history_days": count + 2})
            settings = self.settings.model_copy(update={"planning": planning})
            later = last + 2
            night = Night(self.night.region, self.night.plan_date + later * DAY)
            activity = read_activity(self.workspace, settings, night)
            then = Logbook(self.workspace, settings, night, self.pct_per_h)
            gauges = then.gauges() if activity.height else {}
            for name, days in then.days(machines_of(activity), activity, gauges).items():
                run = range(last - count + 1, last + 1)
                found[name] |= {day: days[day - later] for day in run if day - later in days}
        return found

    def _day(self, at: datetime) -> int:
        return (at - self.cutoff_at) // DAY

    def _worked(self, machine: Machine, gauge: Gauge) -> Iterator[tuple[int, Worked]]:
        """A day with only brief starts is a day off."""
        rules = self.settings.logs
        cutoff_h = hours(self.cutoff_at)
        timeline = Timeline(machine.bouts, ())
        work_h = hours_by_day(timeline.spells_until(cutoff_h), cutoff_h, rules.min_rest_h)
        spans = dict[int, Shift]()
        for shift in habitual_shifts(machine.bouts, rules):
            # A shift round the clock goes on in the days after.
            for later in range((shift.end_at - shift.start_at) // DAY + 1):
                start_at = shift.start_at + later * DAY
                day = self._day(start_at)
                first_at = spans[day].start_at if day in spans else start_at
                spans[day] = Shift(first_at, min(shift.end_at, start_at + DAY))
        starts_h = [*(hours(shift.start_at) for shift in spans.values()), cutoff_h]
        for (day, shift), next_h in zip(spans.items(), starts_h[1:], strict=True):
            if logged_h := work_h.get(-1 - day):
                clock = wall(shift.start_at, self.zone) - wall(self.cutoff_at, self.zone)
                worked = Worked(shift, clock % DAY / HOUR, logged_h)
                yield day, self._gauged(machine.id, worked, timeline, gauge, next_h)

    def _gauged(
        self, name: str, worked: Worked, timeline: Timeline, gauge: Gauge, next_h: float
    ) -> Worked:
        start_h, end_h = map(hours, worked.shift)
        since = gauge[bisect_left(gauge, (start_h - _NEAR_H,)) : bisect_left(gauge, (next_h,))]
        during = [(at_h, pct) for at_h, pct in since if at_h <= end_h + _NEAR_H]
        most_pct = _HARD_WORK * self.pct_per_h[name] * worked.work_h + _FLAT_PCT
        could_empty = not during or max(pct for _, pct in during) <= most_pct
        if could_empty and any(pct <= _FLAT_PCT for at_h, pct in since if at_h > start_h):
            return worked._replace(work_h=min(FLAT_FACTOR * worked.work_h, 24), is_flat=True)
        if len(during) > 1 and during[-1][1] and during[0][1] - during[-1][1] >= _LEAST_FALL_PCT:
            before_h, after_h = timeline.worked_by_h([during[0][0], during[-1][0]])
            if after_h > before_h:
                fall_pct = during[0][1] - during[-1][1]
                return worked._replace(pct_per_h=fall_pct / (after_h - before_h))
        return worked
