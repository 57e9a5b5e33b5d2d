"""Where a machine's signals disagree by enough for a person to look. Only the last day counts."""

from collections.abc import Iterator

import numpy as np

from assets.activity.spells import DAY_S, HOUR_S, MINUTE_S, Spells
from assets.activity.work import Work
from assets.base.geo import great_circle_mi
from assets.base.settings.activity import ActivityRules

# Signals disagree if they differ by both of these. Less would make every night's plan cry wolf.
_APART_H = 1.0
_APART_SHARE = 0.3
# So many far-off fixes, and such a share of all, are a second tracker rather than bad reception.
_RIVAL_FIXES = 5
_RIVAL_SHARE = 0.15
_RIVAL_MI = 1.0
# A flatbed carries a machine for less than this in a day, and its engine is off meanwhile.
_HAUL_H = 2.0
_ENGINE_ON_HAUL_H = 0.25
# A tracker that pings this often is awake. One that does so for longer than a shift always is.
_AWAKE_PACE_S = 2 * MINUTE_S
_AWAKE_AT_MOST_H = 14.0

_SENTENCES = {
    "faulty_meter": "Its hour meter fell, or rose faster than the clock. For that time its other "
    "signals were believed.",
    "stalled_meter": "Its hour meter stood still while it plainly worked, and was ignored.",
    "untimed_work": "Its hour meter shows work, but nothing shows when. Its window is a guess.",
    "stuck_ignition": "Its ignition stays on while it stands still for many hours. The input seems "
    "stuck, and was ignored.",
    "meter_and_ignition": "Its hour meter rose by {:.1f} h, but its ignition was on for {:.1f} h. "
    "The two disagree, and the meter was believed.",
    "ignition_off": "It moved about for {:.1f} h with its ignition off. The two disagree, and that "
    "was counted as work.",
    "awake_tracker": "It hardly moved, but its tracker woke up for {:.1f} h. It may have worked on "
    "one spot, which only an hour meter or an ignition column would show.",
    "too_fast": "For {:.1f} h it moved faster than logs.max_self_drive_mph ({:g}), which counts as "
    "a flatbed ride and not as work. If it is a road vehicle, raise that setting.",
    "two_trackers": "It leaps back and forth between places {:,.1f} miles apart. Two trackers may "
    "share this id; if so, one machine is missing from the plan.",
    "lone_fix": "Its site rests on one fix, {:,.1f} miles from where it stood before. If that fix "
    "is false, its site is wrong.",
    "last_fix": "Its last fix lies {:,.1f} miles from where it stood, and was taken for a jump. If "
    "it has been moved, its site is wrong.",
}

Doubt = tuple[str, str]


def doubts_of(work: Work, cutoff_s: float, rules: ActivityRules) -> Iterator[Doubt]:
    """Each is a cause, and a sentence that says what was done about it."""
    since_s = cutoff_s - DAY_S
    yield from _about_hours(work, since_s)
    yield from _about_idleness(work, since_s)
    yield from _about_speed(work, since_s, rules)
    yield from _about_place(work, since_s, rules)


def _hours(spells: Spells, since_s: float) -> float:
    return spells.since_s(since_s) / HOUR_S


def _doubt(cause: str, *figures: float) -> Doubt:
    return cause, _SENTENCES[cause].format(*figures)


def _about_hours(work: Work, since_s: float) -> Iterator[Doubt]:
    metered = work.metered
    engine = work.engine
    faults = {
        "faulty_meter": metered.faulty,
        "stalled_meter": metered.stalled,
        "untimed_work": metered.untimed,
        "stuck_ignition": work.stuck,
    }
    yield from (_doubt(cause) for cause, spells in faults.items() if _hours(spells, since_s))
    if _hours(work.stuck, since_s):
        return
    # The meter's span may reach back before the day, so both are summed over the same time.
    is_metered = (work.evidence == 0) & (work.start_s >= since_s)
    meter_h = work.work_s[is_metered].sum() / HOUR_S
    engine_h = _hours(engine.on & metered.believed, since_s)
    is_known = _hours(engine.on | engine.off, since_s) > 0
    if is_known and abs(meter_h - engine_h) > max(_APART_H, _APART_SHARE * max(meter_h, engine_h)):
        yield _doubt("meter_and_ignition", meter_h, engine_h)
    unmetered = Spells.of(work.start_s, work.end_s) - metered.believed - work.trips.work
    if (moved_h := _hours(unmetered & engine.off, since_s)) > _APART_H / 2:
        yield _doubt("ignition_off", moved_h)


def _about_idleness(work: Work, since_s: float) -> Iterator[Doubt]:
    has_better_signals = work.engine.on or work.metered.believed or len(work.trips.standing)
    if has_better_signals or work.end_s.max(initial=0) > since_s or _hours(work.rides, since_s):
        return
    gaps_s = np.diff(work.pings.at_s[work.pings.at_s > since_s])
    awake_h = gaps_s[gaps_s <= _AWAKE_PACE_S].sum() / HOUR_S
    sleeps = work.pings.step_s.max(initial=0) > 10 * _AWAKE_PACE_S
    if sleeps and _APART_H < awake_h < _AWAKE_AT_MOST_H and not work.engine.off:
        yield _doubt("awake_tracker", awake_h)


def _about_speed(work: Work, since_s: float, rules: ActivityRules) -> Iterator[Doubt]:
    fast = (work.movement.fast | work.trips.rides) & work.rides
    fast_h = _hours(fast, since_s)
    running_h = _hours(fast & work.engine.on, since_s)
    journeys = (Spells.of(fast.start_s, fast.end_s, rules.pause_s).end_s > since_s).sum()
    if fast_h > _HAUL_H or running_h > _ENGINE_ON_HAUL_H or journeys > 2:
        yield _doubt("too_fast", fast_h, rules.max_self_drive_mph)


def _about_place(work: Work, since_s: float, rules: ActivityRules) -> Iterator[Doubt]:
    believed, conflicting, leaps = work.fixes
    if not len(believed):
        return
    far_mi = []
    last_s = believed.at_s[-1]
    for dropped in (conflicting, leaps):
        recent = dropped[dropped.at_s >= since_s]
        near = np.minimum(np.searchsorted(believed.at_s, recent.at_s), len(believed) - 1)
        far_mi.append(
            great_circle_mi(recent.lat, recent.lon, believed.lat[near], believed.lon[near])
        )
    rivals_mi = np.concatenate(far_mi)
    rivals_mi = rivals_mi[rivals_mi > _RIVAL_MI]
    if len(rivals_mi) >= max(_RIVAL_FIXES, _RIVAL_SHARE * (believed.at_s >= since_s).sum()):
        yield _doubt("two_trackers", np.median(rivals_mi))
    elif len(far_mi[1]) and leaps.at_s[-1] > last_s:
        yield _doubt("last_fix", far_mi[1][-1])
    elif len(believed) > 2 and last_s > max(since_s, work.end_s.max(initial=0) - 1):
        before_mi, last_mi = believed.step_mi[-2:]
        if before_mi < rules.jitter_mi and last_mi > rules.leap_mi and believed.ignition[-1] != 1:
            yield _doubt("lone_fix", last_mi)
