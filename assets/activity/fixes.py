"""Which positions to believe. A ping that loses its position keeps its other signals."""

from typing import NamedTuple

import numpy as np

from assets.activity.spells import HOUR_S, MINUTE_S, Flags, Indices, runs
from assets.activity.track import Track, mph
from assets.base.settings.activity import ActivityRules

# A jump is this few fixes, or lasts this briefly. More would hide real errands; fewer would let
# a tracker that holds a wrong position for a while move its machine.
_JUMP_FIXES = 3
_JUMP_S = 15 * MINUTE_S
# Away for longer than this, a machine with sparse pings may have done a day's work elsewhere.
_UNSEEN_S = 6.5 * HOUR_S
# Moves this near in time vouch for each other, as a shuttle's do.
_COMPANY_S = 40 * MINUTE_S
# No truck loads a machine and drives off with it between two fixes this close in time.
_LOADING_S = 5 * MINUTE_S
# Fixes on each side that vote on which of two places is the true one.
_WITNESSES = 3


class Fixes(NamedTuple):
    """A machine's pings with a position, by whether that is believed."""

    believed: Track
    """At most one an instant."""
    conflicting: Track
    leaps: Track


def clean_fixes(pings: Track, rules: ActivityRules) -> Fixes:
    """Drops fixes that conflict with another at their instant, and then those that leap."""
    placed = pings[~np.isnan(pings.lat + pings.lon)]
    fits = _fits_best(placed)
    single = placed[fits]
    leaps = _leaves_and_returns(single, rules)
    kept = np.flatnonzero(~leaps)
    leaps[kept] = _leaps_at_an_end(single[~leaps], rules)
    return Fixes(single[~leaps], placed[~fits], single[leaps])


def _fits_best(fixes: Track) -> Flags:
    """Of the fixes at one instant, the one nearest to the undisputed fixes around it."""
    first, last = runs(fixes.step_s > 0, len(fixes))
    fits = np.repeat(first == last, last - first + 1)
    if fits.all():
        return fits
    disputed = np.flatnonzero(~fits)
    sure = np.flatnonzero(fits)
    misfit_mi = np.zeros(len(disputed))
    if len(sure):
        after = np.searchsorted(sure, disputed)
        for neighbour in (np.maximum(after - 1, 0), np.minimum(after, len(sure) - 1)):
            misfit_mi += np.abs(fixes.point_mi[disputed] - fixes.point_mi[sure[neighbour]])
    # Values break ties, so that the order of a file's rows does not matter.
    rivals = fixes[disputed]
    order = np.lexsort((-rivals.speed_mph, rivals.lon, rivals.lat, misfit_mi, rivals.at_s))
    fits[disputed[order[runs(rivals.step_s > 0, len(rivals))[0]]]] = True
    return fits


def _leaves_and_returns(fixes: Track, rules: ActivityRules) -> Flags:
    leaps = np.zeros(len(fixes), bool)
    long_steps = np.flatnonzero(fixes.step_mi > rules.leap_mi)
    suspects: list[tuple[int, int]] = []
    for places in range(1, min(_JUMP_FIXES + 1, len(long_steps))):
        left = long_steps[:-places]
        returned = long_steps[places:] + 1
        is_jump = _is_jump(fixes, left, returned, places, rules)
        suspects += zip(left[is_jump].tolist(), returned[is_jump].tolist(), strict=True)
    # A true fix between two jumps looks like one too, but the fixes around it take its side.
    point_mi = fixes.point_mi
    for origin, back in sorted(suspects):
        if leaps[origin] or leaps[origin + 1]:
            continue
        reach = _WITNESSES + back - origin - 2
        around = np.append(
            point_mi[max(0, origin + 1 - reach) : origin + 1], point_mi[back : back + reach]
        )
        agree = np.abs(around - point_mi[origin]) < np.abs(around - point_mi[origin + 1])
        leaps[origin + 1 : back] = agree.mean() > 0.5
    return leaps


