"""Where a machine was: while it worked, and at the cut-off."""

from typing import NamedTuple

import numpy as np

from assets.activity.spells import HOUR_S, MINUTE_S, Flags, Floats, runs
from assets.activity.work import Work
from assets.base.geo import great_circle_mi
from assets.base.settings.activity import ActivityRules

# A stay this long is a rest; a shorter one may be a halt on the way.
_REST_S = 10 * MINUTE_S
# A machine on the road is taken to go back to where it rested, if that was this lately.
_ERRAND_S = 12 * HOUR_S
# A stay's position is the median of its last fixes: enough to outvote jitter, and still recent.
_LAST_FIXES = 15

Position = tuple[float, float]


class Sightings(NamedTuple):
    """Believed fixes and the ends of trips, in order."""

    at_s: Floats
    lat: Floats
    lon: Floats
    has_moved: Flags

    @classmethod
    def of(cls, work: Work) -> "Sightings":
        fixes = work.fixes.believed
        trips = work.trips.standing
        has_moved = np.append(True, work.movement.is_move)[: len(fixes)]
        if not len(trips):
            return cls(fixes.at_s, fixes.lat, fixes.lon, has_moved)
        has_end = ~np.isnan(trips.lat + trips.lon)
        at_s = np.append(fixes.at_s, np.where(has_end, trips.stop_s, trips.at_s))
        lat = np.append(fixes.lat, np.where(has_end, trips.lat, trips.start_lat))
        lon = np.append(fixes.lon, np.where(has_end, trips.lon, trips.start_lon))
        order = np.argsort(at_s, kind="stable")
        order = order[~np.isnan(lat + lon)[order]]
        has_moved = np.append(has_moved, np.ones(len(trips), bool))
        return cls(at_s[order], lat[order], lon[order], has_moved[order])

    def during(self, start_s: Floats, end_s: Floats, work: Work) -> tuple[Floats, Floats]:
        """The position in each stretch: its trip's end, or else the last one seen by its end."""
        if not len(self.at_s):
            return np.full(len(end_s), np.nan), np.full(len(end_s), np.nan)
        trips = work.trips.standing
        # A fix long after the work may follow a ride.
        by_s = np.where(end_s - start_s > 30 * MINUTE_S, start_s, end_s)
        if len(trips):
            stop_s = trips.stop_s[np.maximum(np.searchsorted(trips.at_s, start_s, "right") - 1, 0)]
            by_s = np.where(work.trips.work.holds(start_s), np.maximum(stop_s, by_s), by_s)
        seen = np.maximum(np.searchsorted(self.at_s, by_s, "right") - 1, 0)
        return self.lat[seen], self.lon[seen]

    def stay_at(self, at_s: float) -> Position | None:
        """The middle of the stay that had last begun by then."""
        first, last = runs(self.has_moved[1:], len(self.at_s))
        stay = int(np.searchsorted(self.at_s[first], at_s, "right")) - 1
        if stay < 0:
            return None
        recent = slice(max(first[stay], last[stay] + 1 - _LAST_FIXES), last[stay] + 1)
        return float(np.median(self.lat[recent])), float(np.median(self.lon[recent]))


def final_site(
    seen: Sightings, work: Work, cutoff_s: float, rules: ActivityRules
) -> tuple[Position | None, str]:
    """Where a truck will find the machine, and how that was chosen."""
    here = seen.stay_at(np.inf)
    if not len(work.pings):
        return here, "end of its last trip"
    rode_s = work.rides.end_s.max(initial=0)
    if here and (earlier := seen.stay_at(cutoff_s - 30 * MINUTE_S)):
        first_s, last_s = (seen.at_s[ends] for ends in runs(seen.has_moved[1:], len(seen.at_s)))
        if cutoff_s - first_s[-1] < _REST_S and great_circle_mi(*here, *earlier) > rules.site_mi:
            rested_s = last_s[last_s - first_s >= _REST_S].max(initial=0)
            if rested_s >= max(rode_s, cutoff_s - _ERRAND_S):
                return seen.stay_at(rested_s), "last rest; it is on the move"
            return here, "last fix; it is on the move"
    if rode_s > work.end_s.max(initial=0):
        return here, "at rest after a flatbed ride"
    return here, "where it is working" if work.is_working(cutoff_s) else "at rest"
