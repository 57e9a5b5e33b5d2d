"""Seeded synthetic pings: shifts, heartbeats, flatbed rides, a storm, and dirt."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

from assets.base.geo import great_circle_mi
from assets.demo.geography import Area, Position

ZONE = ZoneInfo("America/Los_Angeles")
STORM_DAYS = (15, 16)

_HOUR = timedelta(hours=1)
_PLUG_SHARE_PER_H = 0.2
_DEGREES_PER_M = 1 / 111_000


class Ping(NamedTuple):
    equipment_id: str
    at: datetime
    lat: float
    lon: float
    ignition: bool
    soc_pct: int | None = None


@dataclass
class Loader:
    name: str
    area: Area
    random: Random
    is_at_depot: bool = False
    runtime_h: float | None = None
    """How long its battery lasts, if it reports its charge."""
    site: Position = field(init=False)

    def __post_init__(self) -> None:
        self.site = (
            next(iter(self.area.stations.values())) if self.is_at_depot else self._roadside()
        )
        self.charge_share = 1.0
        self.starts_h = self.random.choice((5.5, 6, 6.5, 7, 7, 7.5, 8, 11))
        self.works_h = self.random.uniform(1.5, 5)

    def day(self, day: date, *, is_storm: bool, must_work: bool) -> Iterator[Ping]:
        random = self.random
        midnight = datetime.combine(day, time(0), ZONE).astimezone(UTC)
        works = is_storm or must_work or random.random() < (0.25 if day.weekday() >= 5 else 0.78)
        start_at = midnight + _HOUR * (self.starts_h + random.gauss(0, 0.2) - is_storm)
        end_at = (
            start_at + _HOUR * self.works_h * (random.uniform(0.8, 1.2) + 0.4 * is_storm)
            if works
            else start_at
        )
        at = midnight + _HOUR * random.random()
        moves = works and random.random() < 0.08 and self.starts_h < 9 and not self.is_at_depot
        # Until the demo's plans begin, someone else fills it at night when it is low.
        if self.runtime_h and self.charge_share < 1.5 * self.works_h / self.runtime_h:
            self.charge_share = 1.0
        while at < midnight + 24 * _HOUR:
            if start_at <= at < end_at:
                yield self._ping(at, self.site, 45, ignition=True)
                if self.runtime_h:
                    self.charge_share = max(self.charge_share - 5 / 60 / self.runtime_h, 0.0)
                at += timedelta(minutes=5)
            elif moves and at >= end_at:
                yield from (ride := list(self._ride(at)))
                at = ride[-1].at + _HOUR / 4
                moves = False
            else:
                yield self._ping(at, self.site, 6, ignition=False)
                if self.is_at_depot:
                    self.charge_share = min(self.charge_share + _PLUG_SHARE_PER_H, 1.0)
                at = start_at if at < start_at < min(at + _HOUR, end_at) else at + _HOUR

    def _ride(self, at: datetime) -> Iterator[Ping]:
        origin = self.site
        self.site = self._roadside()
        steps = max(1, int(great_circle_mi(*origin, *self.site) / 3.5))
        for step in range(steps + 1):
            place = _between(origin, self.site, step / steps)
            yield self._ping(at + step * timedelta(minutes=5), place, 6, ignition=False)

    def _roadside(self) -> Position:
        stretches = [pair for points in self.area.highways.values() for pair in pairwise(points)]
        return _between(*self.random.choice(stretches), self.random.random())

    def _ping(self, at: datetime, place: Position, spread_m: float, *, ignition: bool) -> Ping:
        lat, lon = (degrees + self.random.gauss(0, spread_m * _DEGREES_PER_M) for degrees in place)
        soc_pct = round(100 * self.charge_share) if self.runtime_h else None
        return Ping(
            self.name, at.replace(microsecond=0), round(lat, 6), round(lon, 6), ignition, soc_pct
        )


def dirtied(pings: list[Ping], random: Random) -> list[Ping]:
    """Adds repeats, lost fixes, leaps, conflicts and dates 1,024 weeks early; then shuffles."""
    faults = (
        (0.01, lambda p: p),
        (0.002, lambda p: p._replace(lat=0.0, lon=0.0, at=p.at + timedelta(seconds=20))),
        (0.001, lambda p: p._replace(lat=round(p.lat + 0.2, 6), at=p.at + timedelta(seconds=40))),
        (0.001, lambda p: p._replace(lon=round(p.lon + 0.01, 6))),
        (0.0003, lambda p: p._replace(at=p.at - timedelta(weeks=1024))),
    )
    extra = [spoil(ping) for chance, spoil in faults for ping in pings if random.random() < chance]  # type: ignore[no-untyped-call]
    return sorted(
        pings + extra, key=lambda ping: ping.at + timedelta(minutes=random.uniform(0, 30))
    )


def _between(start: Position, end: Position, share: float) -> Position:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
