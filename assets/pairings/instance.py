"""Turning a night's tables and settings into the solver's instance."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.base.night import Night
from assets.base.settings.fleet import TruckType
from assets.base.settings.model import Settings
from solver.model.instance import Instance


def build_instance(
    settings: Settings, night: Night, clients: pl.DataFrame, matrix: pl.DataFrame, depot_id: str
) -> Instance:
    horizon = settings.horizon(night)
    depot = settings.region(night.region).depot_station
    owned = settings.owned_trucks(night.region)
    ids = [depot_id, *clients["client_id"]]
    data = {
        "name": str(night),
        "horizon_h": [0.0, horizon.hours(horizon.end_at)],
        "departure": settings.planning.departure_rule,
        "max_shift_h": settings.planning.shift_limit_h,
        "max_vehicles": settings.fleet.max_vehicles,
        "battery_usable": settings.fleet.battery_usable,
        "fuel_usable": settings.fleet.fuel_usable,
        "speed_mph": settings.roads.speed_mph,
        "costs": _prices(settings, capital_is_sunk=owned is not None),
        "vehicle_types": [_truck(settings, truck, owned) for truck in settings.fleet.types],
        "depot": {"lat": depot.lat, "lon": depot.lon},
        "clients": [
            {
                "id": row["client_id"],
                **{key: row[key] for key in ("lat", "lon", "energy_kwh", "max_power_kw")},
                "window_h": [horizon.hours(row[f"window_{end}_at"]) for end in ("start", "end")],
            }
            for row in clients.iter_rows(named=True)
        ],
        **_squares(matrix, ids),
    }
    return Instance.from_dict(data, str(night))


def _prices(settings: Settings, *, capital_is_sunk: bool) -> dict[str, Any]:
    prices = settings.costs.model_dump()
    if prices["lateness_usd_per_h"] == "forbidden":
        prices["lateness_usd_per_h"] = None
    return prices | {"capex_weight": 0.0} if capital_is_sunk else prices


def _truck(settings: Settings, truck: TruckType, owned: dict[str, int] | None) -> dict[str, Any]:
    most = truck.max_count if owned is None else owned.get(truck.name, 0)
    as_given = {"name", "power_kw", "battery_kwh", "fuel_gal", "fuel_gal_per_mi", "opex_usd_per_h"}
    return truck.model_dump(include=as_given) | {
        "capex_usd_per_day": truck.daily_capex_usd(settings.fleet.days_per_year),
        "min_count": min(truck.min_count, most),
        "max_count": most,
    }


def _squares(matrix: pl.DataFrame, ids: list[str]) -> dict[str, NDArray[np.float64]]:
    nodes = pl.DataFrame({"id": ids}).with_row_index("node")
    cells = (
        matrix.join(nodes.select(from_id="id", row="node"), on="from_id")
        .join(nodes.select(to_id="id", column="node"), on="to_id")
        .sort("row", "column")
    )
    shape = (len(ids), len(ids))
    return {key: cells[key].to_numpy().reshape(shape) for key in ("distance_mi", "travel_h")}
