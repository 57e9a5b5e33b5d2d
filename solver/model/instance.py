"""The problem to solve. Node 0 is the depot and node i is `clients[i - 1]`.

Times are hours on any scale, distances miles and money US dollars. `instance_file` reads and
validates the JSON form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from solver.model.fields import read_json

Floats = NDArray[np.float64]

MAX_CLIENTS = 3000
MAX_VEHICLE_TYPES = 100
EARTH_RADIUS_MI = 3958.7613
# Stands in both matrices for a `null` cell. It outlasts any horizon, so no route can use it.
NO_ROAD = 1e9


@dataclass(frozen=True)
class Costs:
    """Prices. Lateness is forbidden where its price is None."""

    labor_usd_per_h: float = 30.0
    waiting_usd_per_h: float = 30.0
    fuel_usd_per_gal: float = 3.8
    lateness_usd_per_h: float | None = 100.0
    energy_usd_per_kwh: float = 0.1
    capex_weight: float = 1.0
    opex_weight: float = 1.0


@dataclass(frozen=True)
class VehicleType:
    """A kind of charger truck, and how many of it a plan may use."""

    name: str
    power_kw: float
    battery_kwh: float
    fuel_gal: float
    fuel_gal_per_mi: float
    capex_usd_per_day: float
    opex_usd_per_h: float
    max_count: int
    min_count: int = 0


@dataclass(frozen=True, kw_only=True)
class Place:
    """A position in degrees or in planar miles. It may be empty where matrices are given."""

    lat: float | None = None
    lon: float | None = None
    x_mi: float | None = None
    y_mi: float | None = None


@dataclass(frozen=True)
class Client(Place):
    """A parked machine that needs one full charge."""

    id: str
    energy_kwh: float
    max_power_kw: float
    window_h: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Instance:
    """One night's problem. Build it with `from_dict` or `read_instance`, which validate it."""

    name: str = "instance"
    horizon_h: tuple[float, float]
    departure: Literal["fixed", "flexible"] = "fixed"
    max_shift_h: float | None = None
    max_vehicles: int | None = None
    battery_usable: float = 0.9
    fuel_usable: float = 0.9
    speed_mph: float = 28.0
    costs: Costs = Costs()
    vehicle_types: tuple[VehicleType, ...]
    depot: Place = Place()
    clients: tuple[Client, ...]
    distance_mi: Floats = field(repr=False)
    travel_h: Floats = field(repr=False)

    @cached_property
    def service_h(self) -> Floats:
        """Charging hours, indexed by vehicle type and then by client (from 0)."""
        truck_kw = np.array([truck.power_kw for truck in self.vehicle_types], dtype=float)
        client_kw = np.array([client.max_power_kw for client in self.clients], dtype=float)
        energy_kwh = np.array([client.energy_kwh for client in self.clients], dtype=float)
        return np.asarray(energy_kwh / np.minimum.outer(truck_kw, client_kw))

    @staticmethod
    def from_dict(data: Mapping[str, Any], source: str = "instance") -> "Instance":
        """Validate the JSON form. Errors begin with `source`."""
        from solver.model.instance_file import parse_instance

        return parse_instance(data, source)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. A matrix that follows from the other fields is left out."""
        data = {
            "name": self.name,
            "horizon_h": list(self.horizon_h),
            "departure": self.departure,
            "max_shift_h": self.max_shift_h,
            "max_vehicles": self.max_vehicles,
            "battery_usable": self.battery_usable,
            "fuel_usable": self.fuel_usable,
            "speed_mph": self.speed_mph,
            "costs": asdict(self.costs),
            "vehicle_types": [asdict(truck) for truck in self.vehicle_types],
            "depot": _given(self.depot),
            "clients": [
                {"id": client.id, **_given(client), "window_h": list(client.window_h)}
                for client in self.clients
            ],
        }
        straight_mi = straight_line_mi([self.depot, *self.clients])
        if straight_mi is None or not np.array_equal(straight_mi, self.distance_mi):
            data["distance_mi"] = _cells(self.distance_mi)
        if not np.array_equal(self.distance_mi / self.speed_mph, self.travel_h):
            data["travel_h"] = _cells(self.travel_h)
        return data


def read_instance(path: str | Path) -> Instance:
    """Read and validate an instance file."""
    return Instance.from_dict(read_json(Path(path)), str(path))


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


def _given(place: Place) -> dict[str, Any]:
    return {key: value for key, value in asdict(place).items() if value is not None}


def _cells(matrix: Floats) -> Any:
    missing = matrix >= NO_ROAD
    if not missing.any():
        return matrix.tolist()
    cells = matrix.astype(object)
    cells[missing] = None
    return cells.tolist()
