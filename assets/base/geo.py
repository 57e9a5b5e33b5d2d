"""Distances on the globe. Positions are (lat, lon) in degrees throughout."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_MI = 3958.7613
METRES_PER_MI = 1609.344


def great_circle_mi(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike
) -> NDArray[np.float64]:
    """Haversine distance; the arguments broadcast."""
    phi1, lam1, phi2, lam2 = (np.radians(angle) for angle in (lat1, lon1, lat2, lon2))
    haversine = (
        np.sin((phi2 - phi1) / 2) ** 2
        + np.cos(phi1) * np.cos(phi2) * np.sin((lam2 - lam1) / 2) ** 2
    )
    return np.asarray(2 * EARTH_RADIUS_MI * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))
