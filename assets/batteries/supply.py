"""What each machine was offered on each past night: by trucks, by plugs, or by assumption."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import groupby, pairwise

from assets.base.geo import great_circle_mi
from assets.base.night import DAILY, Night
from assets.base.settings.model import Settings
from assets.base.start import Row
from assets.batteries.gauge import Source
from assets.batteries.ledger import ASSUMED, PLUG, TRUCK, Flow, Reading
from assets.batteries.records import LedgerRow, Records
from assets.batteries.sessions import MOMENT_H, session_flow
from assets.batteries.timeline import Timeline, hours
from assets.deliveries.build import Deliveries
from assets.deliveries.file import FILE_NAME
from assets.deliveries.planned import Stop
from assets.machines.habits import DAY
from assets.machines.machine import Position

BY_FILE = FILE_NAME
BY_PLAN = "plan"
BY_ASSUMPTION = "assumed"
NO_PLAN = "no plan"

# After more nights without a plan, machines that went on working were charged some other way, and
# the ledger starts afresh. More remembers a longer outage, and calls more machines flat after it.
_LONGEST_BREAK = 7
# A driver finds a machine that is within this many `logs.site_mi` of where the plan has it.
_FOUND_SITES = 2


class Supply:
    """`sources` says, for each past night of the region, how its charging is known."""

    def __init__(
        self, settings: Settings, night: Night, records: Records, deliveries: Deliveries
    ) -> None:
        self.settings = settings
        self.night = night
        self.records = records
        self.dates = [
            night.plan_date - n * DAY for n in range(settings.planning.history_days, 0, -1)
        ]
        self.starts_h = [
            hours(settings.horizon(Night(night.region, day)).start_at)
            for day in (*self.dates, night.plan_date)
        ]
        self.notes: list[str] = []
        self.deliveries = deliveries
        self.stops = defaultdict[str, list[Stop]](list)
        for stop in deliveries.stops:
            if not stop.is_taken_over:
                self.stops[stop.equipment_id].append(stop)
        self.sessions = defaultdict[str, list[Row]](list)
        for session in deliveries.rows.drop_nulls("start_at").sort("start_at").to_dicts():
            self.sessions[session["equipment_id"]].append(session)
        self.began = self._first_night()
        self.sources = {day: self._source(day) for day in self.dates}
        if unplanned := [d for d in self.dates[-_LONGEST_BREAK:] if self.sources[d] == NO_PLAN]:
            self.notes.append(
                f"No plan was made for {', '.join(map(str, unplanned))}, so the ledger takes it "
                f"that no truck went out. If any did, list their charges in {FILE_NAME}."
            )

    def start_h(self, day: date) -> float:
        """The cut-off of that night, or the earliest that is in view."""
        return self.starts_h[max((day - self.dates[0]).days, 0)]

    def source(self, name: str, day: date) -> str:
        """How that machine's charging is known, which is by the region that it was then in."""
        if self.records.scenario_of(day, self.night) != DAILY:
            return BY_PLAN
        if any(session["night_date"] == day for session in self.sessions[name]):
            return BY_FILE
        planned: list[Stop | LedgerRow] = [*self.records.rows[name], *self.stops[name]]
        regions = [p.region for p in planned if p.plan_date == day and p.scenario == DAILY]
        if not regions or regions[-1] == self.night.region:
            return self.sources[day]
        return BY_FILE if self.deliveries.covers(regions[-1], day) else BY_PLAN

    def from_trucks(self, name: str, timeline: Timeline) -> Iterator[Flow]:
        yield from map(session_flow, self.real_sessions(name))
        for stop in self._earlier_stops(name):
            is_real = stop.scenario == DAILY
            is_counted = stop.scenario == self.records.scenario_of(stop.plan_date, self.night)
            if is_counted and not (is_real and self.deliveries.covers(stop.region, stop.plan_date)):
                offer = stop_flow(stop.start_at, stop.end_at, stop.energy_kwh)
                site = None if stop.lat is None or stop.lon is None else (stop.lat, stop.lon)
                planned_h = self.start_h(stop.plan_date)
                yield from received(self.settings, timeline, planned_h, offer, site)

    def real_sessions(self, name: str) -> list[Row]:
        """Those of earlier nights, but for any that a what-if has planned in its own way."""
        until = self.records.own_from or self.night.plan_date
        return [session for session in self.sessions[name] if session["night_date"] < until]

    def tonight(self, name: str, stops: Sequence[Row], now_h: float) -> list[Flow]:
        """What trucks have given it by the time of a replan. `stops` are this region's, so far."""
        flows = [
            stop_flow(stop["start_at"], stop["end_at"], stop["energy_kwh"])
            for stop in stops
            if stop["client_id"] == name
        ]
        logged = [s for s in self.sessions[name] if s["night_date"] == self.night.plan_date]
        elsewhere = [
            stop_flow(stop.start_at, stop.end_at, stop.energy_kwh)
            for stop in self.stops[name]
            if (stop.plan_date, stop.scenario) == (self.night.plan_date, DAILY)
            and stop.region != self.night.region
            and hours(stop.start_at) <= now_h
        ]
        return [*flows, *elsewhere] if flows or not logged else [*map(session_flow, logged)]

    def follows_plan_at(self, name: str) -> datetime | None:
        """When the newest plan was made of those that its ledger counts, in any region."""
        made_at = (stop.planned_at for stop in self._earlier_stops(name))
        return max(filter(None, (self.records.follows_plan_at, *made_at)), default=None)

    def other_plans(self, name: str) -> str | None:
        stops = (stop for stop in self._earlier_stops(name) if stop.region != self.night.region)
        plans = sorted({f"{stop.region} {stop.plan_date}" for stop in stops})
        return "; ".join(plans) or None

    def assumed(
        self, name: str, timeline: Timeline, battery_kwh: float, readings: Sequence[Reading]
    ) -> Iterator[Flow]:
        """A fill as each such night begins, or when the shift that is then under way ends.

        None is assumed where a reading before the next cut-off says what really happened.
        """
        read_h = [reading.at_h for reading in readings]
        for day, (start_h, end_h) in zip(self.dates, pairwise(self.starts_h), strict=True):
            if self.sources[day] == BY_ASSUMPTION == self.source(name, day):
                rests = list(timeline.rests(start_h, end_h))
                long = (r for r in rests if r[0] == start_h or r[1] - r[0] >= 1)
                at_h = next(long, (start_h,))[0] + MOMENT_H
                if bisect_right(read_h, at_h) == bisect_right(read_h, end_h):
                    yield Flow(ASSUMED, at_h, at_h, battery_kwh)

    def planned(self, name: str) -> list[Flow]:
        """What the daily plans meant to give it, whatever came of that."""
        stops = (stop for stop in self._earlier_stops(name) if stop.scenario == DAILY)
        return [stop_flow(stop.start_at, stop.end_at, stop.energy_kwh) for stop in stops]

    def chances(
        self, timeline: Timeline, flows: Iterable[Flow], max_power_kw: float
    ) -> Iterator[Source]:
        """When those flows may really have come: a truck, at any time of that night's rest."""
        for flow in flows:
            if flow.kind != PLUG:
                night_h = self.starts_h[max(bisect_right(self.starts_h, flow.start_h) - 1, 0)]
                rest = next(timeline.rests(flow.end_h, flow.end_h + 24), (0.0, flow.end_h))
                yield Source(night_h, rest[1], max_power_kw)
            else:
                yield Source(flow.start_h, flow.end_h, flow.kwh / (flow.end_h - flow.start_h))

    def from_plugs(self, timeline: Timeline, max_power_kw: float) -> Iterator[Flow]:
        plugs = [(at_h, plug_kw(self.settings, place)) for at_h, place in timeline.places]
        stays = [next(stay) for _, stay in groupby(plugs, key=lambda plug: plug[1])]
        ends_h = [*(at_h for at_h, _ in stays[1:]), self.starts_h[-1]]
        for (from_h, power_kw), to_h in zip(stays, ends_h, strict=False):
            for start_h, end_h in timeline.rests(from_h, to_h) if power_kw else ():
                yield Flow(PLUG, start_h, end_h, min(power_kw, max_power_kw) * (end_h - start_h))

    def _earlier_stops(self, name: str) -> list[Stop]:
        return [stop for stop in self.stops[name] if stop.plan_date < self.night.plan_date]

    def _first_night(self) -> date:
        """The first that was planned since the last long break."""
        first = self.records.own_from or self.night.plan_date
        for day in sorted((d for d in self.records.daily_dates if d < first), reverse=True):
            if (first - day).days - 1 > _LONGEST_BREAK:
                if first == self.night.plan_date:
                    self.notes.append(
                        f"No plan was made since {day}, so the ledger starts afresh, from machines "
                        "that were filled every night."
                    )
                break
            first = day
        return first

    def _source(self, day: date) -> str:
        if self.records.own_from and day >= self.records.own_from:
            return BY_PLAN
        if self.deliveries.covers(self.night.region, day):
            return BY_FILE
        if day in self.records.daily_dates:
            return BY_PLAN
        return BY_ASSUMPTION if day < self.began else NO_PLAN


