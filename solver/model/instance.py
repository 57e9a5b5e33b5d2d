"""The problem to solve. Times are hours on any scale, distances miles and money US dollars.

Nodes number the rows of both matrices. Node 0 is the first depot and node i is `clients[i - 1]`.
The other depots follow the clients, and the starts of trucks under way follow those.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from solver.model.instance_file import MAX_CLIENTS, MAX_VEHICLE_TYPES, instance_arguments
from solver.model.json_file import read_json
from solver.model.parts import Client, Costs, Depot, Start, VehicleType
from solver.model.places import NO_ROAD, Floats, Place, straight_line_mi

__all__ = [
    "MAX_CLIENTS",
    "MAX_VEHICLE_TYPES",
    "NO_ROAD",
    "Base",
    "Client",
    "Costs",
    "Depot",
    "Floats",
    "Instance",
    "Place",
    "Start",
    "VehicleType",
    "read_instance",
]


class Base(NamedTuple):
    """A vehicle type at one of its depots: all that a route needs beside its stops."""

    kind: int
    """The index of the vehicle type."""
    origin: int
    """The node at which a route begins: the depot, or the start of a truck under way."""
    home: int
    """The depot's node, at which the route ends."""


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
    costs: Costs = field(default_factory=Costs)
    vehicle_types: tuple[VehicleType, ...]
    depot: Place = field(default_factory=Depot)
    clients: tuple[Client, ...]
    distance_mi: Floats = field(repr=False)
    travel_h: Floats = field(repr=False)
    other_depots: tuple[Depot, ...] = ()

    @cached_property
    def depots(self) -> dict[int, Depot]:
        """Every depot by its node, the first depot first."""
        first = self.depot if isinstance(self.depot, Depot) else Depot(**vars(self.depot))
        return {0: first} | dict(enumerate(self.other_depots, start=len(self.clients) + 1))

    @cached_property
    def recharge_nodes(self) -> tuple[int, ...]:
        """The depots at which trucks may refill."""
        return tuple(node for node, depot in self.depots.items() if depot.recharge_kw)

    @cached_property
    def bases(self) -> tuple[Base, ...]:
        """Each vehicle type at each of its depots. Base k is type k at the first that it names."""
        nodes = {depot.id: node for node, depot in self.depots.items()}
        start_node = len(self.clients) + len(self.other_depots)
        firsts = []
        others = []
        for kind, truck in enumerate(self.vehicle_types):
            home, *more = [nodes[name] for name in truck.depots] or [0]
            start_node += truck.start is not None
            firsts.append(Base(kind, start_node if truck.start else home, home))
            others += [Base(kind, node, node) for node in more]
        return (*firsts, *others)

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The place of each node."""
        starts = (truck.start for truck in self.vehicle_types if truck.start)
        return (self.depot, *self.clients, *self.other_depots, *starts)

    @cached_property
    def service_h(self) -> Floats:
        """Hours of set-up and charging, indexed by vehicle type and then by client (from 0)."""
        truck_kw = np.array([truck.power_kw for truck in self.vehicle_types], dtype=float)
        client_kw = np.array([client.max_power_kw for client in self.clients], dtype=float)
        energy_kwh = np.array([client.energy_kwh for client in self.clients], dtype=float)
        setup_h = np.array([client.setup_h for client in self.clients], dtype=float)
        return np.asarray(setup_h + energy_kwh / np.minimum.outer(truck_kw, client_kw))

    @cached_property
    def change_usd(self) -> Floats:
        """What serving a client adds for changing its truck, indexed like `service_h`."""
        change_usd = np.zeros_like(self.service_h)
        for i, client in enumerate(self.clients):
            if client.served_by is not None:
                is_other = [truck.name != client.served_by for truck in self.vehicle_types]
                change_usd[is_other, i] = client.change_usd
        return change_usd

    def is_client(self, node: int) -> bool:
        return 0 < node <= len(self.clients)

    def start_of(self, kind: int) -> Start:
        """When a truck of that type is first free, and what it has spent by then."""
        truck = self.vehicle_types[kind]
        if truck.start:
            return truck.start
        opens_h = self.horizon_h[0]
        return Start(free_h=opens_h if truck.ready_h is None else max(opens_h, truck.ready_h))

    def recharge_kw(self, kind: int, node: int) -> float:
        """How fast that vehicle type refills at that depot; 0 where it cannot."""
        truck = self.vehicle_types[kind]
        return min(self.depots[node].recharge_kw or 0.0, truck.recharge_kw or truck.power_kw)

    @staticmethod
    def from_dict(data: Mapping[str, Any], source: str = "instance") -> "Instance":
        """Validate the JSON form. Errors begin with `source`."""
        return Instance(**instance_arguments(data, source))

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
            "vehicle_types": [
                _given(truck) | {"min_count": truck.min_count} for truck in self.vehicle_types
            ],
            "depot": _given(self.depot),
            "clients": [{"id": client.id, **_given(client)} for client in self.clients],
        }
        if self.other_depots:
            data["other_depots"] = [{"id": d.id, **_given(d)} for d in self.other_depots]
        straight_mi = straight_line_mi(self.places)
        if straight_mi is None or not np.array_equal(straight_mi, self.distance_mi):
            data["distance_mi"] = _cells(self.distance_mi)
        if not np.array_equal(self.distance_mi / self.speed_mph, self.travel_h):
            data["travel_h"] = _cells(self.travel_h)
        return data


def read_instance(path: str | Path) -> Instance:
    """Read and validate an instance file."""
    return Instance.from_dict(read_json(Path(path)), str(path))


def _given(part: Place | VehicleType) -> dict[str, Any]:
    """The JSON form of the fields that differ from their defaults."""
    data = {}
    for key in fields(part):
        if (value := getattr(part, key.name)) != key.default:
            value = _given(value) if isinstance(value, Place) else value
            data[key.name] = list(value) if isinstance(value, tuple) else value
    return data


def _cells(matrix: Floats) -> Any:
    missing = matrix >= NO_ROAD
    if not missing.any():
        return matrix.tolist()
    cells = matrix.astype(object)
    cells[missing] = None
    return cells.tolist()
