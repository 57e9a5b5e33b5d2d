"""When the ignition says that the engine ran. A state holds until the next, within reason."""

from typing import NamedTuple

import numpy as np

from assets.activity.spells import HOUR_S, MINUTE_S, NEVER, Flags, Floats, Spells, runs, shifted
from assets.activity.track import Track
from assets.base.settings.activity import ActivityRules

# How long an `on` holds with no word from the tracker: a whole shift where it sends only changes,
# and less where a lost `off` is the likelier cause of the silence.
_LONGEST_SHIFT_S = 16 * HOUR_S
_LONGEST_SILENCE_S = 8 * HOUR_S
# Heartbeats that all say `on` are no further apart than this; two shifts are.
_HEARTBEAT_S = 6.5 * HOUR_S
# An input is stuck if it stays on for days, and the machine stands for a night among them.
_STUCK_S = 40 * HOUR_S
_STANDING_S = 8 * HOUR_S


class Engine(NamedTuple):
    on: Spells
    off: Spells
    """What is in neither is unknown."""


def engine_states(pings: Track, ignored: Spells, cutoff_s: float, rules: ActivityRules) -> Engine:
    """When it was on and when off, going by every state outside `ignored`."""
    at_s, is_on = _states(pings)
    heeded = ~ignored.holds(at_s)
    at_s = at_s[heeded]
    is_on = is_on[heeded]
    if not len(at_s):
        return Engine(NEVER, NEVER)
    next_s = np.append(at_s[1:], cutoff_s + 1)
    gap_s = next_s - at_s
    holds = _on_holds(gap_s, is_on, rules)
    end_s = np.where(holds, next_s, np.minimum(next_s, at_s + 1))
    return Engine(Spells.of(at_s[is_on], end_s[is_on]), Spells.of(at_s[~is_on], next_s[~is_on]))


def stuck_on(pings: Track, moving: Spells) -> Spells:
    """Unbroken runs of `on` that the machine's standing still makes unbelievable."""
    at_s, is_on = _states(pings)
    first, last = runs((np.diff(at_s) > _HEARTBEAT_S) | (is_on[1:] != is_on[:-1]), len(at_s))
    spans = Spells(at_s[first], at_s[last] + 1).only(is_on[first])
    lasts_s = spans.end_s - spans.start_s
    # An input that has never changed is suspect sooner, once movement shows the real shifts.
    shows_shifts = is_on.all() & (moving.within_s(spans.start_s, spans.end_s) >= HOUR_S)
    spans = spans.only((lasts_s > _STUCK_S) | shows_shifts & (lasts_s > _LONGEST_SHIFT_S))
    halts = spans - moving
    halts = halts.only(halts.end_s - halts.start_s >= _STANDING_S / np.where(is_on.all(), 2, 1))
    return spans.only(halts.within_s(spans.start_s, spans.end_s) > 0)


def _states(pings: Track) -> tuple[Floats, Flags]:
    """One state an instant. Where an instant has both, it is the moment of a change."""
    told = ~np.isnan(pings.ignition)
    at_s = pings.at_s[told]
    said_on = pings.ignition[told] == 1
    first, _ = runs(np.diff(at_s) > 0, len(at_s))
    if len(first) == len(at_s):
        return at_s, said_on
    is_on = np.logical_or.reduceat(said_on, first)
    is_mixed = is_on & ~np.logical_and.reduceat(said_on, first)
    at_s = at_s[first]
    goes_on = shifted(is_on, -1) & (np.diff(at_s, append=np.inf) <= 30 * MINUTE_S)
    return at_s, np.where(is_mixed, goes_on | ~shifted(is_on, 1), is_on)


def _on_holds(gap_s: Floats, is_on: Flags, rules: ActivityRules) -> Flags:
    """Whether each `on` lasts until the next state, or the cut-off. The tracker's habits decide."""
    stays_on = shifted(is_on, -1)
    turns_off = shifted(~is_on, -1)
    paces_s = gap_s[is_on & stays_on]
    heartbeats_s = gap_s[~is_on & turns_off]
    pace_s = float(np.median(paces_s)) if len(paces_s) else 0.0
    sends_heartbeats = len(heartbeats_s) > (~is_on).sum() / 4
    is_regular = len(paces_s) >= 3 and (np.abs(paces_s - pace_s) <= pace_s / 4).mean() > 0.5
    is_prompt = gap_s <= max(2 * pace_s, MINUTE_S)
    is_lone = ~shifted(is_on, 1) & ~stays_on
    if is_on.all():
        # It never says `off`, so its silence is its way of saying so.
        silence_s = np.clip(3 * pace_s, 5 * MINUTE_S, rules.max_gap_s)
        return gap_s <= (silence_s if len(paces_s) else _LONGEST_SHIFT_S)
    if not (sends_heartbeats or is_regular):
        return gap_s <= np.where(stays_on, _LONGEST_SILENCE_S, _LONGEST_SHIFT_S)
    if sends_heartbeats:
        # An `off` that comes when a heartbeat is due does not say when the engine stopped.
        is_event = (gap_s > 1.5 * np.median(heartbeats_s)) & (gap_s <= rules.max_gap_s)
    else:
        is_event = gap_s <= _LONGEST_SILENCE_S
    holds: Flags = np.select(
        [stays_on, is_lone & (not is_regular), turns_off],
        [
            gap_s <= max(rules.max_gap_s, min(1.5 * pace_s, _HEARTBEAT_S)),
            gap_s <= _LONGEST_SHIFT_S,
            is_prompt | is_event,
        ],
        default=gap_s <= np.clip(2 * pace_s, 15 * MINUTE_S, rules.max_gap_s),
    )
    return holds
