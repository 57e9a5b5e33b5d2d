"""Validating the JSON form of an instance."""

import difflib
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any, Literal

import numpy as np

from solver.errors import InputError
from solver.model.fields import Fields, as_number, shown
from solver.model.instance import (
    MAX_CLIENTS,
    MAX_VEHICLE_TYPES,
    NO_ROAD,
    Client,
    Costs,
    Floats,
    Instance,
    Place,
    VehicleType,
    straight_line_mi,
)

_MAX_TIME_H = NO_ROAD / 10


def parse_instance(data: Any, source: str) -> Instance:
    """The instance that `data` describes, or an InputError that begins with `source`."""
    top = _object(data, source, Instance)
    for key, limit in (("clients", MAX_CLIENTS), ("vehicle_types", MAX_VEHICLE_TYPES)):
        if len(top.items(key)) > limit:
            top.fail(f"{len(top.items(key)):,} {key} are more than the limit of {limit:,}")
    clients = tuple(_client(c, source, i) for i, c in enumerate(top.items("clients")))
    _refuse_repeats(top, "client id", (client.id for client in clients))
    depot = _place(_object(top.values.get("depot") or {}, f"{source}: depot", Place))
    speed_mph = top.positive("speed_mph") if top.has("speed_mph") else Instance.speed_mph
    distance_mi, travel_h = _matrices(top, depot, clients, speed_mph)
    max_vehicles = top.count("max_vehicles") if top.has("max_vehicles") else None
    return Instance(
        name=top.text("name") if top.values.get("name") else Instance.name,
        horizon_h=_interval(top, "horizon_h"),
        departure=_departure(top),
        max_shift_h=top.positive("max_shift_h") if top.has("max_shift_h") else None,
        max_vehicles=max_vehicles,
        battery_usable=top.positive("battery_usable", Instance.battery_usable, high=1),
        fuel_usable=top.positive("fuel_usable", Instance.fuel_usable, high=1),
        speed_mph=speed_mph,
        costs=_costs(_object(top.values.get("costs", {}), f"{source}: costs", Costs)),
        vehicle_types=_fleet(top, max_vehicles),
        depot=depot,
        clients=clients,
        distance_mi=distance_mi,
        travel_h=travel_h,
    )


def unknown_keys(data: Any, source: str) -> list[str]:
    """A warning for each key that `parse_instance`, having accepted `data`, made no use of."""
    top = Fields(data, source).values
    objects: list[tuple[str, Any, type]] = [
        ("the top level", data, Instance),
        ("costs", top.get("costs", {}), Costs),
        ("depot", top.get("depot") or {}, Place),
        *((f"vehicle_types[{i}]", v, VehicleType) for i, v in enumerate(top["vehicle_types"])),
        *((f"clients[{i}]", c, Client) for i, c in enumerate(top["clients"])),
    ]
    places: dict[tuple[type, str], list[str]] = {}
    for place, entry, kind in objects:
        for key in Fields(entry, source).values:
            if key not in _keys(kind):
                places.setdefault((kind, key), []).append(place)
    return [
        f"{source}: unknown key {shown(key)} in {first}"
        + (f" and {len(others):,} more" if others else "")
        + " is ignored; the nearest known key is "
        + repr(difflib.get_close_matches(key, _keys(kind), 1, 0)[0])
        for (kind, key), (first, *others) in places.items()
    ]


