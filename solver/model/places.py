"""Positions, and the distances between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS_MI = 3958.7613
# Stands in both matrices for a `null` cell. It outlasts any horizon, so no route can use it.
NO_ROAD = 1e9


@dataclass(frozen=True, kw_only=True)
class Place:
    """A position in degrees or in planar miles. It may be empty where matrices are given."""

    lat: float | None = None
    lon: float | None = None
    x_mi: float | None = None
    y_mi: float | None = None


def straight_line_mi(places: Sequence[Place]) -> Floats | None:
    """Planar or great-circle distances, or None unless all places have one kind of position."""
    if all(place.x_mi is not None for place in places):
        x, y = np.array([(place.x_mi, place.y_mi) for place in places], dtype=float).T
        return np.asarray(np.hypot(x[:, None] - x, y[:, None] - y))
    if all(place.lat is not None for place in places):
        lat, lon = np.radians(np.array([(place.lat, place.lon) for place in places], float)).T
        haversine = np.sin((lat[:, None] - lat) / 2) ** 2
        haversine += np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
        return np.asarray(2 * EARTH_RADIUS_MI * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
    return None
