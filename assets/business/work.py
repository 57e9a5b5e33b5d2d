"""What each machine did in the period, which every option must do again.

Times are hours since 1970. A machine's period is a list of turns: some work, then a stay.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from itertools import groupby, pairwise
from typing import NamedTuple

import polars as pl

from assets.activity.build import read_activity
from assets.base.geo import great_circle_mi
from assets.base.settings.regions import Station
from assets.base.stage import NightRun
from assets.base.start import Row
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.batteries.records import read_records
from assets.batteries.timeline import Timeline, hours, instant_of
from assets.machines.electric import Electric, electric_equivalent
from assets.machines.habits import DAY
from assets.machines.machine import Position
from assets.machines.roster import read_roster
from assets.sites.names import Spots

# Nobody plugs in for less, and a machine that is passing through is at no site.
_SHORTEST_STAY_H = 0.5
# The last night of the period runs on for this long past midnight.
_LAST_NIGHT_H = 6


@dataclass(frozen=True)
class Site:
    name: str
    position: Position
    station: Station | None = field(compare=False)


class Turn(NamedTuple):
    work_h: float
    kwh: float
    """What the work takes from a battery."""
    weight: float
    """How many days of a year its day stands for."""
    site: Site | None
    """Where the machine then stays. None if it hardly stops."""
    start_h: float
    """Of the stay."""
    end_h: float
    is_long: bool
    """Whether the stay ends a shift."""


@dataclass(frozen=True)
class Work:
    """One machine's."""

    name: str
    electric: Electric
    figures: Mapping[str, float]
    """What `equipment.csv` gives."""
    full_kwh: float
    turns: Sequence[Turn]
    timeline: Timeline

    @property
    def hours_per_year(self) -> float:
        return sum(turn.work_h * turn.weight for turn in self.turns)

    @property
    def hardest_shift_kwh(self) -> float:
        shifts_kwh = [0.0]
        for turn in self.turns:
            shifts_kwh[-1] += turn.kwh
            shifts_kwh += [0.0] * turn.is_long
        return max(shifts_kwh)

    @property
    def sites(self) -> list[Site]:
        """Where it ends its shifts, in order. A site is repeated only if it comes back."""
        return [site for site, _ in groupby(t.site for t in self.turns if t.is_long) if site]

    @property
    def lasting_sites(self) -> set[Site]:
        """Stations, sites that it comes back to, and the site of a machine that never moves."""
        counts = Counter(self.sites)
        return {site for site, n in counts.items() if site.station or n > 1 or len(counts) == 1}


def midnight_h(run: NightRun, day: date) -> float:
    return hours(datetime.combine(day, time(0), run.region.zone))


def logged_days(run: NightRun, machines: Sequence[str]) -> list[date]:
    """Those of the period `run.night` on which any of them logged."""
    parameters = {
        "zone": run.region.timezone,
        "start_at": instant_of(midnight_h(run, run.night.period_start or run.night.plan_date)),
        "end_at": instant_of(midnight_h(run, run.night.plan_date + DAY)),
        "machines": list(machines),
    }
    with open_warehouse(run.workspace) as warehouse:
        days = query(warehouse, statement("business/logged_days"), parameters)
    return days["logged_on"].to_list()


def read_work(
    run: NightRun, weights: Mapping[date, float], batteries: pl.DataFrame
) -> tuple[list[Work], list[str]]:
    """Of the machines in `batteries`, which are the ledgers of the period. Also any warnings."""
    workspace = run.workspace
    settings = run.settings
    after = replace(run.night, plan_date=run.night.plan_date + DAY, period_start=min(weights))
    roster = read_roster(workspace, settings, after, read_activity(workspace, settings, after))
    places = read_records(workspace, settings, after).places
    cutter = _Cutter(run, weights)
    machines = []
    for (name,), ledger in batteries.sort("equipment_id", "cutoff_at").group_by(
        "equipment_id", maintain_order=True
    ):
        rows = ledger.to_dicts()
        listing = roster.listings.get(name)
        bouts = roster.machines[name].between(*map(instant_of, cutter.span_h))
        timeline = Timeline(bouts, [(at_h, (lat, lon)) for at_h, lat, lon in places[name]])
        machines.append(
            Work(
                name,
                electric_equivalent(listing, settings.equipment),
                dict(listing.figures) if listing else {},
                rows[-1]["battery_kwh"] * rows[-1]["charge_limit_pct"] / 100,
                cutter.turns(name, timeline, rows),
                timeline,
            )
        )
    return machines, roster.warnings


