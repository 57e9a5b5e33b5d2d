"""What trucks' rows cost, and the tables that follow from that.

The solver's checker prices only whole tours, and a night that was replanned is not made of them.
"""

import math
from collections.abc import Iterable, Sequence

import polars as pl

from assets.base.settings.fleet import TruckType
from assets.machines.machine import HOUR
from assets.replans.standing import Row
from assets.replans.trucks import Truck
from assets.results.route_tables import COSTS, FLEET
from solver.model.instance import Costs, VehicleType

_PARTS = [c.name for c in COSTS.columns if c.name.endswith("_usd") and c.name != "total_usd"]


def priced_route(truck: Truck, kind: VehicleType, prices: Costs) -> Row:
    """Its row of `routes`, with each part of `costs` too. The truck must have left."""
    travel_h = _sum(truck.legs, "travel_h")
    energy_kwh = _sum(truck.stops, "energy_kwh")
    service_h = _stay_h(truck.stops)
    recharge_h = _stay_h(truck.recharges)
    waiting_h = _sum([*truck.stops, *truck.waypoints], "waiting_h")
    lateness_h = _sum(truck.stops, "lateness_h")
    fuel_gal = truck.driven_mi * kind.fuel_gal_per_mi
    parts = {
        "travel_labor_usd": prices.labor_usd_per_h * travel_h,
        "service_labor_usd": prices.labor_usd_per_h * (service_h + recharge_h),
        "waiting_usd": prices.waiting_usd_per_h * waiting_h,
        "fuel_usd": prices.fuel_usd_per_gal * fuel_gal,
        "lateness_usd": (prices.lateness_usd_per_h or 0.0) * lateness_h,
        "capex_usd": prices.capex_weight * kind.capex_usd_per_day,
        "opex_usd": prices.opex_weight * kind.opex_usd_per_h * travel_h,
        "energy_usd": prices.energy_usd_per_kwh * energy_kwh,
    }
    return parts | {
        "vehicle_id": truck.vehicle_id,
        "vehicle_type": truck.vehicle_type,
        "depot_id": truck.depot_id,
        "depart_at": truck.legs[0]["depart_at"],
        "return_at": truck.free_at,
        "stops": len(truck.stops),
        "distance_mi": truck.driven_mi,
        "travel_h": travel_h,
        "service_h": service_h,
        "waiting_h": waiting_h,
        "lateness_h": lateness_h,
        "fuel_gal": fuel_gal,
        "energy_kwh": energy_kwh,
        "total_usd": math.fsum(parts.values()),
        "recharge_count": len(truck.recharges),
        "recharge_h": recharge_h,
    }


def fleet_table(catalogue: Sequence[TruckType], routes: Sequence[Row]) -> pl.DataFrame:
    rows = []
    for truck in catalogue:
        if own := [route for route in routes if route["vehicle_type"] == truck.name]:
            used = {
                "vehicle_type": truck.name,
                "vehicles": len(own),
                "energy_kwh": _sum(own, "energy_kwh"),
                "utilization": _sum(own, "energy_kwh") / (len(own) * truck.battery_kwh),
                "capex_usd": _sum(own, "capex_usd"),
                "recharge_count": sum(route["recharge_count"] for route in own),
            }
            rows.append(vars(truck) | used)
    return FLEET.frame(rows)


def costs_table(routes: Sequence[Row], clients: int) -> pl.DataFrame:
    total_usd = _sum(routes, "total_usd")
    energy_kwh = _sum(routes, "energy_kwh")
    totals = {
        "total_usd": total_usd,
        "usd_per_kwh": total_usd / energy_kwh if energy_kwh else None,
        "usd_per_client": total_usd / clients if clients else None,
    }
    return COSTS.frame([{part: _sum(routes, part) for part in _PARTS} | totals])


def _sum(rows: Iterable[Row], key: str) -> float:
    return math.fsum(row[key] for row in rows)


def _stay_h(visits: Iterable[Row]) -> float:
    return math.fsum((visit["end_at"] - visit["start_at"]) / HOUR for visit in visits)
