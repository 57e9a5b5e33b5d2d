"""The hour meter: its rise between two readings is the work done, and other signals say when.

A meter may tick in tenths, or be refreshed once a day and repeated in between. So the unit here is
the span from one change of its value to the next.
"""

from typing import NamedTuple

import numpy as np

from assets.activity.spells import HOUR_S, MINUTE_S, NEVER, Flags, Floats, Spells, runs
from assets.activity.track import Track

# Readings arrive a little late at times, so a rise may be this far ahead of the clock.
_LAG_S = 6 * MINUTE_S
# Plain signs of this much more work than the meter shows mean that the meter has stalled.
_STALL_S = 0.75 * HOUR_S
# Work placed by the meter alone, with more room than this around it, has no known time.
_UNTIMED_S = 3 * HOUR_S


class Metered(NamedTuple):
    """Time cut into cells, from `edges_s[i]` to `edges_s[i + 1]`, each with the work done in it."""

    edges_s: Floats
    work_s: Floats
    believed: Spells
    """When the meter decided."""
    faulty: Spells = NEVER
    """When it fell, or rose faster than the clock."""
    stalled: Spells = NEVER
    untimed: Spells = NEVER


class _Spans(NamedTuple):
    """The last one runs from the last change to the last reading, and has no rise."""

    start_s: Floats
    end_s: Floats
    unchanged_s: Floats
    """The last reading before the change."""
    rise_s: Floats
    is_sound: Flags


def meter_work(pings: Track, signs: Spells, plain: Spells, cuts_s: Floats) -> Metered:
    """Weighs the meter against the other `signs` of work, of which the `plain` ones can outvote it.

    Cells are also cut at `cuts_s`.
    """
    edges = [cuts_s, signs.start_s, signs.end_s]
    spans = _spans(pings)
    if spans is None or (spans.is_sound.mean() < 0.5):
        edges_s = np.unique(np.concatenate(edges))
        faulty = NEVER if spans is None else Spells.of(spans.start_s, spans.end_s)
        return Metered(edges_s, np.diff(edges_s) * signs.holds(edges_s[:-1]), NEVER, faulty)
    start_s, end_s, unchanged_s, rise_s, is_sound = spans
    signs_s = signs.within_s(start_s, end_s)
    rise_s = np.append(rise_s[:-1], min(signs_s[-1], _unshown_s(spans)))
    is_stalled = is_sound & (plain.within_s(start_s, end_s) > 2 * rise_s + _STALL_S)
    decides = is_sound & ~is_stalled
    # The rise goes to the latest signs of work. If they are far too few, it goes before the change.
    is_timed = signs_s >= rise_s / 2
    counts_from_s = np.maximum(start_s, signs.when_elapsed(signs.elapsed_s(end_s) - rise_s))
    weight = np.where(is_timed, np.maximum(1, rise_s / np.maximum(signs_s, 1e-9)), 1) * (rise_s > 0)
    rest_s = np.where(is_timed | ~decides, 0, rise_s - signs_s)
    rest_from_s = np.maximum(start_s, end_s - rest_s)
    edges_s = np.unique(np.concatenate([*edges, start_s, end_s, counts_from_s, rest_from_s]))
    at_s = edges_s[:-1]
    span = np.maximum(np.searchsorted(start_s, at_s, "right") - 1, 0)
    believed = Spells.of(start_s[decides], end_s[decides])
    is_sign = signs.holds(at_s)
    share = is_sign * (at_s >= counts_from_s[span]) * weight[span]
    share += (at_s >= rest_from_s[span]) * (rest_s / np.maximum(end_s - rest_from_s, 1e-9))[span]
    is_untimed = (rest_s > HOUR_S) & (end_s - unchanged_s - rest_s > _UNTIMED_S)
    is_untimed |= (rest_s > HOUR_S) & (rest_s > end_s - unchanged_s + HOUR_S)
    return Metered(
        edges_s,
        np.diff(edges_s) * np.where(believed.holds(at_s), share, is_sign),
        believed,
        Spells.of(unchanged_s[~is_sound], end_s[~is_sound]),
        Spells.of(start_s[is_stalled], end_s[is_stalled]),
        Spells.of(rest_from_s[is_untimed], end_s[is_untimed]),
    )


def has_risen(pings: Track) -> bool:
    """Whether the meter has shown two different values."""
    readings = pings.engine_h[pings.engine_h > 0]
    return bool(len(readings) and readings.max() > readings.min())


def _spans(pings: Track) -> _Spans | None:
    # Trackers send 0 when the engine's computer is asleep, unless the machine is brand new.
    told = pings.engine_h >= 0
    if told.any() and np.nanmin(pings.engine_h, initial=np.inf, where=pings.engine_h > 0) > 24:
        told = pings.engine_h > 0
    first, _ = runs(np.diff(pings.at_s[told]) > 0, int(told.sum()))
    if len(first) < 2:
        return None
    at_s = pings.at_s[told][first]
    value_s = np.maximum.reduceat(pings.engine_h[told], first) * HOUR_S
    in_line = _in_line(value_s)
    at_s = at_s[in_line]
    value_s = value_s[in_line]
    first, last = runs(np.diff(value_s) != 0, len(at_s))
    start_s = at_s[first]
    end_s = np.append(at_s[first[1:]], at_s[-1])
    rise_s = np.append(np.diff(value_s[first]), 0)
    slack_s = _LAG_S + _tick_s(value_s[first])
    is_sound = (rise_s >= 0) & (rise_s <= end_s - start_s + slack_s)
    # Each tick of a meter that counts minutes, or miles, may fit while an hour of them does not.
    total_s = np.append(0, np.cumsum(rise_s * is_sound))
    later = np.minimum(np.searchsorted(end_s, start_s + HOUR_S), len(end_s) - 1)
    is_sound &= total_s[later + 1] - total_s[:-1] <= 1.1 * (end_s[later] - start_s) + 2 * slack_s
    return _Spans(start_s, end_s, at_s[last], rise_s, is_sound)


def _in_line(value_s: Floats) -> Flags:
    """False for a wild value between two that agree."""
    first, last = runs(np.diff(value_s) != 0, len(value_s))
    before, here, after = (value_s[first][part] for part in np.s_[:-2, 1:-1, 2:])
    is_wild = np.zeros(len(first), bool)
    is_wild[1:-1] = (after >= before) & ((here < before) | (here > after))
    return np.repeat(~is_wild, last - first + 1)


def _tick_s(value_s: Floats) -> float:
    """The meter's resolution, where that is coarse."""
    ticks_s = (HOUR_S, HOUR_S / 2, HOUR_S / 4, HOUR_S / 10)
    return next((t for t in ticks_s if np.allclose(value_s / t, np.round(value_s / t), 0, 1e-4)), 0)


def _unshown_s(spans: _Spans) -> float:
    """How much work a meter may have yet to show, going by how far it lags as a rule."""
    rises = spans.is_sound & (spans.rise_s > 0)
    lags = rises & (spans.rise_s > spans.end_s - spans.unchanged_s + MINUTE_S)
    if lags.sum() <= rises.sum() / 2:
        return 0.0
    return 2 * float(np.median(spans.rise_s[lags]))
