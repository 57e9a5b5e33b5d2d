"""A night's road matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.base.geo import great_circle_mi
from assets.base.settings.model import Settings
from assets.base.settings.roads import Roads
from assets.base.workspace import Workspace
from assets.roads.cache import Cache
from assets.roads.errors import BadDepot, RoadServiceError
from assets.roads.provider import Drive, Point, rounded
from assets.roads.selection import open_provider
from assets.roads.survey import Survey
from assets.roads.tables import MATRIX, ROAD_CELLS
from nightcharge_common.errors import InputError

ESTIMATE = "estimate"


@dataclass(frozen=True)
class RoadMatrix:
    cells: pl.DataFrame
    unreachable: dict[str, str] = field(default_factory=dict)
    """Places left out of `cells`, and why."""
    warnings: list[str] = field(default_factory=list)


def build_matrix(
    workspace: Workspace, settings: Settings, places: pl.DataFrame, depot_ids: Sequence[str] = ()
) -> RoadMatrix:
    """`places` has `id`, `lat` and `lon`.

    Without `depot_ids`, the depots are those marked in its column `is_depot`, or else the first.
    """
    roads = settings.roads
    if not depot_ids and "is_depot" in places:
        depot_ids = places.filter("is_depot")["id"].to_list()
    places = places.select("id", "lat", "lon")
    if roads.provider == ESTIMATE:
        return RoadMatrix(_cells(places, roads, np.full((places.height, places.height, 2), np.nan)))
    provider = open_provider(workspace, roads)
    point_of = {name: rounded(roads, lat, lon) for name, lat, lon in places.iter_rows()}
    cache = Cache(workspace, ROAD_CELLS, provider.cache_key, roads.cache_days, provider.former_key)
    depots = [point_of[name] for name in depot_ids or places["id"][:1]]
    survey = Survey(provider, cache, depots, list(point_of.values()), symmetric=roads.symmetric)
    failure = None
    try:
        survey.complete()
    except BadDepot as error:
        raise InputError(_depot_message(settings, error)) from None
    except RoadServiceError as error:
        failure = error
    origin = "any depot" if len(depots) > 1 else "the depot"
    unreachable = {
        name: f"The {roads.provider} map has no truck road from {origin} to "
        f"{point[0]}, {point[1]} and back."
        for name, point in point_of.items()
        if survey.is_cut_off(point)
    }
    faults = {
        name: f"{survey.faulty[point]} for {name} at {point[0]}, {point[1]}"
        for name, point in point_of.items()
        if point in survey.faulty
    }
    if roads.on_failure == "fail" and len(survey.faulty) < len(survey.sites):
        # Estimates are ruled out, and one site must not cost the others their plan.
        unreachable |= {name: f"{fault}." for name, fault in faults.items()}
    causes = dict.fromkeys([*faults.values(), *survey.unanswered.values()])
    failure = failure or RoadServiceError(
        "; ".join(causes) or f"{roads.provider} gave some drives no route, or a false zero"
    )
    points = [point for name, point in point_of.items() if name not in unreachable]
    drives = np.array([[_drive(survey, a, b) for b in points] for a in points], float)
    warnings = []
    if missing := int(np.isnan(drives[..., 0]).sum()):
        if roads.on_failure == "fail":
            raise failure
        warnings.append(
            f"{failure}. {missing:,} of {len(points) * (len(points) - 1):,} drives are estimates."
        )
    reached = places.filter(pl.Series([name not in unreachable for name in point_of]))
    return RoadMatrix(_cells(reached, roads, drives), unreachable, warnings)


def _drive(survey: Survey, start: Point, end: Point) -> Drive:
    """Infinite where there is no road, and NaN where that is not known."""
    if start == end:
        return 0.0, 0.0
    if drive := survey.drive(start, end):
        return drive
    return (np.inf, np.inf) if survey.are_apart(start, end) else (np.nan, np.nan)


def _depot_message(settings: Settings, error: BadDepot) -> str:
    stations = ", ".join(
        f"station {station.name!r} of region {region.name!r}"
        if station.name
        else f"in region {region.name!r}"
        for region in settings.regions
        for station in region.stations
        if rounded(settings.roads, station.lat, station.lon) == error.depot
    )
    named = f" ({stations})" if stations else ""
    source = "roads.osm_file" if settings.roads.provider == "osm" else "the server's map"
    return (
        f"the depot at {error.depot[0]}, {error.depot[1]}{named} {error} on the "
        f"{settings.roads.provider} map; check its lat and lon, and that {source} covers it"
    )


def _cells(places: pl.DataFrame, roads: Roads, drives: NDArray[np.float64]) -> pl.DataFrame:
    """Where `drives`, by from, to, and miles or hours, is NaN, the estimate stands in.

    Where it is infinite there is no road, and the cell is null.
    """
    lat = places["lat"].to_numpy()
    lon = places["lon"].to_numpy()
    estimate_mi = (
        roads.detour_factor * great_circle_mi(lat[:, None], lon[:, None], lat, lon).ravel()
    )
    distance_mi, travel_h = drives.reshape(-1, 2).T
    is_estimate = np.isnan(distance_mi)
    pairs = places.select(from_id="id").join(
        places.select(to_id="id"), how="cross", maintain_order="left_right"
    )
    return MATRIX.conform(
        pairs.with_columns(
            distance_mi=np.where(is_estimate, estimate_mi, distance_mi),
            travel_h=np.where(is_estimate, estimate_mi / roads.speed_mph, travel_h),
            source=pl.when(pl.Series(is_estimate))
            .then(pl.lit(ESTIMATE))
            .otherwise(pl.lit(roads.provider)),
        ).with_columns(pl.col("distance_mi", "travel_h").replace(np.inf, None))
    )
