"""What each machine was offered on each past night: by trucks, by plugs, or by assumption."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby, pairwise

from assets.base.geo import great_circle_mi
from assets.base.night import DAILY, Night
from assets.base.settings.model import Settings
from assets.batteries.deliveries import FILE_NAME, Delivery
from assets.batteries.gauge import Source
from assets.batteries.ledger import ASSUMED, PLUG, TRUCK, Flow, Reading
from assets.batteries.records import Records, Stop
from assets.batteries.timeline import Timeline, hours
from assets.logs.ids import match_ids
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
# Puts what happens at a cut-off into the night that it begins.
_MOMENT_H = 1e-3


class Supply:
    """`sources` says, for each past night, how its charging is known."""

    def __init__(
        self,
        settings: Settings,
        night: Night,
        records: Records,
        deliveries: Sequence[Delivery],
        members: Collection[str],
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
        self.delivered = self._matched(deliveries)
        # A later row says nothing of tonight's past, or a backfill would not equal the live run.
        times_h = [
            at_h for name in members for at_h, _ in self.delivered[name] if at_h < self.starts_h[-1]
        ]
        self.began = self._first_night()
        self.sources = {
            day: self._source(day, bool(times_h) and min(times_h) < end and max(times_h) >= start)
            for day, start, end in zip(self.dates, self.starts_h, self.starts_h[1:], strict=False)
        }
        if unplanned := [d for d in self.dates[-_LONGEST_BREAK:] if self.sources[d] == NO_PLAN]:
            self.notes.append(
                f"No plan was made for {', '.join(map(str, unplanned))}, so the ledger takes it "
                f"that no truck went out. If any did, list their charges in {FILE_NAME}."
            )

    def start_h(self, day: date) -> float:
        """The cut-off of that night, or the earliest that is in view."""
        return self.starts_h[max((day - self.dates[0]).days, 0)]

    def from_trucks(self, name: str, timeline: Timeline) -> Iterator[Flow]:
        for at_h, kwh in self.delivered[name]:
            index = bisect_right(self.starts_h, at_h) - 1
            if 0 <= index < len(self.dates) and self.sources[self.dates[index]] == BY_FILE:
                yield Flow(TRUCK, at_h + _MOMENT_H, at_h + _MOMENT_H, kwh)
        for stop in self.records.stops[name]:
            is_counted = stop.scenario == self.records.scenario_of(stop.plan_date, self.night)
            if is_counted and self.sources.get(stop.plan_date) != BY_FILE:
                yield from received(self.settings, timeline, self.start_h(stop.plan_date), stop)

    def assumed(
        self, timeline: Timeline, battery_kwh: float, readings: Sequence[Reading]
    ) -> Iterator[Flow]:
        """A fill as each such night begins, or when the shift that is then under way ends.

        None is assumed where a reading before the next cut-off says what really happened.
        """
        read_h = [reading.at_h for reading in readings]
        for day, (start_h, end_h) in zip(self.dates, pairwise(self.starts_h), strict=True):
            if self.sources[day] == BY_ASSUMPTION:
                rests = list(timeline.rests(start_h, end_h))
                long = (r for r in rests if r[0] == start_h or r[1] - r[0] >= 1)
                at_h = next(long, (start_h,))[0] + _MOMENT_H
                if bisect_right(read_h, at_h) == bisect_right(read_h, end_h):
                    yield Flow(ASSUMED, at_h, at_h, battery_kwh)

    def planned(self, name: str) -> list[Flow]:
        """What the daily plans meant to give it, whatever came of that."""
        stops = (stop for stop in self.records.stops[name] if stop.scenario == DAILY)
        return [Flow(TRUCK, stop.start_h, stop.end_h, stop.energy_kwh) for stop in stops]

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

    def _source(self, day: date, is_in_file: bool) -> str:
        if self.records.own_from and day >= self.records.own_from:
            return BY_PLAN
        if is_in_file:
            return BY_FILE
        if day in self.records.daily_dates:
            return BY_PLAN
        return BY_ASSUMPTION if day < self.began else NO_PLAN

    def _matched(self, deliveries: Sequence[Delivery]) -> dict[str, list[tuple[float, float]]]:
        matches = match_ids((d.equipment_id for d in deliveries), self.records.other_ids)
        delivered = defaultdict[str, list[tuple[float, float]]](list)
        unknown = set()
        for given, at, kwh in deliveries:
            if given in matches.machines:
                delivered[matches.machines[given]].append((hours(at), kwh))
            elif self.starts_h[0] <= hours(at) < self.starts_h[-1]:
                unknown.add(matches.doubts.get(given, f"{given!r} is in no log"))
        self.notes += [
            f"In {FILE_NAME}, {why}, so its rows were not used." for why in sorted(unknown)
        ]
        return delivered


def received(
    settings: Settings, timeline: Timeline, planned_h: float, stop: Stop
) -> Iterator[Flow]:
    """A planned charge counts only while the machine is there and at rest."""
    reach_mi = _FOUND_SITES * settings.logs.site_mi
    for start_h, end_h in timeline.rests(stop.start_h, stop.end_h):
        place = timeline.place_at((start_h + end_h) / 2)
        site = None if stop.lat is None or stop.lon is None else (stop.lat, stop.lon)
        # One that has not moved since the plan is where the plan, or a dispatcher, put it.
        known = (site, timeline.place_at(planned_h))
        if not place or any(p and great_circle_mi(*place, *p) <= reach_mi for p in known):
            share = (end_h - start_h) / (stop.end_h - stop.start_h)
            yield Flow(TRUCK, start_h, end_h, stop.energy_kwh * share)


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
