"""Trip segments: which stand, and which are rides on a flatbed."""

from typing import NamedTuple

import numpy as np

from assets.activity.spells import HOUR_S, MINUTE_S, NEVER, Spells, runs
from assets.activity.track import Track, mph
from assets.base.geo import great_circle_mi
from assets.base.settings.activity import ActivityRules


class Trips(NamedTuple):
    standing: Track
    superseded: Track
    work: Spells
    """Driving, and idling after it: a loader works on the spot."""
    rides: Spells


def read_trips(rows: Track, cutoff_s: float, rules: ActivityRules) -> Trips:
    """Of trips that share a start, only the one loaded last stands."""
    if not len(rows):
        return Trips(rows, rows, NEVER, NEVER)
    # A vendor sends a trip again as it grows or is corrected. Times given to the minute also let
    # a real trip share its start with a shuffle of a few seconds, which must not replace it.
    order = np.lexsort((rows.row, rows.stop_s - rows.at_s > MINUTE_S, rows.file_id, rows.at_s))
    stands = np.zeros(len(rows), bool)
    stands[order[runs(rows.step_s > 0, len(rows))[1]]] = True
    trips = rows[stands]
    origin = (
        np.where(np.isnan(given), np.append(np.nan, ends[:-1]), given)
        for given, ends in ((trips.start_lat, trips.lat), (trips.start_lon, trips.lon))
    )
    from_lat, from_lon = origin
    distance_mi = great_circle_mi(from_lat, from_lon, trips.lat, trips.lon)
    speed_mph = mph(distance_mi, trips.stop_s - trips.at_s)
    # An impossible speed means that the machine was moved between trips, unlogged.
    is_ride = (speed_mph > rules.max_self_drive_mph) & (speed_mph <= rules.max_plausible_mph)
    idles_until_s = trips.stop_s + np.clip(np.nan_to_num(trips.idle_h), 0, 24) * HOUR_S
    idles_until_s = np.minimum(idles_until_s, np.append(trips.at_s[1:], cutoff_s))
    stop_s = np.maximum(trips.stop_s, trips.at_s + 1)
    work = Spells.of(np.where(is_ride, stop_s, trips.at_s), np.maximum(stop_s, idles_until_s))
    return Trips(trips, rows[~stands], work, Spells.of(trips.at_s[is_ride], stop_s[is_ride]))