class _Cutter:
    """Cuts timelines into turns, and gives all machines the same sites."""

    def __init__(self, run: NightRun, weights: Mapping[date, float]) -> None:
        self.region = run.region
        self.logs = run.settings.logs
        self.weights = list(weights.values())
        self.midnights_h = [midnight_h(run, day) for day in (*weights, max(weights) + DAY)]
        self.span_h = self.midnights_h[0], self.midnights_h[-1]
        self.spots = Spots([], self.logs.site_mi)
        self.sites = dict[str, Site]()

    def turns(self, name: str, timeline: Timeline, ledger: Sequence[Row]) -> list[Turn]:
        cutoffs_h = [hours(row["cutoff_at"]) for row in ledger[:-1]]
        turns = []
        for index, spell in enumerate(timeline.spells, start=1):
            is_last = index == len(timeline.spells)
            until_h = self.span_h[1] if is_last else timeline.spells[index].start_h
            site, start_h, end_h = self._stay(name, timeline, spell.end_h, until_h)
            is_long = site is not None and end_h - start_h >= self.logs.min_rest_h
            # The trucks' plans are made for the rate that each day's ledger had learned.
            kwh = spell.work_h * ledger[bisect_left(cutoffs_h, spell.end_h)]["kwh_per_h"]
            weight = self._weight(spell.start_h, spell.end_h)
            turns.append(Turn(spell.work_h, kwh, weight, site, start_h, end_h, is_long))
        return [*turns[:-1], self._last(name, timeline, turns)] if turns else []

    def _last(self, name: str, timeline: Timeline, turns: Sequence[Turn]) -> Turn:
        """A machine that the period's end finds on the move goes where it has stood longest."""
        last = turns[-1]
        stood_h = Counter[Site]()
        for turn in [last] if last.is_long else turns:
            if turn.site:
                stood_h.update({turn.site: turn.end_h - turn.start_h})
        places = (timeline.place_at(last.end_h), *(place for _, place in timeline.places[:1]))
        depot = self.region.depot_station
        place = next(filter(None, places), (depot.lat, depot.lon))
        site = stood_h.most_common(1)[0][0] if stood_h else self._site(name, place)
        return last._replace(site=site, end_h=self.span_h[1] + _LAST_NIGHT_H, is_long=True)

    def _weight(self, start_h: float, end_h: float) -> float:
        """Work that runs past midnight has its share of each day's."""
        end_h = max(end_h, start_h + 1e-6)
        days = zip(pairwise(self.midnights_h), self.weights, strict=True)
        weighed_h = sum(w * max(min(b, end_h) - max(a, start_h), 0.0) for (a, b), w in days)
        return weighed_h / (end_h - start_h)

    def _stay(
        self, name: str, timeline: Timeline, start_h: float, end_h: float
    ) -> tuple[Site | None, float, float]:
        """The longest part of a rest that it spends at one site."""
        moves_h = (at_h for at_h, _ in timeline.places if start_h < at_h < end_h)
        pieces = [
            (self._site(name, place), a, b)
            for a, b in pairwise((start_h, *moves_h, end_h))
            if b - a >= _SHORTEST_STAY_H and (place := timeline.place_at(a + _SHORTEST_STAY_H / 2))
        ]
        runs = (list(run) for _, run in groupby(pieces, key=lambda piece: piece[0]))
        stays = [(run[0][0], run[0][1], run[-1][2]) for run in runs]
        return max(stays, key=lambda stay: stay[2] - stay[1]) if stays else (None, start_h, end_h)

    def _site(self, name: str, place: Position) -> Site:
        station = min(self.region.stations, key=lambda station: away_mi(station, place))
        if away_mi(station, place) <= self.logs.site_mi:
            return station_site(station)
        site = self.spots.site(name, place)
        return self.sites.setdefault(site, Site(site, place, None))


def station_site(station: Station) -> Site:
    return Site(station.name, (station.lat, station.lon), station)


def away_mi(station: Station, place: Position) -> float:
    return float(great_circle_mi(station.lat, station.lon, *place))
