"""The trucks' nights as the tables of the fleet, routes, stops, recharges, legs and costs."""

import json
import math
from collections.abc import Mapping, Sequence

import polars as pl

from assets.base.settings.fleet import TruckType
from assets.base.settings.regions import Region, Station
from assets.base.stage import NightRun, Outputs
from assets.base.start import Row
from assets.base.tables import Frames
from assets.learning.figures import Figures
from assets.learning.tables import LEARNED
from assets.machines.machine import Position
from assets.plans.timing import Outlook
from assets.results.route_tables import (
    BREAKS,
    COSTS,
    DEPOTS,
    FLEET,
    LEGS,
    RECHARGES,
    ROUTES,
    STOPS,
    WAYPOINTS,
)
from assets.results.trucks import Shift
from assets.roads.build import ESTIMATE
from assets.roads.geometry import leg_geometries
from assets.roads.tables import MATRIX, TRUCK_DRIVES
from solver.model.plan import CostBreakdown


def route_tables(
    run: NightRun,
    made: Outputs,
    shifts: Sequence[Shift],
    depots: Mapping[str, Station],
    clients: int,
    outlook: Outlook,
    idle_usd: float,
) -> Frames:
    """`clients` is the number of machines charged. `idle_usd` refills trucks that stay at home."""
    figures = Figures(made[LEARNED])
    trucks = [shift.truck for shift in shifts]
    stations = {
        depot_id: {"depot_name": station.name, "lat": station.lat, "lon": station.lon}
        for depot_id, station in depots.items()
    }
    legs = [leg for truck in trucks for leg in truck.legs]
    legs = _measured(run, made, legs, figures.drive_factor)
    for truck in trucks:
        # The plan's legs are the truck's last. One that it is on has its length already.
        for leg, hours in zip(
            truck.legs[::-1], outlook.legs_h.get(truck.vehicle_id, [])[::-1], strict=False
        ):
            if "ends" in leg:
                leg["travel_h"] = hours
    routes = [
        _route(shift, legs)
        | stations[shift.truck.depot_id]
        | {"overrun_chance": outlook.overrun.get(shift.truck.vehicle_id)}
        for shift in shifts
    ]
    stops = (
        {"short_chance": outlook.short.get(stop["client_id"])}
        | stop
        | {"truck_kwh": stop["energy_kwh"] / figures.efficiency}
        for truck in trucks
        for stop in truck.stops
    )
    refills = (row for truck in trucks for row in truck.recharges)
    return {
        FLEET: _fleet_table(run.settings.fleet.types, routes),
        ROUTES: ROUTES.frame(routes),
        STOPS: STOPS.frame(stops),
        LEGS: LEGS.frame(legs),
        COSTS: _costs_table(shifts, clients, idle_usd),
        DEPOTS: _depots_table(run.region, depots),
        RECHARGES: RECHARGES.frame(stations.get(row["depot_id"], {}) | row for row in refills),
        WAYPOINTS: WAYPOINTS.frame(row for truck in trucks for row in truck.waypoints),
        BREAKS: BREAKS.frame(row for truck in trucks for row in truck.breaks),
    }


def line_string(road: Sequence[Position] | None) -> str | None:
    """The text of `legs.geometry`."""
    if road is None:
        return None
    line = {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in road]}
    return json.dumps(line, separators=(",", ":"))


def _measured(run: NightRun, made: Outputs, legs: Sequence[Row], drive_factor: float) -> list[Row]:
    """The legs, with the figures and the shape of the road for those that are new."""
    new = [leg for leg in legs if "ends" in leg]
    ids = ["from_id", "to_id"]
    wanted = made[MATRIX].join(MATRIX.frame(new), ids, "semi")
    cells = wanted.rows_by_key(ids, named=True, unique=True)
    firsts = made[TRUCK_DRIVES].rows_by_key(["vehicle_id", "to_id"], named=True, unique=True)
    for leg in new:
        if leg["is_from_truck"]:
            leg |= firsts[leg["vehicle_id"], leg["to_id"]]
        else:
            leg |= cells[leg["from_id"], leg["to_id"]]
        leg["road_h"] = leg["travel_h"]
        leg["travel_h"] *= 1 if leg.get("is_under_way") else drive_factor
    # Where a drive had to be estimated, the provider has no road to show either.
    real = list(dict.fromkeys(leg["ends"] for leg in new if leg["source"] != ESTIMATE))
    roads = dict(zip(real, leg_geometries(run.workspace, run.settings, real), strict=True))
    for leg in new:
        leg["geometry"] = line_string(roads.get(leg["ends"]))
    return list(legs)


def _route(shift: Shift, legs: Sequence[Row]) -> Row:
    truck = shift.truck
    own = [leg for leg in legs if leg["vehicle_id"] == truck.vehicle_id]
    return {
        **vars(truck),
        **vars(shift.costs),
        **shift.used._asdict(),
        "depart_at": own[0]["depart_at"],
        "return_at": truck.free_at,
        "stops": len(truck.stops),
        "distance_mi": math.fsum(leg["distance_mi"] for leg in own),
        "recharge_count": len(truck.recharges),
    }


def _fleet_table(catalogue: Sequence[TruckType], routes: Sequence[Row]) -> pl.DataFrame:
    rows = []
    for truck in catalogue:
        if own := [route for route in routes if route["vehicle_type"] == truck.name]:
            summed = ("energy_kwh", "capex_usd", "recharge_count")
            row = {key: sum(route[key] for route in own) for key in summed}
            row["utilization"] = row["energy_kwh"] / (len(own) * truck.battery_kwh)
            rows.append(vars(truck) | row | {"vehicle_type": truck.name, "vehicles": len(own)})
    return FLEET.frame(rows)


def _depots_table(region: Region, depots: Mapping[str, Station]) -> pl.DataFrame:
    return DEPOTS.frame(
        vars(station) | {"depot_id": depot_id, "is_base": station in region.bases}
        for depot_id, station in depots.items()
    )


def _costs_table(shifts: Sequence[Shift], clients: int, idle_usd: float) -> pl.DataFrame:
    idle = CostBreakdown(energy_usd=idle_usd, total_usd=idle_usd)
    costs = CostBreakdown.sum_of([*(shift.costs for shift in shifts), idle])
    energy_kwh = sum(shift.used.energy_kwh for shift in shifts)
    derived = {
        "service_labor_usd": costs.service_labor_usd + costs.recharge_labor_usd,
        "usd_per_kwh": costs.total_usd / energy_kwh if energy_kwh else None,
        "usd_per_client": costs.total_usd / clients if clients else None,
    }
    return COSTS.frame([vars(costs) | derived])
