"""When positions and reported speeds show a machine moving, and whether under its own power."""

from typing import NamedTuple

import numpy as np

from assets.activity.shapes import Shapes
from assets.activity.spells import (
    HOUR_S,
    MINUTE_S,
    NEVER,
    Flags,
    Floats,
    Spells,
    runs,
    shifted,
)
from assets.activity.track import Points, Track, mph
from assets.base.settings.activity import ActivityRules

# A fix is compared with those this long before and after it. The longest sets the slowest
# movement that is seen, and the shorter ones catch a machine that goes to and fro.
_BASELINES_S = (900.0, 520.0, 310.0, 180.0, 110.0, 65.0, 40.0)
# Speed is measured over at least this long, so that jitter does not count as speed.
_SPEED_BASELINE_S = 2 * MINUTE_S
# A flatbed also slows for corners and lights, for up to this long.
_SLOW_HAUL_S = 10 * MINUTE_S
# A machine's own top speed on the road may be this far over the limit as a rule, and this far
# at its peak. A flatbed goes well beyond, and takes longer than this to load.
_USUAL_EXCESS = 1.15
_PEAK_EXCESS = 1.4
_LOADING_S = 3 * MINUTE_S
# A tracker may stay awake after the engine stops, so a longer halt before its sleep is not work.
_WARM_UP_S = 50 * MINUTE_S
# A longer step may be mostly rest, so it is given only the time that its distance needs.
_WHOLE_STEP_S = 20 * MINUTE_S
_ROAD_MPH = 10.0
# A parked receiver reports less than this. Speed lasts if this share of the pings show it.
_NOISE_MPH = 2.0
_SPEED_SHARE = 0.2


class Movement(NamedTuple):
    driven: Spells
    """Moving under its own power, with the pauses that belong to that."""
    plainly_driven: Spells
    """The part of that which drift cannot explain, and so outvotes another signal."""
    rides: Spells
    fast: Spells
    """The rides that are taken for rides only because of their speed."""
    is_move: Flags
    """For each step: whether it is more than jitter or drift."""


def find_movement(fixes: Track, on: Spells, off: Spells, rules: ActivityRules) -> Movement:
    """`on` and `off` are the times at which the engine's state is known."""
    if len(fixes) < 2:
        return Movement(NEVER, NEVER, NEVER, NEVER, np.zeros(0, bool))
    from_s = fixes.at_s[:-1]
    to_s = fixes.at_s[1:]
    moves = _gets_somewhere(fixes, rules)
    is_on = on.holds(from_s)
    is_off = off.holds(from_s)
    is_fast = _is_fast(fixes, moves, is_on, is_off, rules)
    start_s, end_s = _timed(fixes, moves & ~is_fast, on, rules)
    driven, plain, towed = (np.zeros(len(moves), bool) for _ in range(3))
    for engine_is_off in (False, True):
        steps = np.flatnonzero(moves & ~is_fast & (is_off == engine_is_off))
        if not len(steps):
            continue
        shapes = Shapes.of(fixes, steps, start_s[steps], end_s[steps], rules)
        is_plain = is_driven = shapes.are_plain(rules)
        if not engine_is_off:
            is_driven = shapes.are_real(rules)
        elif on:
            # The ignition is wired, so only work's going round and round outvotes it.
            is_plain = is_driven = is_plain & shapes.go_round()
            towed[steps] = (~is_driven & (shapes.net_mi > rules.site_mi)).repeat(shapes.steps)
        driven[steps] = is_driven.repeat(shapes.steps)
        plain[steps] = is_plain.repeat(shapes.steps)
    spells = Spells.of(start_s[driven], end_s[driven])
    hauled = is_fast | towed
    rides = Spells.of(from_s[hauled], to_s[hauled])
    pauses = _waking_pauses(fixes, driven, hauled, rules) - off
    return Movement(
        spells | pauses,
        Spells.of(start_s[plain], end_s[plain]),
        rides,
        Spells.of(from_s[is_fast], to_s[is_fast]),
        driven | hauled | (fixes.step_mi > rules.site_mi),
    )


