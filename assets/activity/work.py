"""Weighing one machine's signals against each other, to say when it worked."""

from dataclasses import dataclass

import numpy as np

from assets.activity.charging import charging_spells, is_charging_session, with_meter_stopped
from assets.activity.engine import Engine, engine_states, stuck_on
from assets.activity.fixes import Fixes, clean_fixes
from assets.activity.meter import Metered, has_risen, meter_work
from assets.activity.movement import Movement, find_movement, lasting_speed
from assets.activity.spells import MINUTE_S, NEVER, Flags, Floats, Indices, Spells
from assets.activity.track import Track
from assets.activity.trips import Trips, read_trips
from assets.base.settings.activity import ActivityRules

# Best first.
EVIDENCE = ("hour meter", "engine state", "trips", "position", "speed")

# A machine is still at work if it was so this lately, unless it has since been seen to stop.
_LATELY_S = 15 * MINUTE_S
_SEEN_STANDING_S = 10 * MINUTE_S


@dataclass(frozen=True)
class Work:
    """The verdict on one machine, with what each signal said."""

    pings: Track
    fixes: Fixes
    trips: Trips
    engine: Engine
    stuck: Spells
    """When the ignition was stuck on, and ignored."""
    movement: Movement
    metered: Metered
    start_s: Floats
    """With the next three, the cells of time in which it worked, in order."""
    end_s: Floats
    work_s: Floats
    evidence: Indices
    """Places in `EVIDENCE`."""
    rides: Spells

    def is_working(self, cutoff_s: float) -> bool:
        if not len(self.end_s):
            return False
        until_s = self.end_s[-1]
        if self.engine.off and self.engine.off.end_s[-1] > max(cutoff_s, until_s):
            # It is switched off, unless work since then has shown the ignition to be wrong.
            is_belied = until_s > self.engine.off.start_s[-1] + _LATELY_S
            return bool(is_belied and cutoff_s - until_s <= _LATELY_S)
        at_s = self.pings.at_s
        seen_s = at_s[-1] if len(at_s) else until_s
        pace_s = np.diff(at_s[-3:]).max(initial=0) if seen_s == until_s else 0
        lately_s = np.clip(1.5 * pace_s, _LATELY_S, 3 * _LATELY_S)
        # A trip's end is a stop already, so any later ping confirms it.
        standing_s = MINUTE_S if EVIDENCE[self.evidence[-1]] == "trips" else _SEEN_STANDING_S
        return bool(cutoff_s - until_s <= lately_s and seen_s - until_s < standing_s)


def weigh(track: Track, cutoff_s: float, rules: ActivityRules) -> Work:
    """Reads each signal alone, and then lets the better ones overrule the worse."""
    is_trip = ~np.isnan(track.stop_s) & ~is_charging_session(track, rules)
    pings = track[~is_trip]
    trips = read_trips(track[is_trip], cutoff_s, rules)
    fixes = clean_fixes(pings, rules)
    engine = engine_states(pings, NEVER, cutoff_s, rules)
    movement = find_movement(fixes.believed, engine.on, engine.off, rules)
    if stuck := stuck_on(pings, movement.driven | movement.rides | trips.work):
        engine = engine_states(pings, stuck, cutoff_s, rules)
        movement = find_movement(fixes.believed, engine.on, engine.off, rules)
    if charging := charging_spells(pings, engine.on) - movement.plainly_driven - trips.work:
        pings = with_meter_stopped(pings, charging)
        engine = Engine(engine.on - charging, engine.off | charging)
        movement = find_movement(fixes.believed, engine.on, engine.off, rules)
    rides = (movement.rides - trips.work) | trips.rides
    # An ignition that has never been on may not be wired, so it cannot deny a speed.
    speeding = lasting_speed(fixes.believed, rules) - (engine.off if engine.on else NEVER)
    signs = (engine.on | movement.driven | speeding | trips.work) - rides
    # A meter that has never risen is no better a witness than an ignition that changes.
    plain = movement.plainly_driven | trips.work | (engine.on & speeding)
    if engine.off and not has_risen(pings):
        plain |= engine.on
    cuts_s = np.concatenate([fixes.believed.at_s, trips.standing.at_s, [cutoff_s]])
    metered = meter_work(pings, signs, plain - rides, cuts_s)
    works = (metered.work_s > 1e-3) & (metered.edges_s[1:] <= cutoff_s + 1)
    works &= ~_is_overruled(metered, engine)
    start_s = metered.edges_s[:-1][works]
    end_s = np.minimum(metered.edges_s[1:][works], cutoff_s)
    sources = (metered.believed, engine.on, trips.work, movement.driven)
    evidence = np.select([s.holds(start_s) for s in sources], range(len(sources)), len(sources))
    return Work(
        *(pings, fixes, trips, engine, stuck, movement, metered),
        *(start_s, end_s, metered.work_s[works], evidence),
        rides=rides - Spells.of(start_s, end_s, MINUTE_S),
    )


def _is_overruled(metered: Metered, engine: Engine) -> Flags:
    """An `on` that the meter has been denying gains nothing by outlasting the last reading."""
    start_s = metered.edges_s[:-1]
    if not (metered.believed and engine.on):
        return np.zeros(len(start_s), bool)
    read_s = metered.believed.end_s[-1]
    worked_s = metered.edges_s[1:][(metered.work_s > 1e-3) & (start_s < read_s)].max(initial=0)
    on = engine.on
    denied = on.only((np.maximum(on.start_s, worked_s) < read_s - _LATELY_S) & (on.end_s > read_s))
    is_overruled: Flags = denied.holds(start_s) & (start_s >= read_s)
    return is_overruled
