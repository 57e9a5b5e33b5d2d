"""Which region a machine belongs to, and whether it is within that region's reach."""

from itertools import pairwise

import numpy as np

from assets.base.geo import great_circle_mi
from assets.base.settings.model import Settings
from assets.base.settings.regions import Region
from assets.machines.machine import Position


def home_region(settings: Settings, site: Position | None) -> str:
    """That of the nearest station. A machine with no position is listed in the first region."""
    if site is None or len(settings.regions) == 1:
        return settings.regions[0].name
    return min(settings.regions, key=lambda region: _from_stations_mi(region, site)).name


def from_region_mi(region: Region, site: Position) -> float:
    """To its nearest station or corridor."""
    stretches = (pair for corridor in region.corridors for pair in pairwise(corridor.points))
    return min(
        [_from_stations_mi(region, site), *(_from_stretch_mi(site, *ends) for ends in stretches)]
    )


def from_any_region_mi(settings: Settings, site: Position) -> float:
    return min(from_region_mi(region, site) for region in settings.regions)


def _from_stations_mi(region: Region, site: Position) -> float:
    lat, lon = zip(*((station.lat, station.lon) for station in region.stations), strict=True)
    return float(great_circle_mi(*site, lat, lon).min())


def _from_stretch_mi(site: Position, first: Position, last: Position) -> float:
    flatten = np.array([1.0, np.cos(np.radians(site[0]))])
    along, towards = np.subtract(last, first), np.subtract(site, first)
    share = (
        (towards * flatten) @ (along * flatten) / max(float(((along * flatten) ** 2).sum()), 1e-18)
    )
    return float(great_circle_mi(*site, *(first + np.clip(share, 0, 1) * along)))
