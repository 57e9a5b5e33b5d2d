"""Turning a night's tables and settings into the solver's instance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.base.night import Horizon, Night
from assets.base.settings.model import Settings
from assets.base.settings.regions import Station
from assets.base.start import Row
from assets.learning.curve import Charge, span_pct
from assets.learning.figures import Figures
from assets.pairings.trucks import TruckGroup
from assets.sites.rules import Sites
from solver.model.instance import NO_ROAD, Instance


def build_instance(
    settings: Settings,
    night: Night,
    clients: pl.DataFrame,
    matrix: pl.DataFrame,
    depots: Mapping[str, Station],
    trucks: Sequence[TruckGroup],
    figures: Figures,
    sites: Sites,
) -> Instance:
    """`depots` are by their ids in `matrix`, the main depot first."""
    horizon = settings.horizon(night)
    owned = settings.owned_trucks(night.region)
    setup_h = figures.setup_h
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
        "efficiency": figures.efficiency,
        **settings.planning.break_rule,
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
                **_site_keys(row, sites, trucks, horizon, setup_h),
                "skip_usd": row.get("skip_usd"),
                **_charge_hours(row, trucks, figures),
            }
            for row in clients.iter_rows(named=True)
        ],
        **_squares(matrix, ids, figures.drive_factor),
    }
    return Instance.from_dict(data, str(night))


def _site_keys(
    client: Row, sites: Sites, trucks: Sequence[TruckGroup], horizon: Horizon, setup_h: float
) -> dict[str, Any]:
    """At a named site the set-up is parking, which a truck does once for all the machines there."""
    site = sites.at((client["lat"], client["lon"]))
    if site.name is None:
        return {"setup_h": setup_h}
    closed = site.closed_to(client["window_end_at"], horizon.end_at)
    return {
        "site": site.name,
        "parking_h": site.setup_h(setup_h),
        "closed_h": [[horizon.hours(at) for at in span] for span in closed],
        "barred": sorted({g.truck.name for g in trucks if not site.admits(g.truck.name)}),
    }


def _charge_hours(client: Row, trucks: Sequence[TruckGroup], figures: Figures) -> dict[str, Any]:
    """Nothing where power is constant, as the solver then takes it to be."""
    kwh, battery_kwh, machine_kw = (
        client[k] for k in ("energy_kwh", "battery_kwh", "max_power_kw")
    )
    curve = figures.curve(client["client_id"], battery_kwh, machine_kw)
    if curve.is_ideal:
        return {}
    powers_kw = {group.truck.name: group.truck.power_kw for group in trucks}
    held_kwh = np.nan if client["ready_kwh"] is None else client["ready_kwh"]
    span = span_pct(kwh, battery_kwh, held_kwh)
    hours = curve.hours(Charge(kwh, *span, machine_kw, list(powers_kw.values())))
    return {"charge_h": dict(zip(powers_kw, hours.tolist(), strict=True))}


def _prices(settings: Settings, *, capital_is_sunk: bool) -> dict[str, Any]:
    prices = settings.costs.model_dump(exclude={"tariff"})
    if prices["lateness_usd_per_h"] == "forbidden":
        prices["lateness_usd_per_h"] = None
    return prices | {"capex_weight": 0.0} if capital_is_sunk else prices


def _depot(depot_id: str, station: Station, setup_h: float) -> dict[str, Any]:
    return station.model_dump(include={"lat", "lon"}) | {
        "id": depot_id,
        "recharge_kw": station.refill_kw,
        "setup_h": setup_h if station.recharge_kw else 0.0,
    }


def _truck(settings: Settings, group: TruckGroup, main_id: str) -> dict[str, Any]:
    truck = group.truck
    most = group.count
    as_given = {
        "power_kw",
        "recharge_kw",
        "fuel_gal",
        "fuel_gal_per_mi",
        "opex_usd_per_h",
    }
    # To the solver, a truck that is not full has a smaller battery.
    held_kwh = truck.battery_kwh - group.short_kwh / settings.fleet.battery_usable
    return truck.model_dump(include=as_given) | {
        "name": group.name,
        "battery_kwh": max(held_kwh, truck.battery_kwh / 1000),
        "model": None if group.name == truck.name else truck.name,
        "depots": None if group.depot_ids == (main_id,) else list(group.depot_ids),
        "capex_usd_per_day": truck.daily_capex_usd(settings.fleet.days_per_year),
        "min_count": 0 if group.vehicle_id else min(truck.min_count, most),
        "max_count": most,
    }


def _squares(
    matrix: pl.DataFrame, ids: list[str], drive_factor: float
) -> dict[str, NDArray[np.float64]]:
    """Without joins, which take far longer on so few rows: a sizing poses a thousand nights."""
    nodes = {name: node for node, name in enumerate(ids)}
    # The places that are not wanted share a last row and column, which are cut off.
    ends = tuple(
        [nodes.get(name, -1) for name in matrix[end].to_list()] for end in ("from_id", "to_id")
    )
    squares = {}
    for key, factor in (("distance_mi", 1), ("travel_h", drive_factor)):
        square = np.full((len(ids) + 1, len(ids) + 1), np.nan)
        square[ends] = np.nan_to_num(factor * matrix[key].to_numpy(), nan=NO_ROAD)
        squares[key] = square[:-1, :-1].copy()
    return squares
