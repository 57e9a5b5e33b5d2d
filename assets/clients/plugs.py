"""Noticing that trucks are sent to machines which may well have a plug beside them."""

import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.settings.model import Settings
from assets.base.settings.regions import Region
from assets.batteries.supply import plug_kw


def plug_hint(
    settings: Settings, region: Region, candidates: pl.DataFrame, set_aside: pl.DataFrame
) -> list[str]:
    """One note or none. It holds no count, so a range of nights says it once."""
    others = set_aside.filter(pl.col("reason") != "outside_region")
    to_charge = candidates.select("lat", "lon").rows()
    sites = to_charge + others.select("lat", "lon").drop_nulls().rows()
    stations = [
        station
        for station in region.stations
        if station.plug_kw is None and not plug_kw(settings, (station.lat, station.lon))
    ]

    reach_mi = settings.logs.site_mi

    def station_at(site: tuple[float, float]) -> str | None:
        near = (s.name for s in stations if great_circle_mi(*site, s.lat, s.lon) <= reach_mi)
        return next(near, None)

    resting = sum(station_at(site) is not None for site in sites)
    names = sorted({name for site in to_charge if (name := station_at(site))})
    if not names or 2 * resting <= len(sites):
        return []
    is_by_charge = settings.demand.rule == "state_of_charge"
    rule = "" if is_by_charge else ' and demand.rule = "state_of_charge"'
    return [
        f"Most machines of {region.name} rest at a station with no plug_kw "
        f"({', '.join(names)}), so trucks charge them there. If they can plug in, set its "
        f"plug_kw{rule}. If not, plug_kw = 0 ends this note."
    ]