def lasting_speed(fixes: Track, rules: ActivityRules) -> Spells:
    """When reported speed shows work: not a blip, nor a last value repeated on one spot."""
    speed_mph = fixes.speed_mph
    shows = (speed_mph >= _NOISE_MPH) & (speed_mph <= rules.max_self_drive_mph)
    shows[1:] &= (np.diff(speed_mph) != 0) | (fixes.step_mi > rules.jitter_mi)
    pings = np.flatnonzero(shows)
    at_s = fixes.at_s[pings]
    first, last = runs(np.diff(at_s) > rules.pause_s, len(pings))
    count = last - first + 1
    lasts = (count >= 3) & (at_s[last] - at_s[first] >= 2 * MINUTE_S)
    lasts &= count >= _SPEED_SHARE * (pings[last] - pings[first])
    return Spells.of(at_s[first[lasts]], at_s[last[lasts]])


def _gets_somewhere(fixes: Track, rules: ActivityRules) -> Flags:
    """For each step: the machine has come from elsewhere by its end, and goes on from its start."""
    at_s = fixes.at_s
    points = _steadied(fixes)
    came = np.abs(np.diff(points)) > rules.jitter_mi
    goes = came.copy()
    nearest_s = np.append(fixes.step_s[1:] + fixes.step_s[:-1], np.inf)
    for baseline_s in _BASELINES_S:
        # Only steps still undecided, and with more than the next fix within the baseline.
        steps = np.flatnonzero(~goes & (nearest_s <= baseline_s))
        after = np.searchsorted(at_s, at_s[steps] + baseline_s, "right") - 1
        goes[steps] = _beyond(points[after] - points[steps], rules.jitter_mi)
        steps = np.flatnonzero(~came[1:] & (nearest_s[:-1] <= baseline_s)) + 1
        before = np.searchsorted(at_s, at_s[steps + 1] - baseline_s)
        came[steps] = _beyond(points[steps + 1] - points[before], rules.jitter_mi)
    return came & goes


def _beyond(offsets: Points, distance_mi: float) -> Flags:
    return offsets.real**2 + offsets.imag**2 > distance_mi**2


def _steadied(fixes: Track) -> Points:
    """Where pings are frequent, each fix is replaced by the median of it and its neighbours."""

    def middle(values: Floats) -> Floats:
        before = values[:-2]
        here = values[1:-1]
        after = values[2:]
        return np.clip(here, np.minimum(before, after), np.maximum(before, after))

    points = fixes.point_mi.copy()
    is_frequent = fixes.step_s[1:] + fixes.step_s[:-1] <= 2 * _SPEED_BASELINE_S
    if is_frequent.any():
        medians = middle(points.real) + 1j * middle(points.imag)
        points[1:-1] = np.where(is_frequent, medians, points[1:-1])
    return points