def _keys(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _object(data: Any, where: str, kind: type) -> Fields:
    entry = Fields(data, where)
    entry.refuse_misspelt(_keys(kind))
    return entry


def _refuse_repeats(top: Fields, what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            top.fail(f"duplicate {what} {shown(name)}: it appears {count} times")


def _departure(top: Fields) -> Literal["fixed", "flexible"]:
    departure = top.text("departure").lower() if "departure" in top.values else "fixed"
    if departure not in ("fixed", "flexible"):
        top.fail(f'departure must be "fixed" or "flexible", not {shown(departure)}')
    return "fixed" if departure == "fixed" else "flexible"


def _interval(entry: Fields, key: str) -> tuple[float, float]:
    ends = [as_number(end) for end in entry.items(key)]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        entry.fail(f"{key} must be two numbers of hours, [start, end]")
    if ends[0] > ends[1]:
        entry.fail(f"{key} ends ({ends[1]:g}) before it starts ({ends[0]:g})")
    if max(-ends[0], ends[1]) > (_MAX_TIME_H if key == "horizon_h" else 1e18):
        entry.fail(f"{key} is too far from 0 to be a time in hours")
    return ends[0], ends[1]


def _costs(entry: Fields) -> Costs:
    prices: dict[str, Any] = {}
    for key, default in asdict(Costs()).items():
        forbidden = key == "lateness_usd_per_h" and entry.values.get(key, default) is None
        prices[key] = None if forbidden else entry.number(key, default)
    return Costs(**prices)


def _fleet(top: Fields, max_vehicles: int | None) -> tuple[VehicleType, ...]:
    fleet = tuple(_vehicle_type(v, top.where, i) for i, v in enumerate(top.items("vehicle_types")))
    if not fleet:
        top.fail("vehicle_types is empty; give at least one")
    _refuse_repeats(top, "vehicle type", (truck.name for truck in fleet))
    required = sum(truck.min_count for truck in fleet)
    if max_vehicles is not None and required > max_vehicles:
        top.fail(f"min_count adds up to {required} trucks, above max_vehicles ({max_vehicles})")
    return fleet


def _vehicle_type(data: Any, source: str, index: int) -> VehicleType:
    name = Fields(data, f"{source}: vehicle_types[{index}]").text("name")
    entry = _object(data, f"{source}: vehicle type {shown(name)}", VehicleType)
    truck = VehicleType(
        name=name,
        power_kw=entry.positive("power_kw"),
        battery_kwh=entry.positive("battery_kwh"),
        fuel_gal=entry.number("fuel_gal"),
        fuel_gal_per_mi=entry.number("fuel_gal_per_mi"),
        capex_usd_per_day=entry.number("capex_usd_per_day"),
        opex_usd_per_h=entry.number("opex_usd_per_h"),
        max_count=entry.count("max_count"),
        min_count=entry.count("min_count", 0),
    )
    if truck.min_count > truck.max_count:
        entry.fail(f"min_count ({truck.min_count}) is above max_count ({truck.max_count})")
    return truck


def _client(data: Any, source: str, index: int) -> Client:
    client_id = Fields(data, f"{source}: clients[{index}]").text("id")
    entry = _object(data, f"{source}: client {shown(client_id)}", Client)
    return Client(
        id=client_id,
        energy_kwh=entry.number("energy_kwh"),
        max_power_kw=entry.positive("max_power_kw"),
        window_h=_interval(entry, "window_h"),
        **vars(_place(entry)),
    )


def _place(entry: Fields) -> Place:
    position: dict[str, float] = {}
    for pair in ({"lat": 90.0, "lon": 180.0}, {"x_mi": _MAX_TIME_H, "y_mi": _MAX_TIME_H}):
        if any(entry.has(key) for key in pair):
            position |= {key: entry.number(key, low=-far, high=far) for key, far in pair.items()}
    return Place(**position)


def _matrices(
    top: Fields, depot: Place, clients: tuple[Client, ...], speed_mph: float
) -> tuple[Floats, Floats]:
    size = len(clients) + 1
    if top.has("distance_mi"):
        distance_mi = _matrix(top, "distance_mi", size)
    else:
        distance_mi = _straight_line(top, depot, clients)
    travel_h = _matrix(top, "travel_h", size) if top.has("travel_h") else distance_mi / speed_mph
    no_road = (distance_mi >= NO_ROAD) | (travel_h >= NO_ROAD)
    distance_mi[no_road] = travel_h[no_road] = NO_ROAD
    return distance_mi, travel_h


def _straight_line(top: Fields, depot: Place, clients: tuple[Client, ...]) -> Floats:
    distance_mi = straight_line_mi([depot, *clients]) if clients else np.zeros((1, 1))
    if distance_mi is not None:
        return distance_mi
    if depot == Place():
        top.fail("the depot needs lat and lon, or x_mi and y_mi, unless distance_mi is given")
    key, pair = ("lat", "lat and lon") if depot.x_mi is None else ("x_mi", "x_mi and y_mi")
    odd = next(client for client in clients if getattr(client, key) is None)
    cause = f"client {shown(odd.id)} needs {pair}, like the depot, unless distance_mi is given"
    raise InputError(f"{top.where}: {cause}")


def _matrix(top: Fields, key: str, size: int) -> Floats:
    given = top.get(key)
    rows = given if isinstance(given, np.ndarray) else top.items(key)
    shape = f"{key} must be {size} × {size} (the depot, then each client)"
    if len(rows) != size:
        top.fail(f"{shape}, but has {len(rows)} rows")
    matrix = np.empty((size, size))
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != size:
            top.fail(f"{shape}, but row {i} is {shown(row)}")
        if isinstance(row, np.ndarray) or set(map(type, row)) == {float}:
            matrix[i] = row
        else:
            cells = (NO_ROAD if cell is None else as_number(cell) for cell in row)
            matrix[i] = [np.nan if cell is None else cell for cell in cells]
    for i, j in np.argwhere(~(np.isfinite(matrix) & (matrix >= 0)))[:1]:
        cell = shown(rows[i][j])
        top.fail(f"{key}[{i}][{j}] must be a number of at least 0, or null for no road, not {cell}")
    np.fill_diagonal(matrix, 0.0)
    return matrix
