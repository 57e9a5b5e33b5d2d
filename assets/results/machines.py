"""Accounting for every machine: each is in `clients` or in `excluded`, with its reason."""

from collections.abc import Iterator, Sequence

import polars as pl

from assets.pairings.trucks import TruckGroup
from assets.results.tables import CLIENTS, EXCLUDED
from solver import Plan

# Reasons for which a machine that needs a charge goes without.
MISSED_REASONS = ("no_position", "no_window", "no_road", "no_compatible_vehicle", "unserved")


def clients_table(candidates: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    charged = {stop.client_id for route in plan.routes for stop in route.stops}
    return CLIENTS.conform(_among(candidates, charged))


def excluded_table(
    candidates: pl.DataFrame,
    set_aside: pl.DataFrame,
    unreachable: pl.DataFrame,
    pairings: pl.DataFrame,
    trucks: Sequence[TruckGroup],
    plan: Plan,
) -> pl.DataFrame:
    causes = [
        *((name, "no_road", detail) for name, detail in unreachable.iter_rows()),
        *_incompatible(pairings, trucks),
        *((client.client_id, "unserved", client.reason) for client in plan.unserved),
    ]
    site = {row["client_id"]: row for row in candidates.iter_rows(named=True)}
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
            f"It can wait. A visit tonight would save {client.skip_usd:,.2f} USD later, "
            "and the plan found no place for it that costs less.",
        )
        for client in plan.skipped
    ]
    later = EXCLUDED.frame(
        site[name] | {"equipment_id": name, "reason": reason, "detail": detail}
        for name, reason, detail in causes
    )
    return pl.concat([EXCLUDED.conform(set_aside), later]).sort("equipment_id")


def _among(candidates: pl.DataFrame, ids: set[str]) -> pl.DataFrame:
    return candidates.filter(
        pl.Series([name in ids for name in candidates["client_id"]], dtype=pl.Boolean)
    )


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
