"""What must hold of a plan's result tables before it is accepted."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from assets.base.quality.suite import FINITE, SLACK, Rule, Suite, count_in, hours
from assets.base.tables import Table
from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.results.pauses import waiting_h
from assets.results.power import has_tariff, idle_usd, power_rules, trucks_usd
from assets.results.route_tables import (
    BREAKS,
    COST_SHARES,
    COSTS,
    FLEET,
    LEGS,
    RECHARGES,
    ROUTES,
    STOPS,
    WAYPOINTS,
)
from assets.results.tables import CLIENTS, EXCLUDED, RUNS

HALF_CENT_USD = 0.005


def machines_suite(tables: Mapping[Table, pl.DataFrame]) -> Suite:
    """One row per machine that any table names."""
    stops = _whole_charges(tables)
    clients = tables[CLIENTS]
    known = pl.concat([tables[CANDIDATES]["client_id"], tables[SET_ASIDE]["equipment_id"]])
    listed = pl.concat([clients["client_id"], tables[EXCLUDED]["equipment_id"]])
    names = pl.concat([known, listed, stops["client_id"]]).unique().sort()
    visits = clients.join(stops, on="client_id", suffix="_given").select(
        "client_id",
        short_kwh=pl.col("energy_kwh") - pl.col("energy_kwh_given"),
        early_h=hours(pl.max_horizontal("window_start_at", "arrive_at") - pl.col("start_at")),
        unpriced_late_h=hours(pl.col("end_at") - pl.col("window_end_at")) - pl.col("lateness_h"),
    )
    rows = (
        names.to_frame("client_id")
        .with_columns(
            known=count_in("client_id", known),
            listed=count_in("client_id", listed),
            extra_visits=count_in("client_id", stops["client_id"])
            - count_in("client_id", clients["client_id"]),
        )
        .join(visits, on="client_id", how="left")
        .with_columns(
            pl.when(pl.col("client_id").is_in(clients["client_id"].to_list()))
            .then(pl.col(name))
            .otherwise(0.0)
            .alias(name)
            for name in visits.columns[1:]
        )
    )
    rules = (
        Rule("known", "The machine comes from the logs.", 1, 1),
        Rule("listed", "The machine is once in clients or in excluded.", 1, 1),
        Rule("extra_visits", "Each client has one stop, and no other machine has any.", 0, 0),
        Rule("short_kwh", "The client gets its whole demand.", -SLACK, SLACK),
        Rule("early_h", "Charging waits for the truck and the window.", -FINITE, SLACK),
        Rule("unpriced_late_h", "Any lateness is recorded.", -FINITE, SLACK),
    )
    return Suite("machines", rows, rules)


def _whole_charges(tables: Mapping[Table, pl.DataFrame]) -> pl.DataFrame:
    """The stops, with each that was cut short counted as part of the machine's last one."""
    cut = tables[WAYPOINTS].select("vehicle_id", client_id="unfinished_id", is_cut=True)
    machine = pl.col("client_id")
    is_last = pl.col("start_at") == pl.col("start_at").max().over(machine)
    is_client = machine.is_in(tables[CLIENTS]["client_id"].to_list())
    return (
        tables[STOPS]
        .join(cut, ["vehicle_id", "client_id"], "left")
        .with_columns(pl.col("energy_kwh").sum().over(machine))
        .filter(pl.col("is_cut").is_null() | (is_last & is_client))
    )


def costs_suite(
    tables: Mapping[Table, pl.DataFrame], prices: Mapping[str, Any], plan_total_usd: float
) -> Suite:
    """One row of differences between `costs` and what the other tables and the prices give."""
    costs = tables[COSTS].sum().row(0, named=True)
    routes = tables[ROUTES]
    stops = tables[STOPS]
    parts = [c.name for c in COSTS.columns if c.name.endswith("_usd") and c.name != "total_usd"]
    runs = tables[RUNS]
    refills = tables[RECHARGES]
    spent_usd = (runs["objective_usd"] - runs["skip_usd"]).sum()
    refill_h = refills.select(hours(pl.col("end_at") - pl.col("start_at")).sum()).item()
    service_h, recharge_h = routes.select("service_h", "recharge_h").sum().row(0)
    waited_h = waiting_h(*(tables[t].to_dicts() for t in (STOPS, RECHARGES, WAYPOINTS, BREAKS)))
    energy = "stops", prices["energy_usd_per_kwh"] * stops["truck_kwh"].sum()
    if has_tariff(tables):
        energy = "yard_load", trucks_usd(tables)
    unsent_usd = idle_usd(tables, routes["vehicle_id"].to_list())
    claims = (
        ("total_usd", "its parts", sum(costs[part] for part in parts)),
        ("total_usd", "plan.json", plan_total_usd),
        ("total_usd", "routes", sum(routes["total_usd"]) + unsent_usd),
        ("total_usd", "cost_shares", sum(tables[COST_SHARES]["total_usd"]) + unsent_usd),
        ("total_usd", "runs", spent_usd + costs["energy_usd"]),
        ("travel_labor_usd", "legs", prices["labor_usd_per_h"] * tables[LEGS]["travel_h"].sum()),
        (
            "service_labor_usd",
            "routes",
            prices["labor_usd_per_h"] * (service_h + recharge_h),
        ),
        ("service_labor_usd", "recharges", prices["labor_usd_per_h"] * (service_h + refill_h)),
        ("waiting_usd", "stops", prices["waiting_usd_per_h"] * waited_h),
        ("lateness_usd", "stops", (prices["lateness_usd_per_h"] or 0) * stops["lateness_h"].sum()),
        ("fuel_usd", "routes", prices["fuel_usd_per_gal"] * routes["fuel_gal"].sum()),
        ("energy_usd", *energy),
        ("capex_usd", "fleet", tables[FLEET]["capex_usd"].sum()),
    )
    differences = {}
    rules = []
    for cost, other, expected_usd in claims:
        name = f"{cost} less {other}"
        differences[name] = [float(costs[cost] - expected_usd)]
        rules.append(Rule(name, f"{cost} agrees with {other}.", -HALF_CENT_USD, HALF_CENT_USD))
    for rule, value in power_rules(tables):
        differences[rule.column] = [value]
        rules.append(rule)
    return Suite("costs", pl.DataFrame(differences), tuple(rules))
