"""Giving each session its machine, its region's night, and its planned stop."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.deliveries.by_time import is_truck, match_by_time
from assets.deliveries.file import FILE_NAME, Session
from assets.deliveries.planned import Stop
from assets.logs.ids import id_key, match_ids
from assets.machines.habits import DAY
from assets.machines.roster import Roster
from assets.machines.territory import home_region

# A session this near a stop is that stop's, though a cut-off lies between them.
_NEAR = timedelta(hours=2)


class Placed(NamedTuple):
    session: Session
    """Its machine is under today's id, and is None if it is not known."""
    region: str
    plan_date: date
    stop: Stop | None = None
    doubt: str | None = None


class Matcher:
    """`notes` gains a sentence for each row in view that was not taken as it stands."""

    def __init__(
        self,
        settings: Settings,
        night: Night,
        roster: Roster,
        stops: Sequence[Stop],
        listed_in: Mapping[tuple[str, date], str],
    ) -> None:
        """`listed_in` has the region whose plan listed a machine on a night."""
        self.settings = settings
        self.region = night.region
        self.first_date = night.plan_date - settings.planning.history_days * DAY
        self.roster = roster
        self.stops = stops
        self.listed_in = listed_in
        self.notes: list[str] = []
        self._stops_of = defaultdict[str | None, list[Stop]](list)
        for stop in stops:
            self._stops_of[stop.equipment_id].append(stop)

    def placed(self, sessions: Sequence[Session]) -> list[Placed]:
        named = [self._by_machine(s) for s in self._without_repeats(self._under_ids(sessions))]
        seen = {(_minute(p.session), round(p.session.energy_kwh)) for p in named}
        nameless = [
            session
            for session in self._without_repeats(s for s in sessions if not s.equipment_id)
            if (_minute(session), round(session.energy_kwh)) not in seen
        ]
        by_time = self._by_time(nameless, {placed.stop for placed in named})
        return sorted([*named, *by_time], key=lambda p: (p.session.start_at, p.session.line))

    def _under_ids(self, sessions: Sequence[Session]) -> Iterator[Session]:
        known = self.roster.known_ids
        matches = match_ids((s.equipment_id for s in sessions if s.equipment_id), known)
        unknown = set()
        for session in sessions:
            if not (given := session.equipment_id):
                continue
            if given in matches.machines:
                yield session._replace(equipment_id=matches.machines[given])
            elif self._date_of(session.start_at, self.region) >= self.first_date:
                unknown.add(matches.doubts.get(given, f"{given!r} is in no log"))
        self.notes += [
            f"In {FILE_NAME}, {why}, so its rows were not used." for why in sorted(unknown)
        ]

    def _without_repeats(self, sessions: Iterable[Session]) -> list[Session]:
        """Exports overlap, and the later may have more of a session that was still running."""
        kept: dict[tuple[object, ...], Session] = {}
        for session in sessions:
            owner = session.equipment_id or id_key(session.vehicle_id or "")
            # Two rows of one date, or of no charger, may be two charges.
            is_told_apart = not (session.is_timed and owner)
            key = owner, _minute(session), is_told_apart and round(session.energy_kwh, 1)
            earlier = kept.get(key, session)
            is_in_view = self._date_of(session.start_at, self.region) >= self.first_date
            if abs(earlier.energy_kwh - session.energy_kwh) >= 1 and is_in_view:
                self.notes.append(
                    f"In {FILE_NAME}, lines {earlier.line} and {session.line} are one charge with "
                    f"two amounts. The later, {session.energy_kwh:g} kWh, was used."
                )
            given = {name: cell for name, cell in session._asdict().items() if cell is not None}
            kept[key] = earlier._replace(**given)
        return list(kept.values())

    def _by_machine(self, given: Session) -> Placed:
        fitting = []
        for stop in self._stops_of[given.equipment_id]:
            if abs(stop.start_at - given.start_at) > 2 * DAY or not self._is_known(stop.region):
                continue
            session = given.in_zone(self.settings.region(stop.region).zone)
            away = max(stop.start_at - session.start_at, session.start_at - stop.end_at)
            is_that_night = self._date_of(session.start_at, stop.region) == stop.plan_date
            if is_that_night or (session.is_timed and away <= _NEAR):
                rank = stop.is_taken_over, not is_truck(session.vehicle_id, stop.vehicle_id), away
                fitting.append((rank, Placed(session, stop.region, stop.plan_date, stop)))
        if fitting:
            return min(fitting, key=lambda pair: pair[0])[1]
        region = self._region_of(given)
        session = given.in_zone(self.settings.region(region).zone)
        return Placed(session, region, self._date_of(session.start_at, region))

    def _by_time(self, sessions: Sequence[Session], taken: set[Stop | None]) -> Iterator[Placed]:
        routes = defaultdict[date, dict[object, list[Stop]]](dict)
        for stop in self.stops:
            if stop not in taken and not stop.is_taken_over and self._is_known(stop.region):
                routes[stop.plan_date].setdefault(stop.route, []).append(stop)
        chargers = defaultdict[date, dict[object, list[Session]]](dict)
        for session in sorted(sessions, key=lambda session: session.start_at):
            charger = id_key(session.vehicle_id) if session.vehicle_id else session.line
            day = self._date_of(session.start_at, self.region)
            chargers[day].setdefault(charger, []).append(session)
        for day, groups in chargers.items():
            found = match_by_time([*groups.values()], [*routes[day].values()], self.settings)
            for session, met, doubt in found:
                machine = met.equipment_id if met else None
                region = met.region if met else self.region
                yield Placed(session._replace(equipment_id=machine), region, day, met, doubt)

    def _region_of(self, session: Session) -> str:
        """Where the machine then belonged: by that night's plans, or else by its logs."""
        machine = self.roster.machines[session.equipment_id or ""]
        listed = self.listed_in.get((machine.id, self._date_of(session.start_at, self.region)))
        if listed and self._is_known(listed):
            return listed
        bouts = [bout for bout in machine.bouts if bout.site]
        before = [bout for bout in bouts if bout.start_at <= session.start_at]
        site = (before or bouts[:1])[-1].site if bouts else machine.site
        return home_region(self.settings, site)

    def _is_known(self, region: str) -> bool:
        """Stored plans may be of a region that the settings no longer have."""
        return any(region == known.name for known in self.settings.regions)

    def _date_of(self, at: datetime, region: str) -> date:
        day = at.astimezone(self.settings.region(region).zone).date()
        return day if at >= self.settings.horizon(Night(region, day)).start_at else day - DAY


def _minute(session: Session) -> datetime:
    return session.start_at.replace(second=0, microsecond=0)
