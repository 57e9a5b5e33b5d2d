"""Telling work from a receiver's wobble or drift, by the shape of each bout of movement."""

from typing import NamedTuple

import numpy as np

from assets.activity.spells import HOUR_S, MINUTE_S, Flags, Floats, Indices, runs
from assets.activity.track import Track
from assets.base.settings.activity import ActivityRules

# Movement that gets nowhere must last this long, and fill this share of its time, to be work.
_LASTING_S = 10 * MINUTE_S
_LASTING_SHARE = 0.4
# A machine that goes to and fro seems to stand for up to this long at each turn.
_TURN_S = 3 * MINUTE_S
# No shift is longer, so wandering that lasts longer is drift.
_LONGEST_SHIFT_S = 16 * HOUR_S
# Drift is slower than this.
_DRIFT_MPH = 0.5


class Shapes(NamedTuple):
    """Each array has one item a bout."""

    steps: Indices
    moving_s: Floats
    span_s: Floats
    path_mi: Floats
    net_mi: Floats
    radius_mi: Floats

    @classmethod
    def of(
        cls, fixes: Track, steps: Indices, start_s: Floats, end_s: Floats, rules: ActivityRules
    ) -> "Shapes":
        """`steps` are the moving ones, and the times are theirs."""
        gaps_s = start_s[1:] - end_s[:-1]
        first, last = runs(gaps_s > rules.pause_s, len(steps))
        count = last - first + 1

        def total(values: Floats) -> Floats:
            return np.add.reduceat(values, first)

        origins = fixes.point_mi[steps]
        goals = fixes.point_mi[steps + 1]
        middles = (np.add.reduceat(origins + goals, first) / (2 * count)).repeat(count)
        away_mi = np.maximum(np.abs(origins - middles), np.abs(goals - middles))
        # Jitter gets far in one step. What gets far in small ones is moving at its turns too.
        is_smooth = total(fixes.step_mi[steps]) / count < rules.jitter_mi / 3
        turns_s = total(np.append(0, gaps_s * (gaps_s <= _TURN_S)))
        # A minute at a time, so that the jitter of frequent pings does not add up to a distance.
        in_a_minute = np.searchsorted(fixes.at_s, fixes.at_s[steps] + MINUTE_S, "right") - 1
        ahead = np.maximum(in_a_minute, steps + 1)
        share = fixes.step_s[steps] / (fixes.at_s[ahead] - fixes.at_s[steps])
        return cls(
            count,
            total(end_s - start_s) + is_smooth * turns_s,
            end_s[last] - start_s[first],
            total(np.abs(fixes.point_mi[ahead] - origins) * share),
            np.abs(goals[last] - origins[first]),
            np.maximum.reduceat(away_mi, first),
        )

    def are_real(self, rules: ActivityRules) -> Flags:
        """More than a wobble, which is enough where no other signal speaks against them."""
        lasts = self.moving_s >= np.maximum(_LASTING_S, _LASTING_SHARE * self.span_s)
        is_shown = (lasts & (self.steps >= 4)) | (self.net_mi > 2 * rules.jitter_mi)
        return (self.radius_mi > rules.leap_mi) | (is_shown & (self.span_s <= _LONGEST_SHIFT_S))

    def are_plain(self, rules: ActivityRules) -> Flags:
        """More than drift, and so enough to outvote another signal."""
        is_brisk = self.path_mi * HOUR_S >= _DRIFT_MPH * self.span_s
        is_wide = self.radius_mi > np.where(is_brisk, 2 * rules.jitter_mi, 2 * rules.leap_mi)
        return is_wide & (self.steps >= 3) & (self.moving_s >= _LASTING_S) & self.are_real(rules)

    def go_round(self) -> Flags:
        """Work covers the same ground for long, whereas a tow goes somewhere."""
        return (self.moving_s >= HOUR_S) & (self.path_mi > 3 * self.net_mi)
