"""What must hold of each table. Bad machines are already set aside, so a failure is a fault."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.geo import great_circle_mi
from assets.night import Horizon
from assets.results.route_tables import COSTS, FLEET, LEGS, ROUTES, STOPS
from assets.results.tables import CLIENTS, EXCLUDED, RUNS
from assets.tables import Table

HALF_CENT_USD = 0.005
# Sites this far apart cannot have been snapped to the same point of a road.
_APART_MI = 5.0
_SLACK = 1e-5
_FINITE = 1e8


@dataclass(frozen=True)
class Rule:
    """Every value of `column` is present, and within the bounds or else unique."""

    column: str
    meaning: str
    low: float | None = None
    high: float | None = None
    unique: bool = False


@dataclass(frozen=True)
class Suite:
    name: str
    rows: pl.DataFrame
    rules: tuple[Rule, ...]


def clients_suite(tables: Mapping[Table, pl.DataFrame], horizon: Horizon) -> Suite:
    rows = tables[CANDIDATES].with_columns(
        battery_share=pl.col("energy_kwh") / pl.col("battery_kwh"),
        opens_h=_hours(pl.col("window_start_at") - horizon.start_at),
        window_h=_hours(pl.col("window_end_at") - pl.col("window_start_at")),
        spare_h=_hours(horizon.end_at - pl.col("window_end_at")),
        set_aside=_count_in("client_id", tables[SET_ASIDE]["equipment_id"]),
    )
    rules = (
        Rule("client_id", "Each machine appears once.", unique=True),
        Rule("lat", "The site has a latitude.", -90, 90),
        Rule("lon", "The site has a longitude.", -180, 180),
        Rule("battery_share", "The demand is above zero and fits the battery.", 1e-12, 1 + _SLACK),
        Rule("max_power_kw", "The machine takes a charge.", 1e-12, _FINITE),
        Rule("opens_h", "The window opens within the horizon.", 0, _FINITE),
        Rule("window_h", "The window closes after it opens.", 1e-12, _FINITE),
        Rule("spare_h", "The window closes within the horizon.", 0, _FINITE),
        Rule("set_aside", "The machine is not also set aside.", 0, 0),
    )
    return Suite("clients", rows, rules)


def matrix_suite(matrix: pl.DataFrame, places: pl.DataFrame) -> Suite:
    """`places` are those that the matrix should join, so a missing cell shows as a null."""
    ends = [places.select(pl.all().name.prefix(f"{end}_")) for end in ("from", "to")]
    rows = ends[0].join(ends[1], how="cross")
    straight_mi = great_circle_mi(*rows.select("from_lat", "from_lon", "to_lat", "to_lon"))
    moves = (pl.col("distance_mi") > 0) & (pl.col("travel_h") > 0)
    rows = (
        rows.with_columns(straight_mi=pl.Series(straight_mi))
        .join(matrix, on=["from_id", "to_id"], how="full")
        .with_columns(
            copies=pl.len().over("from_id", "to_id"),
            false_zero=((pl.col("straight_mi") > _APART_MI) & ~moves).cast(pl.Int8),
            loop=((pl.col("from_id") == pl.col("to_id")) & moves).cast(pl.Int8),
            source_length=pl.col("source").str.len_chars(),
        )
    )
    rules = (
        Rule("distance_mi", "Every ordered pair of places has a distance.", 0, _FINITE),
        Rule("travel_h", "Every ordered pair of places has a time.", 0, _FINITE),
        Rule("straight_mi", "Every cell joins two of the night's places.", 0, _FINITE),
        Rule("copies", "Each pair appears once.", 1, 1),
        Rule("false_zero", "Places miles apart are not zero apart.", 0, 0),
        Rule("loop", "A place is no distance from itself.", 0, 0),
        Rule("source_length", "Every cell names its source.", 1, _FINITE),
    )
    return Suite("matrix", rows, rules)


def machines_suite(tables: Mapping[Table, pl.DataFrame]) -> Suite:
    """One row per machine that any table names."""
    stops, clients = tables[STOPS], tables[CLIENTS]
    known = pl.concat([tables[CANDIDATES]["client_id"], tables[SET_ASIDE]["equipment_id"]])
    listed = pl.concat([clients["client_id"], tables[EXCLUDED]["equipment_id"]])
    names = pl.concat([known, listed, stops["client_id"]]).unique().sort()
    visits = clients.join(stops, on="client_id", suffix="_given").select(
        "client_id",
        short_kwh=pl.col("energy_kwh") - pl.col("energy_kwh_given"),
        early_h=_hours(pl.max_horizontal("window_start_at", "arrive_at") - pl.col("start_at")),
        unpriced_late_h=_hours(pl.col("end_at") - pl.col("window_end_at")) - pl.col("lateness_h"),
    )
    rows = (
        names.to_frame("client_id")
        .with_columns(
            known=_count_in("client_id", known),
            listed=_count_in("client_id", listed),
            extra_visits=_count_in("client_id", stops["client_id"])
            - _count_in("client_id", clients["client_id"]),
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
        Rule("short_kwh", "The client gets its whole demand.", -_SLACK, _SLACK),
        Rule("early_h", "Charging waits for the truck and the window.", -_FINITE, _SLACK),
        Rule("unpriced_late_h", "Any lateness is recorded.", -_FINITE, _SLACK),
    )
    return Suite("machines", rows, rules)


def costs_suite(
    tables: Mapping[Table, pl.DataFrame], prices: Mapping[str, Any], plan_total_usd: float
) -> Suite:
    """One row of differences between `costs` and what the other tables and the prices give."""
    costs, routes, stops = tables[COSTS].sum().row(0, named=True), tables[ROUTES], tables[STOPS]
    parts = [c.name for c in COSTS.columns if c.name.endswith("_usd") and c.name != "total_usd"]
    claims = (
        ("total_usd", "its parts", sum(costs[part] for part in parts)),
        ("total_usd", "plan.json", plan_total_usd),
        ("total_usd", "routes", routes["total_usd"].sum()),
        ("total_usd", "runs", tables[RUNS]["objective_usd"].sum() + costs["energy_usd"]),
        ("travel_labor_usd", "legs", prices["labor_usd_per_h"] * tables[LEGS]["travel_h"].sum()),
        ("service_labor_usd", "routes", prices["labor_usd_per_h"] * routes["service_h"].sum()),
        ("waiting_usd", "stops", prices["waiting_usd_per_h"] * stops["waiting_h"].sum()),
        ("lateness_usd", "stops", (prices["lateness_usd_per_h"] or 0) * stops["lateness_h"].sum()),
        ("fuel_usd", "routes", prices["fuel_usd_per_gal"] * routes["fuel_gal"].sum()),
        ("energy_usd", "stops", prices["energy_usd_per_kwh"] * stops["energy_kwh"].sum()),
        ("capex_usd", "fleet", tables[FLEET]["capex_usd"].sum()),
    )
    differences, rules = {}, []
    for cost, other, expected_usd in claims:
        name = f"{cost} less {other}"
        differences[name] = [float(costs[cost] - expected_usd)]
        rules.append(Rule(name, f"{cost} agrees with {other}.", -HALF_CENT_USD, HALF_CENT_USD))
    return Suite("costs", pl.DataFrame(differences), tuple(rules))


def _hours(duration: pl.Expr) -> pl.Expr:
    return duration.dt.total_microseconds() / 3.6e9


def _count_in(column: str, values: pl.Series) -> pl.Expr:
    counts = dict(values.value_counts().iter_rows())
    return pl.col(column).replace_strict(counts, default=0, return_dtype=pl.Int64)
