"""The district's loaders: where they stand, when they work, and what that takes."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks.mountains.physics import Physics
from benchmarks.mountains.weather import DAY, DAYS, Weather

Place = tuple[float, float]

STATIONS = {"Central": (39.33, -120.18), "Lake": (39.17, -120.14), "Summit": (39.32, -120.37)}
MODELS = [(64, 50), (180, 150), (180, 150), (282, 150), (282, 150), (423, 300)]
CREWS = ["snow"] * 12 + ["road"] * 6 + ["yard"] * 3 + ["project"] * 3
_MI_PER_LAT = 69
_MI_PER_LON = 53.4


def miles(a: Place, b: Place) -> float:
    return math.hypot((a[0] - b[0]) * _MI_PER_LAT, (a[1] - b[1]) * _MI_PER_LON)


class Shift(NamedTuple):
    start: int
    end: int
    is_scheduled: bool
    next_site: Place | None


@dataclass
class Loader:
    id: str
    crew: str
    battery_kwh: float
    max_power_kw: float
    kwh_per_h: float
    reports_charge: bool
    site: Place
    charge_kwh: float
    shifts: dict[int, Shift] = field(default_factory=dict)
    """By day."""
    is_working: bool = False
    flat_day: int = -1

    @property
    def soc(self) -> float:
        return self.charge_kwh / self.battery_kwh


def make_loaders(rng: random.Random, weather: Weather, physics: Physics) -> Iterator[Loader]:
    for number, crew in enumerate(CREWS):
        battery_kwh, power_kw = rng.choice(MODELS)
        site = STATIONS["Central"] if crew == "yard" else _some_site(rng)
        use_kw = battery_kwh / 8 * rng.uniform(0.75, 1.15)
        name = f"L{number:02d}"
        loader = Loader(
            name, crew, battery_kwh, power_kw, use_kw, number % 3 > 0, site, battery_kwh
        )
        loader.shifts = dict(_shifts(loader, rng, weather, physics))
        yield loader


def _shifts(
    loader: Loader, rng: random.Random, weather: Weather, physics: Physics
) -> Iterator[tuple[int, Shift]]:
    """In snow, road crews stay in and most others start early. Project crews work to a schedule."""
    crew = loader.crew
    usual_start_h = rng.choice([6.5, 7, 7.5, 8])
    usual_h = rng.uniform(0.8, 2.2) if crew == "snow" else rng.uniform(1.5, 3.5)
    for day in range(DAYS):
        snow_cm = weather.snow_cm.get(day, 0)
        if crew == "project":
            chance, start_h, hours = 0.25, float(rng.choice([3, 5, 9])), 4.5
        elif not snow_cm:
            chance, start_h, hours = 0.8 if day % 7 < 5 else 0.05, usual_start_h, usual_h
        elif crew == "road":
            chance, start_h, hours = 0.1, usual_start_h, usual_h
        else:
            chance, start_h, hours = 0.97, 4.5, 2.5 + snow_cm / 8
        start = round(DAY * day + 60 * start_h + rng.gauss(0, 12))
        # No day needs more than 85% of a battery, so all lost work could have been saved.
        cold = physics.use_factor(weather.temperature_c(start))
        most_h = 0.85 * loader.battery_kwh / loader.kwh_per_h / cold
        minutes = round(60 * min(hours * rng.uniform(0.8, 1.2), most_h))
        next_site = _some_site(rng)
        is_moved = rng.random() < 0.08 and crew == "road"
        if rng.random() < chance:
            is_scheduled = crew == "project"
            yield day, Shift(start, start + minutes, is_scheduled, next_site if is_moved else None)


def _some_site(rng: random.Random) -> Place:
    lat, lon = rng.choice(list(STATIONS.values()))
    reach_mi = rng.uniform(2, 9)
    turn = rng.uniform(0, math.tau)
    return (
        lat + reach_mi * math.sin(turn) / _MI_PER_LAT,
        lon + reach_mi * math.cos(turn) / _MI_PER_LON,
    )
