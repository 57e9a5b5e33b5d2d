"""Turning a night's tables and settings into the solver's instance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.settings.regions import Station
from assets.pairings.trucks import TruckGroup
from solver.model.instance import NO_ROAD, Instance


def build_instance(
    settings: Settings,
    night: Night,
    clients: pl.DataFrame,
    matrix: pl.DataFrame,
    depots: Mapping[str, Station],
    trucks: Sequence[TruckGroup],
) -> Instance:
    """`depots` are by their ids in `matrix`, the main depot first."""
    horizon = settings.horizon(night)
    owned = settings.owned_trucks(night.region)
    setup_h = settings.planning.setup_min / 60
    # A calendar day is planned with hindsight, so nobody waits for its plan.
    lead_h = settings.planning.lead_min / 60 if settings.planning.overnight else 0.0
    main_id, *other_ids = depots
    ids = [main_id, *clients["client_id"], *other_ids]
    main, *others = (_depot(name, station, setup_h) for name, station in depots.items())
    if not others and not main["recharge_kw"]:
        del main["id"]
    data = {
        "name": str(night),
        "horizon_h": [lead_h, horizon.hours(horizon.end_at)],
        "departure": settings.planning.departure_rule,
        "max_shift_h": settings.planning.shift_limit_h,
        "max_vehicles": settings.fleet.max_vehicles,
        "battery_usable": settings.fleet.battery_usable,
        "fuel_usable": settings.fleet.fuel_usable,
        "speed_mph": settings.roads.speed_mph,
        "costs": _prices(settings, capital_is_sunk=owned is not None),
        "vehicle_types": [_truck(settings, group, main_id) for group in trucks],
        "depot": main,
        "other_depots": others,
        "clients": [
            {
                "id": row["client_id"],
                **{key: row[key] for key in ("lat", "lon", "energy_kwh", "max_power_kw")},
                "window_h": [horizon.hours(row[f"window_{end}_at"]) for end in ("start", "end")],
                "setup_h": setup_h,
                "skip_usd": row.get("skip_usd"),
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


def _depot(depot_id: str, station: Station, setup_h: float) -> dict[str, Any]:
    as_given = station.model_dump(include={"lat", "lon", "recharge_kw"})
    return as_given | {"id": depot_id, "setup_h": setup_h if station.recharge_kw else 0.0}


def _truck(settings: Settings, group: TruckGroup, main_id: str) -> dict[str, Any]:
    truck = group.truck
    most = group.count
    as_given = {
        "power_kw",
        "battery_kwh",
        "recharge_kw",
        "fuel_gal",
        "fuel_gal_per_mi",
        "opex_usd_per_h",
    }
    return truck.model_dump(include=as_given) | {
        "name": group.name,
        "depots": None if group.depot_ids == (main_id,) else list(group.depot_ids),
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
    return {
        key: cells[key].fill_null(NO_ROAD).to_numpy().reshape(shape)
        for key in ("distance_mi", "travel_h")
    }
