"""What the stations' schedule means for a plan's costs, its checks and its warnings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from assets.base.quality.suite import FINITE, Rule
from assets.base.stage import Outputs
from assets.results.route_tables import STOPS
from assets.results.trucks import Shift
from assets.yard.tables import YARD_LOAD, YARD_NEEDS, YARDS

_SLACK = 0.01


def has_tariff(tables: Outputs) -> bool:
    """With one, a plan pays for what its trucks draw. Without, it pays for what leaves them."""
    return bool(tables[YARDS]["tariff"].count())


def at_yard_prices(shifts: Sequence[Shift], tables: Outputs) -> list[Shift]:
    if not has_tariff(tables):
        return list(shifts)
    priced = []
    for shift in shifts:
        usd = math.fsum(tables[YARD_LOAD].filter(vehicle_id=shift.truck.vehicle_id)["energy_usd"])
        total_usd = shift.costs.total_usd - shift.costs.energy_usd + usd
        priced.append(
            shift._replace(costs=replace(shift.costs, energy_usd=usd, total_usd=total_usd))
        )
    return priced


def trucks_usd(tables: Outputs) -> float:
    return math.fsum(tables[YARD_LOAD].drop_nulls("vehicle_id")["energy_usd"])


def idle_usd(tables: Outputs, sent: Sequence[str]) -> float:
    """The energy of trucks that began the night short and are not `sent`, so is on no route."""
    if not has_tariff(tables):
        return 0.0
    return math.fsum(tables[YARD_LOAD].filter(~pl.col("vehicle_id").is_in(sent))["energy_usd"])


def power_rules(tables: Outputs) -> Iterator[tuple[Rule, float]]:
    """What must hold of the load, each with the figure that it is held against."""
    if tables[YARDS].is_empty():
        return
    load = tables[YARD_LOAD]
    hours = (pl.col("end_at") - pl.col("start_at")).dt.total_microseconds() / 3.6e9
    drawn_kwh = load.drop_nulls("vehicle_id").select((pl.col("kw") * hours).sum()).item()
    trucks = tables[YARD_NEEDS].drop_nulls("vehicle_id")
    lacked_kwh = (trucks["opening_short_kwh"] - trucks["short_kwh"]).sum()
    yield (
        Rule("unbalanced_kwh", "Trucks draw what left them, less what they lack.", -_SLACK, _SLACK),
        drawn_kwh - lacked_kwh - tables[STOPS]["truck_kwh"].sum(),
    )
    changes = pl.concat(
        load.select("depot_id", at=end, kw=sign * pl.col("kw"))
        for end, sign in (("start_at", 1), ("end_at", -1))
    )
    over_kw = (
        changes.join(tables[YARDS].select("depot_id", "site_kw"), "depot_id")
        .sort("at", "kw")
        .select((pl.col("kw").cum_sum().over("depot_id") - pl.col("site_kw")).max())
    )
    rule = Rule("over_site_kw", "No station draws more than its site_kw.", -FINITE, _SLACK)
    yield rule, over_kw.item() or 0.0
