"""Accounting for every machine: each is in `clients` or in `excluded`, with its reason."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import polars as pl

from assets.base.stage import NightRun, Outputs
from assets.base.start import Row
from assets.base.tables import Table
from assets.clients.rest import waiting_ids
from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.machines.habits import wall
from assets.pairings.tables import PAIRINGS
from assets.pairings.trucks import TruckGroup
from assets.plans.documents import INSTANCE
from assets.results.reasons import for_owned_fleet
from assets.results.tables import CLIENTS, EXCLUDED
from assets.roads.tables import UNREACHABLE
from assets.sites.rules import Sites
from assets.sites.tables import CLIENT_SITES
from solver import Instance, Plan
from solver.model.pairings import CLOSED, pairings

# Reasons for which a machine that needs a charge goes without.
MISSED_REASONS = (
    "no_position",
    "no_window",
    "no_road",
    "no_compatible_vehicle",
    "site_closed",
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
        *_left_out(run, made[CANDIDATES].filter(is_left_out), made, plan, trucks),
    ]
    is_owned = run.settings.owned_trucks(run.night.region) is not None
    for row in excluded:
        if is_owned and row["reason"] == "unserved":
            row["detail"] = for_owned_fleet(row["detail"])
        if part_kwh := run.start.part_kwh.get(row["equipment_id"]):
            row["detail"] = f"It got {part_kwh:.1f} kWh before its truck was lost. {row['detail']}"
    charged = made[CANDIDATES].filter(~is_left_out)
    return {
        CLIENTS: CLIENTS.conform(
            charged.join(made[CLIENT_SITES], "client_id", "left", maintain_order="left")
        ),
        EXCLUDED: EXCLUDED.frame(excluded).sort("equipment_id"),
    }


def _left_out(
    run: NightRun, candidates: pl.DataFrame, made: Outputs, plan: Plan, trucks: Sequence[TruckGroup]
) -> list[dict[str, Any]]:
    causes = [
        *((name, "no_road", detail) for name, detail in made[UNREACHABLE].iter_rows()),
        *_incompatible(made[PAIRINGS], trucks),
        *_unserved(made[INSTANCE].instance, plan),
    ]
    site = {row["client_id"]: row for row in candidates.iter_rows(named=True)}
    sites = Sites(made)
    causes = [
        _by_gate(run, sites, site[name]) if CLOSED in detail else (name, reason, detail)
        for name, reason, detail in causes
        if name in site
    ]
    # An optional machine that no truck could visit is not missed: it can wait.
    causes = [
        (name, reason, detail)
        if site[name].get("skip_usd") is None
        else (name, "enough_charge", f"It can wait, and could not be charged tonight. {detail}")
        for name, reason, detail in causes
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


def _by_gate(run: NightRun, sites: Sites, row: Row) -> tuple[str, str, str]:
    def hours(start_at: datetime, end_at: datetime) -> str:
        start, end = (wall(at, run.region.zone) for at in (start_at, end_at))
        return f"from {start:%a %H:%M} to {end:%a %H:%M}"

    site = sites.at((row["lat"], row["lon"]))
    window = row["window_start_at"], row["window_end_at"]
    # The gate that shuts first after the window opens is the one that matters.
    spans = [span for span in site.closed if span[1] > window[0]]
    closed = " and ".join(hours(*span) for span in spans if span == spans[0] or span[0] < window[1])
    detail = (
        f"{site.name} is closed {closed}, and the machine is free {hours(*window)}. No truck can "
        "charge it in the open hours."
    )
    return row["client_id"], "site_closed", detail


def _unserved(instance: Instance, plan: Plan) -> Iterator[tuple[str, str, str]]:
    """Blames the gate if that is all which stops a truck on hand, as when one runs late."""
    gated = {client.id for client in instance.clients if client.closed_h}
    options = pairings(instance) if any(c.client_id in gated for c in plan.unserved) else []
    for client in plan.unserved:
        reasons = [option.reason for option in options if option.client_id == client.client_id]
        closed = (said for said in reasons if all(reasons) and said and CLOSED in said)
        yield client.client_id, "unserved", next(closed, client.reason)


def _incompatible(
    paired: pl.DataFrame, trucks: Sequence[TruckGroup]
) -> Iterator[tuple[str, str, str]]:
    """Gives the reason of the largest truck on hand that fits, which a dispatcher would try."""
    by_size = sorted(trucks, key=lambda g: (g.count > 0, g.truck.battery_kwh, g.truck.power_kw))
    hopeless = paired.filter(~pl.col("feasible").any().over("client_id"))
    for (name,), rows in hopeless.partition_by("client_id", as_dict=True).items():
        by_type = dict(rows.select("vehicle_type", "reason").rows())
        reasons = [by_type[group.truck.name] for group in reversed(by_size)]
        reason = min(reasons, key=lambda said: (CLOSED not in said, said.startswith("Barred:")))
        yield str(name), "no_compatible_vehicle", f"No truck type can charge it. {reason}"
