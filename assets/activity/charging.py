"""When a machine was awake only to charge. Its ignition is then on, and its meter may run."""

from dataclasses import replace

import numpy as np

from assets.activity.spells import HOUR_S, NEVER, Flags, Spells, runs
from assets.activity.track import Track
from assets.base.geo import great_circle_mi
from assets.base.settings.activity import ActivityRules

# A gauge wavers, or recovers after a load, by less than this.
_LEAST_RISE_PCT = 3
# Between readings further apart than this, a machine may have both charged and worked.
_WATCHED_S = 2 * HOUR_S
# It stays awake for up to this long after its last reading. A charge that leaps in one step and
# lasts no longer than this is a stale value.
_LINGER_S = HOUR_S


def charging_spells(pings: Track, on: Spells) -> Spells:
    """The parts of `on` in which the charge rose, with its level stretches before and after."""
    # A sleeping machine may send 0.
    told = pings.soc_pct > 0
    if not (on and told.any()):
        return NEVER
    at_s = pings.at_s[told]
    level_pct = pings.soc_pct[told]
    rises_pct = np.diff(level_pct)
    is_rise = (rises_pct > 0) & (np.diff(at_s) <= _WATCHED_S)
    is_rise &= on.within_s(at_s[:-1], at_s[1:]) > 0
    first, last = runs(rises_pct < 0, len(at_s))
    risen_pct = np.append(0, np.cumsum(rises_pct * is_rise))
    climbs = risen_pct[last] - risen_pct[first] >= _LEAST_RISE_PCT
    starts_s = []
    ends_s = []
    for low, high in zip(first[climbs], last[climbs], strict=True):
        steps = low + np.flatnonzero(is_rise[low:high])
        falls_s = at_s[high + 1] if high + 1 < len(at_s) else np.inf
        if len(steps) == 1 and falls_s - at_s[steps[0] + 1] <= _LINGER_S:
            continue
        rising = Spells.of(at_s[steps], at_s[steps + 1])
        awake = on.only(rising.within_s(on.start_s, on.end_s) > 0)
        ends_level = awake.end_s <= min(falls_s, at_s[high] + _LINGER_S)
        starts_s.append(np.maximum(awake.start_s, at_s[low]))
        ends_s.append(np.where(ends_level, awake.end_s, at_s[high]))
    return Spells.of(np.concatenate(starts_s), np.concatenate(ends_s)) if starts_s else NEVER


def with_meter_stopped(pings: Track, charging: Spells) -> Track:
    """Without the hours that the meter counted while the machine charged."""
    told = np.flatnonzero(pings.engine_h > 0)
    at_s = pings.at_s[told]
    rises_h = np.diff(pings.engine_h[told])
    charged_s = charging.within_s(at_s[:-1], at_s[1:])
    is_idle = (charged_s > np.diff(at_s) / 2) & (rises_h > 0) & (rises_h < charged_s / HOUR_S + 1)
    engine_h = pings.engine_h.copy()
    engine_h[told[1:]] -= np.cumsum(rises_h * is_idle)
    return replace(pings, engine_h=engine_h.round(4))


def is_charging_session(rows: Track, rules: ActivityRules) -> Flags:
    """A tracker that cuts trips by the ignition lists a charge as a trip that goes nowhere."""
    gains: Flags = rows.soc_pct - rows.start_soc_pct >= _LEAST_RISE_PCT
    gains &= rows.start_soc_pct > 0
    if gains.any():
        moved_mi = great_circle_mi(rows.start_lat, rows.start_lon, rows.lat, rows.lon)
        gains &= ~(moved_mi > rules.site_mi)
    return gains
