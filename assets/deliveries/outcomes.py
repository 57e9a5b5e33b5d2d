"""How a stop went, and why a machine took less than it was offered."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

import polars as pl

from assets.base.settings.model import Settings
from assets.deliveries.by_time import is_truck
from assets.deliveries.file import Session
from assets.deliveries.matching import Placed
from assets.deliveries.planned import Stop
from assets.machines.electric import electric_equivalent
from assets.machines.roster import Roster

AS_PLANNED = "as planned"
FULL = "full"
LEFT = "left"
TRUCK_EMPTY = "truck empty"
SHORT = "short"
MISSED = "missed"
UNPLANNED = "unplanned"
UNMATCHED = "unmatched"

# Less than this is a connection that failed, or a row which says that no truck came.
_LEAST_KWH = 1.0
# Meters differ by this share of a charge, and gauges by this many per cent.
_SAME_SHARE = 0.03
_SAME_PCT = 3.0
# A machine that starts work or is carried off this soon after its charge ended it by leaving.
_LEAVES = timedelta(minutes=15)
# Where the file does not say what left a truck, as little as this share may have reached machines.
_LEAST_EFFICIENCY = 0.87


class Outcomes:
    def __init__(
        self,
        settings: Settings,
        roster: Roster,
        activity: pl.DataFrame,
        stops: Sequence[Stop],
        placed: Sequence[Placed],
    ) -> None:
        self.settings = settings
        self.roster = roster
        self.sessions = defaultdict[Stop | None, list[Session]](list)
        for one in placed:
            self.sessions[one.stop].append(one.session)
        self._routes = defaultdict[object, list[Stop]](list)
        for stop in stops:
            self._routes[stop.route].append(stop)
        self._away = defaultdict[str, list[tuple[datetime, datetime]]](list)
        away = activity.filter(pl.col("kind").is_in(["work", "ride"]))
        for name, start_at, end_at in away.select("equipment_id", "start_at", "end_at").rows():
            self._away[name].append((start_at, end_at))

    def of(self, stop: Stop) -> str:
        """A machine is taken to be full only on a charger's word, since that keeps trucks away."""
        sessions = self.sessions[stop]
        given_kwh = sum(session.energy_kwh for session in sessions)
        if sessions and stop.energy_kwh - given_kwh < max(
            _LEAST_KWH, _SAME_SHARE * stop.energy_kwh
        ):
            return AS_PLANNED
        if sessions and (sessions[-1].end_soc_pct or 0) >= self._full_pct(stop) - _SAME_PCT:
            return FULL
        if given_kwh < _LEAST_KWH:
            return MISSED
        last = sessions[-1]
        if last.is_timed and self._has_left(stop, last):
            return LEFT
        if self._has_run_out(stop, last):
            return TRUCK_EMPTY
        is_logged = last.is_timed and (last.end_at or last.vehicle_id or last.truck_kwh)
        return FULL if is_logged and last.end_soc_pct is None and not stop.is_cut else SHORT

    def is_passed(self, stop: Stop) -> bool:
        """Whether its truck has a session at a later stop, since this one was due."""
        later = (other for other in self._routes[stop.route] if other.sequence > stop.sequence)
        sessions = (session for other in later for session in self.sessions[other])
        return any(session.is_timed and session.start_at > stop.start_at for session in sessions)

    def _full_pct(self, stop: Stop) -> float:
        listing = self.roster.listings.get(stop.equipment_id)
        return electric_equivalent(listing, self.settings.equipment).charge_limit_pct or 100.0

    def _has_left(self, stop: Stop, last: Session) -> bool:
        end_at = last.end_at or last.start_at + (stop.end_at - stop.start_at)
        soonest_at = last.end_at or last.start_at + _LEAVES
        return any(
            from_at <= end_at + _LEAVES and to_at > soonest_at
            for from_at, to_at in self._away[stop.equipment_id]
        )

    def _has_run_out(self, stop: Stop, last: Session) -> bool:
        before = [other for other in self._routes[stop.route] if other.sequence <= stop.sequence]
        filled = max((other.sequence for other in before if other.follows_refill), default=0)
        load = [other for other in before if other.sequence >= filled]
        sessions = [session for other in load for session in self.sessions[other]]
        sessions += (
            session
            for session in self.sessions[None]
            if is_truck(session.vehicle_id, stop.vehicle_id)
            and load[0].arrive_at - 4 * _LEAVES <= session.start_at <= last.start_at
        )
        drawn_kwh = sum(s.truck_kwh or s.energy_kwh / _LEAST_EFFICIENCY for s in sessions)
        usable_kwh = stop.truck_battery_kwh * self.settings.fleet.battery_usable
        return drawn_kwh >= (1 - _SAME_SHARE) * usable_kwh
