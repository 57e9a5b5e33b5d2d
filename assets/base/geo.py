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


def flat_offsets(site: tuple[float, float], points: ArrayLike) -> NDArray[np.float64]:
    """North and east of the site on a flat map around it, both in degrees of latitude."""
    degrees = (np.subtract(points, site) + 180) % 360 - 180
    return np.asarray(degrees * (1, np.cos(np.radians(site[0]))))


def nearest_on_line(site: tuple[float, float], points: ArrayLike) -> tuple[float, float]:
    """The point nearest the site on the line through two or more points."""
    flat = flat_offsets(site, points)
    starts = flat[:-1]
    steps = np.diff(flat, axis=0)
    shares = -(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-18)
    feet = starts + np.clip(shares, 0, 1)[:, None] * steps
    north, east = feet[np.argmin((feet**2).sum(axis=1))]
    return site[0] + north, site[1] + east / np.cos(np.radians(site[0]))
