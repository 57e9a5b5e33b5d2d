"""Accounting for every machine: each is in `clients` or in `excluded`, with its reason."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from assets.base.stage import NightRun, Outputs
from assets.base.tables import Table
from assets.clients.rest import waiting_ids
from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.pairings.tables import PAIRINGS
from assets.pairings.trucks import TruckGroup
from assets.results.reasons import for_owned_fleet
from assets.results.tables import CLIENTS, EXCLUDED
from assets.roads.tables import UNREACHABLE
from solver import Plan

# Reasons for which a machine that needs a charge goes without.
MISSED_REASONS = (
    "no_position",
    "no_window",
    "no_road",
    "no_compatible_vehicle",
    "unserved",
    "not_found",
)


def machine_tables(
    run: NightRun, made: Outputs, plan: Plan, trucks: Sequence[TruckGroup]
) -> dict[Table, pl.DataFrame]:
    waiting = waiting_ids(made[CANDIDATES], run.start)
    left_out = waiting - {stop.client_id for route in plan.routes for stop in route.stops}
    is_left_out = pl.col("client_id").is_in(list(left_out))
    excluded = [
        *made[SET_ASIDE].to_dicts(),
        *_left_out(made[CANDIDATES].filter(is_left_out), made, plan, trucks),
    ]
    is_owned = run.settings.owned_trucks(run.night.region) is not None
    for row in excluded:
        if is_owned and row["reason"] == "unserved":
            row["detail"] = for_owned_fleet(row["detail"])
        if part_kwh := run.start.part_kwh.get(row["equipment_id"]):
            row["detail"] = f"It got {part_kwh:.1f} kWh before its truck was lost. {row['detail']}"
    return {
        CLIENTS: CLIENTS.conform(made[CANDIDATES].filter(~is_left_out)),
        EXCLUDED: EXCLUDED.frame(excluded).sort("equipment_id"),
    }


def _left_out(
    candidates: pl.DataFrame, made: Outputs, plan: Plan, trucks: Sequence[TruckGroup]
) -> list[dict[str, Any]]:
    causes = [
        *((name, "no_road", detail) for name, detail in made[UNREACHABLE].iter_rows()),
        *_incompatible(made[PAIRINGS], trucks),
        *((client.client_id, "unserved", client.reason) for client in plan.unserved),
    ]
    site = {row["client_id"]: row for row in candidates.iter_rows(named=True)}
    # An optional machine that no truck could visit is not missed: it can wait.
    causes = [
        (name, reason, detail)
        if site[name].get("skip_usd") is None
        else (name, "enough_charge", f"It can wait, and could not be charged tonight. {detail}")
        for name, reason, detail in causes
        if name in site
    ]
    causes += [
        (
            client.client_id,
            "enough_charge",
            f"It can wait. A visit tonight would save {site[client.client_id]['skip_usd']:,.2f} "
            "USD later, and the plan found no place for it that costs less.",
        )
        for client in plan.skipped
    ]
    return [
        site[name] | {"equipment_id": name, "reason": reason, "detail": detail}
        for name, reason, detail in causes
    ]


def _incompatible(
    pairings: pl.DataFrame, trucks: Sequence[TruckGroup]
) -> Iterator[tuple[str, str, str]]:
    """Gives the reason of the largest truck on hand, which is the one a dispatcher would try."""
    largest = max(trucks, key=lambda g: (g.count > 0, g.truck.battery_kwh, g.truck.power_kw)).truck
    hopeless = pairings.filter(
        ~pl.col("feasible").any().over("client_id"), pl.col("vehicle_type") == largest.name
    )
    for name, reason in hopeless.select("client_id", "reason").iter_rows():
        yield name, "no_compatible_vehicle", f"No truck type can charge it. {reason}"
