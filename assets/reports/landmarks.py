"""Saying where a site is, by the stations and corridors that the region's settings name."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assets.base.geo import flat_offsets, great_circle_mi, nearest_on_line
from assets.base.settings.regions import Corridor, Station
from assets.machines.machine import Position

# Nearer than this, a direction says more about the error of a fix or a centre line than the site.
_BESIDE_MI = 0.1
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


class _Landmark(NamedTuple):
    away_mi: float
    name: str
    point: Position


@dataclass(frozen=True)
class Landmarks:
    stations: list[tuple[str, Position]]
    corridors: list[tuple[str, NDArray[np.float64]]]

    @classmethod
    def of_region(cls, settings_json: str, region_name: str) -> "Landmarks":
        """Reads a plan's own settings as plain JSON, since an earlier release may have stored them.

        What was given no name is no landmark, but for a region's only station: that is the depot.
        """
        regions = json.loads(settings_json)["regions"]
        region = next(region for region in regions if region["name"] == region_name)
        stations = [
            (station["name"], (station["lat"], station["lon"]))
            for station in region["stations"]
            if _is_named(station["name"], Station) or len(region["stations"]) == 1
        ]
        corridors = [
            (corridor["name"], np.array(corridor["points"], dtype=float))
            for corridor in region.get("corridors", ())
            if _is_named(corridor["name"], Corridor)
        ]
        return cls(stations, corridors)

    def describe(self, site: Position) -> str:
        """The nearest station, after the nearest road if that is nearer. Empty if none is known."""
        station = min(self._stations(site), default=None)
        road = min(self._roads(site), default=None)
        if road and station and road.away_mi >= station.away_mi:
            road = None
        return ", ".join(_phrase(site, near) for near in (road, station) if near)

    def _stations(self, site: Position) -> Iterator[_Landmark]:
        for name, point in self.stations:
            yield _Landmark(float(great_circle_mi(*site, *point)), name, point)

    def _roads(self, site: Position) -> Iterator[_Landmark]:
        for name, points in self.corridors:
            point = nearest_on_line(site, points)
            yield _Landmark(float(great_circle_mi(*site, *point)), name, point)


def _is_named(name: str, section: type[Station | Corridor]) -> bool:
    return name.strip() not in ("", section.model_fields["name"].default)


def _phrase(site: Position, landmark: _Landmark) -> str:
    if landmark.away_mi < _BESIDE_MI:
        return f"by {landmark.name}"
    north, east = -flat_offsets(site, landmark.point)
    direction = _COMPASS[round(np.degrees(np.arctan2(east, north)) / 45) % len(_COMPASS)]
    return f"{landmark.away_mi:.1f} mi {direction} of {landmark.name}"
