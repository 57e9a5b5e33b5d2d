"""Which readings of a battery to believe.

Three sieves run in turn: zeros that stand for "unknown", a gauge that is stuck, and leaps. A leap
is most often a stale value that a feed sends again.
"""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from assets.batteries.ledger import Reading
from assets.batteries.timeline import Timeline
from assets.machines.electric import Electric

# Shares of the battery. A gauge is off by NOISE at any time, by _DRIFT as a battery rests or warms,
# and by SLACK when it recalibrates.
NOISE = 0.02
_DRIFT = 0.055
SLACK = 0.15
# No machine is believed to use more than this many times its class's rate, or less than 1 / this.
RATE_SPREAD = 5
# Two readings with a longer rest between them may hide a charge that nobody recorded.
UNWATCHED_H = 3
# A gauge that has not moved while work should have taken this share is stuck. Less notices
# sooner, but doubts machines that merely idle.
_STUCK_SHARE = 0.2
# Work may empty a battery this many times faster than it usually does.
_HARD_WORK = 1.5
# A charge under way shows no value for longer than this, and one that has ended does.
_PASSING_H = 1.5
# A rise too fast for any charger, as when a battery is swapped, stands after this many falls.
_CONFIRMING_FALLS = 3
# How many values on either side of a leap are asked about it.
_NEIGHBOURS = 12
_STALE_WITHIN_H = 72


class Source(NamedTuple):
    """A stretch in which a plug or a truck may have charged a resting machine."""

    start_h: float
    end_h: float
    power_kw: float


class Believed(NamedTuple):
    readings: list[Reading]
    is_stuck: bool
    """Whether the gauge is stuck now."""
    wild: list[Reading]
    unsourced_kwh: float
    """What it has gained since it last worked, step by step and from no known source."""


class _Level(NamedTuple):
    """Readings in a row that have one value."""

    kwh: float
    first_h: float
    last_h: float
    readings: list[Reading]


def believed(
    readings: Sequence[Reading],
    timeline: Timeline,
    electric: Electric,
    class_kwh_per_h: float,
    sources: Sequence[Source] = (),
) -> Believed:
    gauge = _Gauge(readings, timeline, electric, class_kwh_per_h, sources)
    awake, lone_zeros = gauge.without_false_zeros(_levels(readings))
    moving, is_stuck = gauge.without_stuck(_levels(awake))
    kept, leaps = gauge.without_leaps(_levels(moving))
    return Believed(_readings(kept), is_stuck, lone_zeros + _readings(leaps), gauge.unsourced(kept))


def _levels(readings: Sequence[Reading]) -> list[_Level]:
    runs = (list(alike) for _, alike in groupby(readings, key=lambda reading: reading.kwh))
    return [_Level(run[0].kwh, run[0].at_h, run[-1].at_h, run) for run in runs]


def _readings(levels: Sequence[_Level]) -> list[Reading]:
    return [reading for level in levels for reading in level.readings]


