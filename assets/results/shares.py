"""Sharing each truck's cost among the machines that it drove to."""

import math
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.start import Row
from assets.machines.machine import HOUR, Position
from assets.results.route_tables import COST_SHARES
from assets.results.trucks import Shift


def cost_shares(shifts: Sequence[Shift], positions: Mapping[str, Position]) -> pl.DataFrame:
    """`positions` are of the depots and the machines."""
    return COST_SHARES.frame(row for shift in shifts for row in _shares(shift, positions))


def _shares(shift: Shift, positions: Mapping[str, Position]) -> Iterator[Row]:
    truck, _, costs = shift
    visits = list(_visits(shift, positions)) or [{"position": positions[truck.depot_id]}]
    for visit in visits:
        lat, lon = visit["position"]
        visit["away_mi"] = float(great_circle_mi(lat, lon, *positions[truck.depot_id]))

    def split(usd: float, key: str) -> list[float]:
        weights = [visit.get(key, 0.0) for visit in visits]
        total = math.fsum(weights)
        return [usd * (weight / total if total else 1 / len(visits)) for weight in weights]

    own_usd = costs.service_labor_usd + costs.lateness_usd + costs.energy_usd
    driving_usd = costs.travel_labor_usd + costs.fuel_usd + costs.opex_usd
    parts = zip(
        split(costs.service_labor_usd, "service_h"),
        split(costs.lateness_usd, "lateness_h"),
        split(costs.energy_usd, "energy_kwh"),
        split(driving_usd, "away_mi"),
        split(costs.total_usd - own_usd - driving_usd, "energy_kwh"),
        split(costs.capex_usd, "energy_kwh"),
        strict=True,
    )
    for visit, (*own, driving, other, capex) in zip(visits, parts, strict=True):
        yield {"energy_kwh": 0.0, "is_missed": False, **visit} | {
            "vehicle_id": truck.vehicle_id,
            "own_usd": math.fsum(own),
            "driving_usd": driving,
            "overhead_usd": other,
            "capex_usd": capex,
            "total_usd": math.fsum([*own, driving, other]),
        }


def _visits(shift: Shift, positions: Mapping[str, Position]) -> Iterator[Row]:
    """A machine whose charge was cut short, or that was missed, may have moved since."""
    halts = shift.truck.waypoints
    cut = {halt["unfinished_id"]: (halt["lat"], halt["lon"]) for halt in halts}
    for stop in shift.truck.stops:
        name = stop["client_id"]
        service_h = (stop["end_at"] - stop["start_at"]) / HOUR
        yield stop | {"position": cut.get(name) or positions[name], "service_h": service_h}
    for halt in halts:
        if halt.get("missed_id"):
            visit = {"client_id": halt["missed_id"], "site": halt["site"], "is_missed": True}
            yield visit | {"position": (halt["lat"], halt["lon"])}