def _is_fast(
    fixes: Track, moves: Flags, is_on: Flags, is_off: Flags, rules: ActivityRules
) -> Flags:
    """For each step: whether it is part of a journey too fast for the machine itself."""
    steps = np.flatnonzero(moves)
    at_s = fixes.at_s
    before = np.minimum(np.searchsorted(at_s, at_s[steps + 1] - _SPEED_BASELINE_S), steps)
    reach_mi = np.abs(fixes.point_mi[steps + 1] - fixes.point_mi[before])
    measured_mph = mph(reach_mi, at_s[steps + 1] - at_s[before])
    # One wild reading of the speed does not make a ride of slow work.
    reported_mph = np.minimum(fixes.speed_mph[steps + 1], 3 * measured_mph)
    excess = np.fmax(measured_mph, reported_mph) / rules.max_self_drive_mph
    is_over = (excess > 1) & (reach_mi > rules.jitter_mi)
    over = steps[is_over]
    excess = excess[is_over]
    is_fast = np.zeros(len(moves), bool)
    apart = at_s[over[1:]] - at_s[over[:-1] + 1] > 2 * _SLOW_HAUL_S
    for first, last in zip(*runs(apart, len(over)), strict=True):
        journey = over[first : last + 1]
        its_excess = excess[first : last + 1]
        begin = np.searchsorted(at_s, at_s[journey[0]] - _SLOW_HAUL_S)
        end = np.searchsorted(at_s, at_s[journey[-1] + 1] + _SLOW_HAUL_S, "right") - 1
        if its_excess.max() < _PEAK_EXCESS and np.median(its_excess) < _USUAL_EXCESS:
            # Barely too fast, so a running engine decides, or work that leaves no time to load.
            slow_s = at_s[steps[(steps < begin) | (steps >= end)]]
            nearest_s = np.abs(slow_s[:, None] - at_s[[begin, end]]).min(initial=np.inf)
            if is_on[journey].all() or (nearest_s < _LOADING_S and not is_off[journey].any()):
                continue
        is_fast[begin:end] = moves[begin:end] & ~is_on[begin:end]
        is_fast[journey] = True
    return is_fast


def _timed(fixes: Track, moves: Flags, on: Spells, rules: ActivityRules) -> tuple[Floats, Floats]:
    """When each step's moving began and ended. Across a silence it goes next to its work."""
    from_s = fixes.at_s[:-1]
    to_s = fixes.at_s[1:]
    step_s = fixes.step_s
    is_whole = step_s <= _WHOLE_STEP_S
    far = moves & (fixes.step_mi > 2 * rules.jitter_mi)
    if (amid := far & (shifted(far, 1) | shifted(far, -1))).any():
        # A tracker that pings no oftener at work shows a shift as a chain of long steps.
        usual_s = float(np.median(step_s[moves]))
        is_whole |= amid & (step_s <= min(1.5 * usual_s, rules.max_gap_s))
    took_s = np.where(is_whole, step_s, np.minimum(step_s, fixes.step_mi / _ROAD_MPH * HOUR_S))
    follows_work = on.holds(from_s) | shifted(moves, 1) & ~shifted(moves, -1)
    start_s = np.where(follows_work, from_s, to_s - took_s)
    return start_s, start_s + took_s


def _waking_pauses(fixes: Track, driven: Flags, hauled: Flags, rules: ActivityRules) -> Spells:
    """Pauses in which the tracker kept up its working pace, where it does so only with the engine.

    A burst is a run of pings at that pace. One with a long halt in it shows a tracker that never
    slows, and then its pace says nothing.
    """
    if not driven.any():
        return NEVER
    at_s = fixes.at_s
    pace_s = float(np.median(fixes.step_s[driven]))
    is_awake = fixes.step_s <= np.clip(2.5 * pace_s, 3 * MINUTE_S, rules.pause_s)
    is_halt = is_awake & ~driven & ~hauled
    first, last = runs(is_halt[1:] != is_halt[:-1], len(is_halt))
    first, last = first[is_halt[first]], last[is_halt[first]]
    halt_s = at_s[last + 1] - at_s[first]
    bursts = np.cumsum(~is_awake)
    follows_engine = np.zeros(bursts[-1] + 1, bool)
    follows_engine[bursts[driven & is_awake]] = True
    follows_engine[bursts[first[halt_s > rules.max_gap_s]]] = False
    moving = ~is_halt & is_awake
    is_inner = shifted(moving, 1)[first] & shifted(moving, -1)[last]
    # At a burst's edge, a ping or two may be heartbeats that happen to fall close by.
    is_edge = (last - first >= 4) & (halt_s <= _WARM_UP_S)
    counts = follows_engine[bursts[first]] & (is_inner | is_edge)
    return Spells.of(at_s[first[counts]], at_s[last[counts] + 1])
