"""The places that a night's road matrix joins: the depot, then each candidate."""

from collections.abc import Iterable

import polars as pl

from assets.base.settings.regions import Region


def depot_id(client_ids: Iterable[str]) -> str:
    """`depot`, unless a machine is called that."""
    taken, name = set(client_ids), "depot"
    while name in taken:
        name += "_"
    return name


def places(region: Region, candidates: pl.DataFrame) -> pl.DataFrame:
    station = region.depot_station
    depot = {"id": [depot_id(candidates["client_id"])], "lat": [station.lat], "lon": [station.lon]}
    sites = candidates.select("lat", "lon", id="client_id").select("id", "lat", "lon")
    return pl.concat([pl.DataFrame(depot, schema=sites.schema), sites])