def _is_jump(
    fixes: Track, left: Indices, returned: Indices, places: int, rules: ActivityRules
) -> Flags:
    """Whether the fixes between each `left` and `returned`, at so many places, are false."""
    at_s = fixes.at_s
    count = returned - left - 1
    out_mi = fixes.step_mi[left]
    back_mi = fixes.step_mi[returned - 1]
    across_mi = np.abs(fixes.point_mi[returned] - fixes.point_mi[left])
    out_mph = mph(out_mi, fixes.step_s[left])
    back_mph = mph(back_mi, fixes.step_s[returned - 1])
    is_brief = count <= _JUMP_FIXES
    is_brief |= (places == 1) & (at_s[returned - 1] - at_s[left + 1] <= _JUMP_S)
    too_fast = np.where(
        count == 1,
        np.maximum(out_mph, back_mph) > rules.max_self_drive_mph,
        (np.minimum(out_mph, back_mph) > rules.max_self_drive_mph)
        & (at_s[returned] - at_s[left] <= 2 * _JUMP_S)
        | (np.maximum(out_mph, back_mph) > rules.max_plausible_mph),
    )
    # Slow enough to have been driven, but nothing says that the machine ever left.
    driven = np.cumsum((fixes.ignition == 1) | (fixes.speed_mph >= 3))
    unvouched = (
        (driven[returned - 1] == driven[left])
        & (across_mi < 2 * rules.jitter_mi)
        & (at_s[returned] - at_s[left] < _UNSEEN_S)
        & (_moves_nearby(fixes, left, returned, rules) < 2)
    )
    # A tracker that pings faster at work would have done so on a real errand, however long.
    pace_s = np.median(fixes.step_s[fixes.step_mi > min(rules.jitter_mi, rules.leap_mi)])
    is_asleep = (at_s[returned] - at_s[left]) / (count + 1) > 2 * pace_s
    comes_back = across_mi < np.minimum(out_mi, back_mi) / 4
    is_jump: Flags = comes_back & (is_brief & too_fast | (is_brief | is_asleep) & unvouched)
    return is_jump


def _moves_nearby(fixes: Track, left: Indices, returned: Indices, rules: ActivityRules) -> Indices:
    is_move = (fixes.step_mi > rules.jitter_mi) & (fixes.step_s <= _COMPANY_S)
    is_move &= mph(fixes.step_mi, fixes.step_s) <= rules.max_self_drive_mph
    is_move &= fixes.ignition[1:] != 0
    moves = np.append(0, np.cumsum(is_move))
    since = np.searchsorted(fixes.at_s, fixes.at_s[left] - _COMPANY_S) - 1
    until = np.searchsorted(fixes.at_s, fixes.at_s[returned] + _COMPANY_S, "right")
    before = moves[left] - moves[np.maximum(since, 0)]
    nearby: Indices = before + moves[np.minimum(until, len(fixes) - 1)] - moves[returned]
    return nearby


def _leaps_at_an_end(fixes: Track, rules: ActivityRules) -> Flags:
    """The first and last fixes have witnesses on one side only, so only speed condemns them."""
    leaps = np.zeros(len(fixes), bool)
    for way in (slice(None), slice(None, None, -1)):
        step_mi = fixes.step_mi[way][:8]
        step_s = fixes.step_s[way][:8]
        long_steps = np.flatnonzero(step_mi[:_JUMP_FIXES] > rules.leap_mi)
        if not len(long_steps) or len(fixes) <= 2 * ((step := long_steps[0]) + 1):
            continue
        speed_mph = step_mi[step] / step_s[step] * HOUR_S
        from_rest = step_mi[step + 1] <= rules.jitter_mi and step_s[step] <= _LOADING_S
        is_brief = step_s[:step].sum() <= _LOADING_S
        limit_mph = rules.max_self_drive_mph if from_rest else rules.max_plausible_mph
        leaps[way][: step + 1] = is_brief and speed_mph > limit_mph
    return leaps
