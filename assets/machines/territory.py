"""Which region a machine belongs to, and whether it is within that region's reach."""

from assets.base.geo import great_circle_mi, nearest_on_line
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
    feet = (nearest_on_line(site, corridor.points) for corridor in region.corridors)
    return min(
        [_from_stations_mi(region, site), *(float(great_circle_mi(*site, *at)) for at in feet)]
    )


def from_any_region_mi(settings: Settings, site: Position) -> float:
    return min(from_region_mi(region, site) for region in settings.regions)


def _from_stations_mi(region: Region, site: Position) -> float:
    lat, lon = zip(*((station.lat, station.lon) for station in region.stations), strict=True)
    return float(great_circle_mi(*site, lat, lon).min())