def stop_flow(start_at: datetime, end_at: datetime, energy_kwh: float) -> Flow:
    return Flow(TRUCK, hours(start_at), hours(end_at), energy_kwh)


def received(
    settings: Settings, timeline: Timeline, planned_h: float, stop: Flow, site: Position | None
) -> Iterator[Flow]:
    """A planned charge counts only while the machine is at its `site` and at rest."""
    reach_mi = _FOUND_SITES * settings.logs.site_mi
    for start_h, end_h in timeline.rests(stop.start_h, stop.end_h):
        place = timeline.place_at((start_h + end_h) / 2)
        # One that has not moved since the plan is where the plan, or a dispatcher, put it.
        known = (site, timeline.place_at(planned_h))
        if not place or any(p and great_circle_mi(*place, *p) <= reach_mi for p in known):
            share = (end_h - start_h) / (stop.end_h - stop.start_h)
            yield Flow(TRUCK, start_h, end_h, stop.kwh * share)


def plug_kw(settings: Settings, place: Position | None) -> float:
    """The power of the plug of the station at that place; 0 if there is none."""
    return max(
        (
            station.plug_kw
            for region in settings.regions
            for station in region.stations
            if place
            and station.plug_kw
            and great_circle_mi(*place, station.lat, station.lon) <= settings.logs.site_mi
        ),
        default=0.0,
    )
