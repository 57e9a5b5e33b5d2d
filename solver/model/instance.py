"""The problem to solve. Times are hours on any scale, distances miles and money US dollars.

Nodes number the rows of both matrices. Node 0 is the first depot and node i is `clients[i - 1]`.
The other depots follow the clients, and the starts of trucks under way follow those.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    efficiency: float = 1.0
    """The share of what leaves a truck that reaches the machine."""
    break_min: float = 0.0
    break_after_h: float = 5.0
    break_while_charging: bool = False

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
    def drawn_kwh(self) -> tuple[float, ...]:
        """What each client (from 0) takes from a truck."""
        return tuple(client.energy_kwh / self.efficiency for client in self.clients)

    @cached_property
    def charge_h(self) -> Floats:
        """Hours of charging, indexed by vehicle type and then by client (from 0)."""
        truck_kw = np.array([truck.power_kw for truck in self.vehicle_types], dtype=float)
        client_kw = np.array([client.max_power_kw for client in self.clients], dtype=float)
        energy_kwh = np.array([client.energy_kwh for client in self.clients], dtype=float)
        charge_h: Floats = energy_kwh / np.minimum.outer(truck_kw, client_kw)
        for i, client in enumerate(self.clients):
            if given := client.charge_h:
                for kind, truck in enumerate(self.vehicle_types):
                    of_model_h = given.get(truck.model or truck.name, charge_h[kind, i])
                    charge_h[kind, i] = given.get(truck.name, of_model_h)
        return charge_h

    @cached_property
    def service_h(self) -> Floats:
        """The least that a stop takes, indexed like `charge_h`. It lacks `shared_parking_h`."""
        setup_h = np.array([client.setup_h + client.parking_h for client in self.clients], float)
        return np.asarray(setup_h - self.shared_parking_h + self.charge_h)

    @cached_property
    def resting_h(self) -> Floats:
        """How much of a stop counts towards a break, indexed like `charge_h`."""
        return self.charge_h * self.break_while_charging

    @cached_property
    def is_barred(self) -> NDArray[np.bool_]:
        """Indexed like `charge_h`."""
        names = [{truck.name, truck.model} for truck in self.vehicle_types]
        return np.array([[not n.isdisjoint(c.barred) for c in self.clients] for n in names], bool)

    @cached_property
    def sites(self) -> NDArray[np.int64]:
        """For each node, the first node that is at the same site."""
        firsts: dict[str, int] = {}
        names = (getattr(place, "site", None) for place in self.places)
        return np.array([firsts.setdefault(n, node) if n else node for node, n in enumerate(names)])

    @cached_property
    def shared_parking_h(self) -> Floats:
        """By client (from 0), the parking that is saved by coming from elsewhere on its site."""
        counts = Counter(self.sites.tolist())
        clients = zip(self.clients, self.sites[1:].tolist(), strict=False)
        return np.array([client.parking_h * (counts[site] > 1) for client, site in clients], float)

    @cached_property
    def has_timetable_rules(self) -> bool:
        """Whether there is more to timing a route than windows, the shift and the horizon."""
        return bool(
            self.break_min
            or self.shared_parking_h.any()
            or any(client.closed_h for client in self.clients)
            or any(map(self.dear_hours, self.recharge_nodes))
        )

    @property
    def stretch_h(self) -> float:
        """The longest that a truck may go without a break."""
        return self.break_after_h if self.break_min else math.inf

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

    def worked_h(self, kind: int) -> float:
        """How much of `stretch_h` that type has used when it is first free."""
        start = self.start_of(kind)
        since_h = start.used_shift_h if start.since_break_h is None else start.since_break_h
        return min(since_h, self.stretch_h)

    def added_parking_h(self, previous: int, node: int) -> float:
        """What the stop at a client takes beyond `service_h`, after the node `previous`."""
        is_parked = self.sites[previous] == self.sites[node]
        return 0.0 if is_parked else float(self.shared_parking_h[node - 1])

    def dear_hours(self, node: int) -> list[tuple[float, float, float]]:
        """When a kWh at that depot costs more than the flat price, and by how much."""
        flat_usd = self.costs.energy_usd_per_kwh
        prices = self.depots[node].energy_prices
        return [(from_h, to_h, usd - flat_usd) for from_h, to_h, usd in prices if usd > flat_usd]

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
        for key in ("efficiency", "break_min", "break_after_h", "break_while_charging"):
            if getattr(self, key) != getattr(Instance, key):
                data[key] = getattr(self, key)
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
    values = ((key, getattr(part, key.name)) for key in fields(part))
    return {key.name: _json_form(value) for key, value in values if value != key.default}


def _json_form(value: Any) -> Any:
    if isinstance(value, Place):
        return _given(value)
    if isinstance(value, Mapping):
        return dict(value)
    return list(map(_json_form, value)) if isinstance(value, tuple) else value


def _cells(matrix: Floats) -> Any:
    missing = matrix >= NO_ROAD
    if not missing.any():
        return matrix.tolist()
    cells = matrix.astype(object)
    cells[missing] = None
    return cells.tolist()
