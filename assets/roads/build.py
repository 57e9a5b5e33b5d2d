"""A night's road matrix."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.geo import great_circle_mi
from assets.roads.cache import Cache
from assets.roads.errors import RoadServiceError
from assets.roads.provider import open_provider, rounded
from assets.roads.survey import Survey
from assets.roads.tables import MATRIX, ROAD_CELLS
from assets.settings.model import Settings
from assets.settings.roads import Roads
from assets.workspace import Workspace

ESTIMATE = "estimate"


@dataclass(frozen=True)
class RoadMatrix:
    cells: pl.DataFrame
    unreachable: dict[str, str] = field(default_factory=dict)
    """Places left out of `cells`, and why."""
    warnings: list[str] = field(default_factory=list)


def build_matrix(workspace: Workspace, settings: Settings, places: pl.DataFrame) -> RoadMatrix:
    """`places` has `id`, `lat` and `lon`, and the depot first."""
    roads = settings.roads
    if roads.provider == ESTIMATE:
        return RoadMatrix(_cells(places, roads, np.full((places.height, places.height, 2), np.nan)))
    provider = open_provider(workspace, roads)
    point_of = {name: rounded(roads, lat, lon) for name, lat, lon in places.iter_rows()}
    cache = Cache(workspace, ROAD_CELLS, provider.cache_key, roads.cache_days)
    survey = Survey(
        provider, cache, list(dict.fromkeys(point_of.values())), symmetric=roads.symmetric
    )
    failure = RoadServiceError(f"{roads.provider} gave some drives no route, or a false zero")
    try:
        survey.complete()
    except RoadServiceError as error:
        failure = error
    unreachable = {
        name: f"The {roads.provider} map has no truck road from the depot to "
        f"{point[0]}, {point[1]} and back."
        for name, point in point_of.items()
        if survey.is_cut_off(point)
    }
    points = [point for name, point in point_of.items() if name not in unreachable]
    unknown = (np.nan, np.nan)
    drives = np.array(
        [[(0, 0) if a == b else survey.drive(a, b) or unknown for b in points] for a in points],
        float,
    )
    warnings = []
    if missing := int(np.isnan(drives[..., 0]).sum()):
        if roads.on_failure == "fail":
            raise failure
        warnings.append(
            f"{failure}. {missing:,} of {len(points) * (len(points) - 1):,} drives are estimates."
        )
    reached = places.filter(pl.Series([name not in unreachable for name in point_of]))
    return RoadMatrix(_cells(reached, roads, drives), unreachable, warnings)


def _cells(places: pl.DataFrame, roads: Roads, drives: NDArray[np.float64]) -> pl.DataFrame:
    """Where `drives`, by from, to, and miles or hours, is NaN, the estimate stands in."""
    lat, lon = places["lat"].to_numpy(), places["lon"].to_numpy()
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
        )
    )
