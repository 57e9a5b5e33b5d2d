"""The places that a night's road matrix joins: the depots, then each candidate."""

from collections.abc import Iterable

import polars as pl

from assets.base.settings.regions import Region, Station


def depots_by_id(region: Region, client_ids: Iterable[str]) -> dict[str, Station]:
    """The main depot is `depot` and the others go by name, with `_` added to a taken id."""
    taken = set(client_ids)
    depots = dict[str, Station]()
    for station in region.depots:
        name = station.name.strip() if depots else "depot"
        while name in taken or name in depots:
            name += "_"
        depots[name] = station
    return depots


def places(region: Region, candidates: pl.DataFrame) -> pl.DataFrame:
    """`id`, `lat`, `lon` and `is_depot`, the main depot first."""
    sites = candidates.select(pl.col("client_id").alias("id"), "lat", "lon")
    stations = depots_by_id(region, candidates["client_id"])
    rows = [(name, station.lat, station.lon) for name, station in stations.items()]
    depots = pl.DataFrame(rows, schema=sites.schema, orient="row")
    return pl.concat([depots.with_columns(is_depot=True), sites.with_columns(is_depot=False)])