class _Gauge:
    def __init__(
        self,
        readings: Sequence[Reading],
        timeline: Timeline,
        electric: Electric,
        class_kwh_per_h: float,
        sources: Sequence[Source],
    ) -> None:
        times_h = [reading.at_h for reading in readings]
        self.worked_h = dict(zip(times_h, timeline.worked_by_h(times_h), strict=True))
        self.timeline = timeline
        self.sources = sources
        self.battery_kwh = electric.battery_kwh
        self.max_power_kw = electric.max_power_kw
        self.kwh_per_h = class_kwh_per_h
        self.drift_kwh = _DRIFT * electric.battery_kwh
        self.slack_kwh = SLACK * electric.battery_kwh

    def without_false_zeros(self, levels: Sequence[_Level]) -> tuple[list[Reading], list[Reading]]:
        """Zero is true only where work has emptied the battery. Also returns lone false ones."""
        told = [level for level in levels if level.kwh]
        if len(told) in (0, len(levels)):
            return _readings(levels), []
        falls = ((a.kwh - b.kwh, self._work_h(a.last_h, b.first_h)) for a, b in pairwise(told))
        pace = median([kwh / h for kwh, h in falls if kwh > 0 and h] or [self.kwh_per_h])
        false = {
            level.first_h: level
            for before, level in zip([None, *levels], levels, strict=False)
            if not level.kwh
            and (
                before is None
                or before.kwh - self.drift_kwh
                > _HARD_WORK * pace * self._work_h(before.last_h, level.first_h)
            )
        }
        # A gauge that sleeps as zero is no fault, but then no zero says that a battery stays flat.
        sleeps = any(len(level.readings) > 1 for level in false.values())
        kept = []
        for level in levels:
            if level.kwh:
                kept += level.readings
            elif level.first_h not in false:
                kept += level.readings[:1] if sleeps else level.readings
        return kept, [] if sleeps else _readings(list(false.values()))

    def without_stuck(self, levels: Sequence[_Level]) -> tuple[list[Reading], bool]:
        """Also says whether the gauge is stuck at the end."""
        moving: list[_Level] = []
        is_stuck = False
        for level in levels:
            steps = (
                (b.at_h - a.at_h, self._work_h(a.at_h, b.at_h)) for a, b in pairwise(level.readings)
            )
            watched_h = sum(work_h for span_h, work_h in steps if span_h - work_h < UNWATCHED_H)
            is_reached = bool(moving) and self._is_possible(moving[-1], level)
            has_run_flat = is_reached and level.kwh <= NOISE * self.battery_kwh
            used_kwh = watched_h * self.kwh_per_h
            is_stuck = used_kwh > _STUCK_SHARE * self.battery_kwh and not has_run_flat
            if not is_stuck:
                moving.append(level)
            elif is_reached:
                # A gauge that froze was right when it first showed that value.
                moving += _levels(level.readings[:1])
        return _readings(moving), is_stuck

    def without_leaps(self, levels: Sequence[_Level]) -> tuple[list[_Level], list[_Level]]:
        """Those that are kept, and the leaps."""
        kept = list(levels[:1])
        leaps: list[_Level] = []
        for index, level in enumerate(levels[1:], 1):
            ahead = levels[index + 1 : index + 1 + _NEIGHBOURS]
            if level.kwh > kept[-1].kwh:
                is_leap = self._is_false_rise(kept, level, ahead)
            else:
                is_leap = self._is_false_fall(kept, level, ahead, leaps)
            (leaps if is_leap else kept).append(level)
        return kept, leaps

    def unsourced(self, kept: Sequence[_Level]) -> float:
        gained_kwh = 0.0
        for after, before in pairwise(reversed(kept)):
            if self._work_h(after.first_h, kept[-1].last_h) or after.kwh < before.kwh:
                break
            if not self._offered_kwh(before.first_h, after.first_h):
                gained_kwh += after.kwh - before.kwh
        return gained_kwh if gained_kwh > self.slack_kwh else 0.0

    def _is_false_rise(
        self, kept: Sequence[_Level], level: _Level, ahead: Sequence[_Level]
    ) -> bool:
        last = kept[-1]
        if self._follows(last, level):
            is_brief = level.last_h - level.first_h < _PASSING_H
            return is_brief and bool(ahead) and self._is_skipped(last, level, ahead[0])
        climbs_on = bool(ahead) and self._climbs(level, ahead[0])
        ends_climb = len(kept) > 1 and self._climbs(kept[-2], last)
        is_passed = level if climbs_on else last
        is_gradual = (climbs_on or ends_climb) and is_passed.last_h - is_passed.first_h < _PASSING_H
        if is_gradual and self._climbs(last, level):
            return False
        return not self._is_spent(last, level, ahead)

    def _is_false_fall(
        self, kept: Sequence[_Level], level: _Level, ahead: Sequence[_Level], leaps: list[_Level]
    ) -> bool:
        last = kept[-1]
        fall_kwh = last.kwh - level.kwh
        if fall_kwh <= self.drift_kwh:
            return False
        if leaps and leaps[-1].kwh == level.kwh and level.first_h - leaps[-1].last_h < UNWATCHED_H:
            return True
        if ahead and self._is_skipped(last, level, ahead[0]):
            # The value after it may be the stale one, unless the gauge goes on from there.
            others = (other.kwh for other in ahead if other.kwh not in (level.kwh, ahead[0].kwh))
            goes_on = level.kwh < next(others, 0.0) < ahead[0].kwh
            return goes_on or fall_kwh > self._most_used_kwh(last, level) + self.drift_kwh
        if self._follows(last, level):
            return False
        if ahead:
            return abs(ahead[0].kwh - last.kwh) < abs(ahead[0].kwh - level.kwh)
        # Nothing confirms the last one. A fall is the safe thing to believe, unless it is to a
        # value at which the machine lately stood, and too sudden for work that was not logged.
        was_held = any(
            old.kwh == level.kwh and level.first_h - _STALE_WITHIN_H < old.last_h > old.first_h
            for old in kept
        )
        unlogged_kwh = _HARD_WORK * self.kwh_per_h * (level.first_h - last.last_h)
        return was_held and fall_kwh > unlogged_kwh + self.slack_kwh

    def _is_skipped(self, last: _Level, level: _Level, following: _Level) -> bool:
        """Whether the gauge goes on as if `level` had not been."""
        return not self._follows(level, following) and self._follows(last, following)

    def _is_spent(self, last: _Level, level: _Level, ahead: Sequence[_Level]) -> bool:
        """Whether later work draws on the charge that `level` claims, and so proves it."""
        after = [
            other
            for other in ahead
            if self._work_h(level.first_h, other.first_h)
            or abs(other.kwh - level.kwh) > self.drift_kwh
        ]
        needed = 1 if self._is_possible(last, level) else _CONFIRMING_FALLS
        if len(after) < needed or not all(
            self._pace(a, b) > 0 and self._follows(a, b)
            for a, b in pairwise([level, *after[:needed]])
        ):
            return False
        if (without := self._pace(last, after[needed - 1])) <= 0:
            return True
        odds = (abs(math.log(p / self.kwh_per_h)) for p in (self._pace(level, after[0]), without))
        return needed == 1 and next(odds) < next(odds)

    def _follows(self, before: _Level, after: _Level) -> bool:
        """Whether work, or a source on record, explains the step."""
        rise_kwh = after.kwh - before.kwh
        if rise_kwh <= self.drift_kwh:
            return -rise_kwh <= self._most_used_kwh(before, after) + self.slack_kwh
        # A gauge may sleep through a charge, which can then have begun when its value first showed.
        offered_kwh = self._offered_kwh(before.first_h, after.first_h)
        return offered_kwh > 0 and rise_kwh <= offered_kwh + self.slack_kwh

    def _is_possible(self, before: _Level, after: _Level) -> bool:
        """The same, with any charger that the machine can take."""
        rest_h = after.first_h - before.first_h - self._work_h(before.first_h, after.first_h)
        least_kwh = before.kwh - self._most_used_kwh(before, after) - self.slack_kwh
        return least_kwh <= after.kwh <= before.kwh + self.max_power_kw * rest_h + self.drift_kwh

    def _climbs(self, before: _Level, after: _Level) -> bool:
        rest_h = after.first_h - before.last_h - self._work_h(before.last_h, after.first_h)
        return 0 < after.kwh - before.kwh <= self.max_power_kw * rest_h + self.drift_kwh

    def _offered_kwh(self, start_h: float, end_h: float) -> float:
        return sum(
            source.power_kw * (to_h - from_h)
            for source in self.sources
            if source.start_h < end_h and source.end_h > start_h
            for from_h, to_h in self.timeline.rests(
                max(source.start_h, start_h), min(source.end_h, end_h)
            )
        )

    def _most_used_kwh(self, before: _Level, after: _Level) -> float:
        return RATE_SPREAD * self.kwh_per_h * self._work_h(before.last_h, after.first_h)

    def _pace(self, before: _Level, after: _Level) -> float:
        """The fall for each hour of work; 0 if there was no work."""
        work_h = self._work_h(before.first_h, after.first_h)
        return (before.kwh - after.kwh) / work_h if work_h else 0.0

    def _work_h(self, start_h: float, end_h: float) -> float:
        return self.worked_h[end_h] - self.worked_h[start_h]
