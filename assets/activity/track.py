"""One machine's logs as arrays in time order. An absent value is NaN."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assets.activity.spells import HOUR_S, Flags, Floats, Indices

Points = NDArray[np.complex128]

_MI_PER_DEGREE = 69.0934


@dataclass(frozen=True)
class Track:
    row: Indices
    """Each row's place in the piece of the logs that is being read."""
    file_id: Floats
    at_s: Floats
    stop_s: Floats
    lat: Floats
    lon: Floats
    start_lat: Floats
    start_lon: Floats
    ignition: Floats
    speed_mph: Floats
    engine_h: Floats
    idle_h: Floats
    soc_pct: Floats
    start_soc_pct: Floats

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Flags | Indices | slice) -> Self:
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.all():
            return self
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @cached_property
    def point_mi(self) -> Points:
        return flattened(self.lat, self.lon)

    @cached_property
    def step_mi(self) -> Floats:
        """A step leads from one row to the next, so there is one fewer."""
        return np.abs(np.diff(self.point_mi))

    @cached_property
    def step_s(self) -> Floats:
        return np.diff(self.at_s)


def flattened(lat: Floats, lon: Floats) -> Points:
    """East and north in miles as complex numbers, so that `abs(a - b)` is a distance."""
    if not len(lat):
        return np.empty(0, np.complex128)
    # Not the first fix, which may be a leap to another latitude.
    sample = slice(None, None, len(lat) // 31 + 1)
    middle = np.argsort(lat[sample])[len(lat[sample]) // 2]
    east = lon - lon[sample][middle]
    east -= 360 * np.round(east / 360)
    points: Points = (east * np.cos(np.radians(lat[sample][middle])) + 1j * lat) * _MI_PER_DEGREE
    return points


def mph(distance_mi: Floats, took_s: Floats) -> Floats:
    return distance_mi / np.maximum(took_s, 1e-3) * HOUR_S
