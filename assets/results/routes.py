"""A checked plan as the fleet, routes, stops, depots, recharges, legs and costs tables."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import polars as pl

from assets.base.night import Horizon
from assets.base.settings.fleet import TruckType
from assets.base.settings.regions import Region, Station
from assets.pairings.trucks import TruckGroup
from assets.results.route_tables import COSTS, DEPOTS, FLEET, LEGS, RECHARGES, ROUTES, STOPS
from solver import Plan
from solver.model.plan import Route, Stop

Position = tuple[float, float]
Geometries = Callable[[Sequence[tuple[Position, Position]]], Sequence[Sequence[Position] | None]]


def in_catalogue_terms(plan: Plan, groups: Sequence[TruckGroup]) -> Plan:
    """Trucks under their catalogue type, and numbered through it over all depots."""
    type_of = {group.name: group.truck.name for group in groups if group.name != group.truck.name}
    used: Counter[str] = Counter()
    routes = []
    for route in plan.routes:
        name = type_of.get(route.vehicle_type, route.vehicle_type)
        used[name] += 1
        routes.append(replace(route, vehicle_type=name, vehicle_id=f"{name}-{used[name]}"))
    return replace(plan, routes=tuple(routes))


def fleet_table(trucks: Sequence[TruckType], plan: Plan) -> pl.DataFrame:
    rows = []
    for truck in trucks:
        if routes := [route for route in plan.routes if route.vehicle_type == truck.name]:
            energy_kwh = sum(route.energy_kwh for route in routes)
            used = {
                "vehicle_type": truck.name,
                "vehicles": len(routes),
                "energy_kwh": energy_kwh,
                "utilization": energy_kwh / (len(routes) * truck.battery_kwh),
                "capex_usd": sum(route.costs.capex_usd for route in routes),
                "recharge_count": sum(map(_recharge_count, routes)),
            }
            rows.append(vars(truck) | used)
    return FLEET.frame(rows)


def depots_table(region: Region, depots: Mapping[str, Station]) -> pl.DataFrame:
    return DEPOTS.frame(
        vars(station) | {"depot_id": depot_id, "is_base": station in region.bases}
        for depot_id, station in depots.items()
    )


def routes_table(plan: Plan, horizon: Horizon, depots: Mapping[str, Station]) -> pl.DataFrame:
    main_id = next(iter(depots))
    return ROUTES.frame(
        {
            **vars(route),
            **_instants(horizon, route, "depart", "return"),
            "stops": len(route.stops),
            "total_usd": route.costs.total_usd,
            "depot_id": route.depot or main_id,
            "depot_name": depots[route.depot or main_id].name,
            "recharge_count": _recharge_count(route),
        }
        for route in plan.routes
    )


def stops_table(plan: Plan, horizon: Horizon) -> pl.DataFrame:
    return STOPS.frame(
        {
            **vars(stop),
            **_instants(horizon, stop, "arrive", "start", "end"),
            "vehicle_id": route.vehicle_id,
            "sequence": sequence,
        }
        for route in plan.routes
        for sequence, stop in enumerate(route.stops, start=1)
    )


def recharges_table(plan: Plan, horizon: Horizon, depots: Mapping[str, Station]) -> pl.DataFrame:
    return RECHARGES.frame(
        {
            **depots[stop.recharge_before].model_dump(include={"lat", "lon"}),
            "vehicle_id": route.vehicle_id,
            "before_sequence": sequence,
            "depot_id": stop.recharge_before,
            "depot_name": depots[stop.recharge_before].name,
            **dict.fromkeys(("arrive_at", "start_at"), horizon.instant(_refill_h(stop)[0])),
            "end_at": horizon.instant(_refill_h(stop)[1]),
            "energy_kwh": stop.recharge_kwh,
        }
        for route in plan.routes
        for sequence, stop in enumerate(route.stops, start=1)
        if stop.recharge_before
    )


def costs_table(plan: Plan) -> pl.DataFrame:
    energy_kwh = sum(route.energy_kwh for route in plan.routes)
    clients = sum(len(route.stops) for route in plan.routes)
    rates = {
        "usd_per_kwh": plan.total_usd / energy_kwh if energy_kwh else None,
        "usd_per_client": plan.total_usd / clients if clients else None,
    }
    labor = {"service_labor_usd": plan.costs.service_labor_usd + plan.costs.recharge_labor_usd}
    return COSTS.frame([vars(plan.costs) | labor | rates])


def legs_table(
    plan: Plan, horizon: Horizon, places: pl.DataFrame, matrix: pl.DataFrame, trace: Geometries
) -> pl.DataFrame:
    """`places` begins with the main depot. `trace` gives the roads of (lat, lon) pairs."""
    position = {name: (lat, lon) for name, lat, lon in places.select("id", "lat", "lon").rows()}
    cells = ["from_id", "to_id"]
    legs = LEGS.frame(_legs(plan, horizon, main_id=places["id"][0]))
    legs = legs.drop(set(matrix.columns) - set(cells)).join(
        matrix, cells, "left", maintain_order="left"
    )
    # Where the matrix had to be estimated, the provider has no road to show either.
    real = list(dict.fromkeys(legs.filter(pl.col("source") != "estimate").select(cells).rows()))
    roads = dict(zip(real, trace([(position[a], position[b]) for a, b in real]), strict=True))
    shapes = [line_string(roads.get(ends)) for ends in legs.select(cells).rows()]
    return LEGS.conform(legs.with_columns(geometry=pl.Series(shapes, dtype=pl.String)))


def _legs(plan: Plan, horizon: Horizon, main_id: str) -> Iterator[dict[str, Any]]:
    for route in plan.routes:
        calls = []
        for stop in route.stops:
            if stop.recharge_before:
                calls.append((stop.recharge_before, *_refill_h(stop)))
            calls.append((stop.client_id, stop.arrive_h, stop.end_h))
        depot = (route.depot or main_id, route.return_h, route.depart_h)
        for sequence, (origin, goal) in enumerate(pairwise([depot, *calls, depot]), start=1):
            yield {
                "vehicle_id": route.vehicle_id,
                "sequence": sequence,
                "from_id": origin[0],
                "to_id": goal[0],
                "depart_at": horizon.instant(origin[2]),
                "arrive_at": horizon.instant(goal[1]),
            }


def _recharge_count(route: Route) -> int:
    return sum(stop.recharge_before is not None for stop in route.stops)


def _refill_h(stop: Stop) -> tuple[float, float]:
    """The start and end of the recharge before a stop that has one."""
    assert stop.recharge_start_h is not None and stop.recharge_end_h is not None
    return stop.recharge_start_h, stop.recharge_end_h


def line_string(road: Sequence[Position] | None) -> str | None:
    """The text of `legs.geometry`."""
    if road is None:
        return None
    line = {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in road]}
    return json.dumps(line, separators=(",", ":"))


def _instants(horizon: Horizon, timed: object, *events: str) -> dict[str, Any]:
    return {f"{event}_at": horizon.instant(getattr(timed, f"{event}_h")) for event in events}
