"""Which readings of a battery to believe, and the rate of use that they show."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from assets.batteries.ledger import Flow, Reading
from assets.batteries.timeline import Timeline
from assets.machines.electric import Electric

# Shares of the battery. A gauge is off by _SLACK when it recalibrates, and by _NOISE at any time.
_SLACK = 0.15
_NOISE = 0.02
# A gauge that has not moved while work should have taken this share is stuck. Less notices
# sooner, but doubts machines that merely idle.
_STUCK_SHARE = 0.2
# No machine is believed to use more than this many times its class's rate, or less than 1 / this.
_RATE_SPREAD = 5
# Two readings with a longer rest between them may hide a charge that nobody recorded.
_UNWATCHED_H = 3
# The class's rate counts as this many hours of readings. More steadies a rate, and slows learning.
_PRIOR_H = 0.25
_LEAST_LEARNED_H = 1.0
# Long enough for a plug that waits for the night tariff.
_DEAD_PLUG_H = 12


class Believed(NamedTuple):
    readings: list[Reading]
    is_stuck: bool
    """Whether the gauge is stuck now."""
    wild: list[Reading]


def believed(
    readings: Sequence[Reading], timeline: Timeline, electric: Electric, class_kwh_per_h: float
) -> Believed:
    """Without those of a stuck gauge, and without lone leaps that the battery could not make."""
    times_h = [reading.at_h for reading in readings]
    worked_h = dict(zip(times_h, timeline.worked_by_h(times_h), strict=True))
    battery_kwh = electric.battery_kwh

    def can_follow(before: Reading, after: Reading) -> bool:
        work_h = worked_h[after.at_h] - worked_h[before.at_h]
        span_h = after.at_h - before.at_h
        rise_kwh = after.kwh - before.kwh
        slack_kwh = _SLACK * battery_kwh
        fall_kwh = _RATE_SPREAD * class_kwh_per_h * work_h
        return -fall_kwh - slack_kwh <= rise_kwh <= electric.max_power_kw * span_h + slack_kwh

    moving: list[Reading] = []
    is_stuck = False
    for kwh, alike in groupby(readings, key=lambda reading: reading.kwh):
        run = list(alike)
        steps = ((b.at_h - a.at_h, worked_h[b.at_h] - worked_h[a.at_h]) for a, b in pairwise(run))
        watched_h = sum(work_h for span_h, work_h in steps if span_h - work_h < _UNWATCHED_H)
        has_run_flat = kwh <= _NOISE * battery_kwh and moving and can_follow(moving[-1], run[0])
        is_stuck = watched_h * class_kwh_per_h > _STUCK_SHARE * battery_kwh and not has_run_flat
        # A gauge that froze was right when it first showed that value.
        moving += run[: bool(moving and can_follow(moving[-1], run[0]))] if is_stuck else run
    kept = moving[:1]
    wild = list[Reading]()
    for reading, following in zip(moving[1:], [*moving[2:], None], strict=False):
        if can_follow(kept[-1], reading):
            is_wild = False
        elif following:
            is_wild = abs(following.kwh - kept[-1].kwh) < abs(following.kwh - reading.kwh)
        else:
            # Nothing confirms the last one. A fall is the safe thing to believe, but 0 is what a
            # gauge sends when it does not know.
            is_wild = reading.kwh == 0 or reading.kwh > kept[-1].kwh
        (wild if is_wild else kept).append(reading)
    return Believed(kept, is_stuck, wild)


def learned_kwh_per_h(
    readings: Sequence[Reading],
    timeline: Timeline,
    charges: Sequence[Flow],
    battery_kwh: float,
    class_kwh_per_h: float,
    known_from_h: float,
) -> float | None:
    """The fall between readings over the work between them; None if they span too little work.

    Before `known_from_h`, `charges` may not be all that the machine was given.
    """
    worked_h = timeline.worked_by_h([reading.at_h for reading in readings])
    fall_kwh = total_h = 0.0
    for (before, after), (from_h, to_h) in zip(pairwise(readings), pairwise(worked_h), strict=True):
        work_h = to_h - from_h
        noise_kwh = _NOISE * battery_kwh
        if not work_h or after.kwh <= noise_kwh or after.kwh > before.kwh + noise_kwh:
            continue
        if after.at_h - before.at_h - work_h > _UNWATCHED_H and (
            before.at_h < known_from_h or after.kwh >= before.kwh
        ):
            continue
        if not any(c.start_h < after.at_h and c.end_h > before.at_h for c in charges):
            fall_kwh = fall_kwh + before.kwh - after.kwh
            total_h = total_h + work_h
    if total_h < _LEAST_LEARNED_H:
        return None
    rate = (fall_kwh + _PRIOR_H * class_kwh_per_h) / (total_h + _PRIOR_H)
    return min(max(rate, class_kwh_per_h / _RATE_SPREAD), class_kwh_per_h * _RATE_SPREAD)


def is_unplugged(readings: Sequence[Reading], plugs: Sequence[Flow], battery_kwh: float) -> bool:
    """Whether its readings did not rise in its last long rest at a plug, though it had room."""
    for plug in reversed(plugs):
        during = [r for r in readings if plug.start_h <= r.at_h <= plug.end_h]
        if during and during[-1].kwh > during[0].kwh + _NOISE * battery_kwh:
            return False
        if during and during[-1].at_h - during[0].at_h >= _DEAD_PLUG_H:
            return during[-1].kwh < (1 - 2 * _SLACK) * battery_kwh
    return False
