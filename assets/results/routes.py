"""A checked plan as the fleet, routes, stops, legs and costs tables."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import polars as pl

from assets.base.night import Horizon
from assets.results.route_tables import COSTS, FLEET, LEGS, ROUTES, STOPS
from solver import Instance, Plan

Position = tuple[float, float]
Geometries = Callable[[Sequence[tuple[Position, Position]]], Sequence[Sequence[Position] | None]]


def fleet_table(instance: Instance, plan: Plan) -> pl.DataFrame:
    rows = []
    for truck in instance.vehicle_types:
        if routes := [route for route in plan.routes if route.vehicle_type == truck.name]:
            energy_kwh = sum(route.energy_kwh for route in routes)
            used = {
                "vehicle_type": truck.name,
                "vehicles": len(routes),
                "energy_kwh": energy_kwh,
                "utilization": energy_kwh / (len(routes) * truck.battery_kwh),
                "capex_usd": sum(route.costs.capex_usd for route in routes),
            }
            rows.append(vars(truck) | used)
    return FLEET.frame(rows)


def routes_table(plan: Plan, horizon: Horizon) -> pl.DataFrame:
    return ROUTES.frame(
        {
            **vars(route),
            **_instants(horizon, route, "depart", "return"),
            "stops": len(route.stops),
            "total_usd": route.costs.total_usd,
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


def costs_table(plan: Plan) -> pl.DataFrame:
    energy_kwh = sum(route.energy_kwh for route in plan.routes)
    clients = sum(len(route.stops) for route in plan.routes)
    rates = {
        "usd_per_kwh": plan.total_usd / energy_kwh if energy_kwh else None,
        "usd_per_client": plan.total_usd / clients if clients else None,
    }
    return COSTS.frame([vars(plan.costs) | rates])


def legs_table(
    plan: Plan, horizon: Horizon, places: pl.DataFrame, matrix: pl.DataFrame, trace: Geometries
) -> pl.DataFrame:
    """`places` begins with the depot. `trace` gives the roads of (lat, lon) pairs."""
    position = {name: (lat, lon) for name, lat, lon in places.iter_rows()}
    cells = ["from_id", "to_id"]
    legs = LEGS.frame(_legs(plan, horizon, depot_id=places["id"][0]))
    legs = legs.drop(set(matrix.columns) - set(cells)).join(
        matrix, cells, "left", maintain_order="left"
    )
    # Where the matrix had to be estimated, the provider has no road to show either.
    real = list(dict.fromkeys(legs.filter(pl.col("source") != "estimate").select(cells).rows()))
    roads = dict(zip(real, trace([(position[a], position[b]) for a, b in real]), strict=True))
    shapes = [_line_string(roads.get(ends)) for ends in legs.select(cells).rows()]
    return LEGS.conform(legs.with_columns(geometry=pl.Series(shapes, dtype=pl.String)))


def _legs(plan: Plan, horizon: Horizon, depot_id: str) -> Iterator[dict[str, Any]]:
    for route in plan.routes:
        calls = [(stop.client_id, stop.arrive_h, stop.end_h) for stop in route.stops]
        depot = (depot_id, route.return_h, route.depart_h)
        for sequence, (origin, goal) in enumerate(pairwise([depot, *calls, depot]), start=1):
            yield {
                "vehicle_id": route.vehicle_id,
                "sequence": sequence,
                "from_id": origin[0],
                "to_id": goal[0],
                "depart_at": horizon.instant(origin[2]),
                "arrive_at": horizon.instant(goal[1]),
            }


def _line_string(road: Sequence[Position] | None) -> str | None:
    if road is None:
        return None
    line = {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in road]}
    return json.dumps(line, separators=(",", ":"))


def _instants(horizon: Horizon, timed: object, *events: str) -> dict[str, Any]:
    return {f"{event}_at": horizon.instant(getattr(timed, f"{event}_h")) for event in events}
