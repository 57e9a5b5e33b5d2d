"""The result tables that describe a plan as a whole, and account for every machine."""

import json
from dataclasses import replace

from assets.base.start import Row
from assets.base.tables import Column, Table
from assets.clients.tables import CANDIDATES, FEED_HEALTH, NEED_COLUMNS, REST_COLUMNS
from assets.results.route_tables import (
    BREAKS,
    COST_SHARES,
    COSTS,
    DEPOTS,
    FLEET,
    LEGS,
    RECHARGES,
    ROUTES,
    STOPS,
    WAYPOINTS,
)
from assets.sites.tables import CLIENT_SITES
from assets.yard.tables import SCHEDULE_TABLES

RUNS = Table(
    "runs",
    "One row per plan: how good it is, and how it was made.",
    (
        Column(
            "status",
            "VARCHAR",
            "optimal (proven within 0.01%), feasible, or partial (a machine is unserved).",
            ("plan.status",),
        ),
        Column(
            "objective_usd",
            "DOUBLE",
            "Cost without electricity, plus skip_usd.",
            ("plan.objective_usd",),
        ),
        Column(
            "lower_bound_usd",
            "DOUBLE",
            "No plan for instance.json that charges as many required machines has a lower "
            "objective; null if not computed.",
            ("plan.lower_bound_usd",),
        ),
        Column("gap", "DOUBLE", "Share (0 to 1) of the objective above the bound.", ("plan.gap",)),
        Column("method", "VARCHAR", "The solver's method.", ("plan.method",)),
        Column("backend", "VARCHAR", "gurobi, highs, or none.", ("plan.backend",)),
        Column(
            "road_source",
            "VARCHAR",
            "estimate, openrouteservice or osm; joined by + where cells differ.",
            ("matrix.source",),
        ),
        Column("solve_s", "DOUBLE", "The solver's time.", ("plan.solve_s",)),
        Column("horizon", "VARCHAR", "overnight or calendar_day."),
        Column(
            "horizon_start_at",
            "TIMESTAMPTZ",
            "When the night begins. Trucks wait out the lead time.",
        ),
        Column("horizon_end_at", "TIMESTAMPTZ", "Latest return."),
        Column("timezone", "VARCHAR", "IANA time zone of the region."),
        Column("period_start", "DATE", "For typical and peak, the first day of the period."),
        Column("depot_id", "VARCHAR", "The main depot's id. The table depots has them all."),
        Column("depot_name", "VARCHAR", "That station's name."),
        Column("depot_lat", "DOUBLE", "Its latitude."),
        Column("depot_lon", "DOUBLE", "Its longitude."),
        Column("owned_fleet", "BOOLEAN", "Whether only owned trucks were allowed, capital sunk."),
        *FEED_HEALTH.columns,
        Column(
            "notes",
            "VARCHAR[]",
            "Remarks from the road provider and the solver.",
            ("road_notes.note", "plan.notes"),
        ),
        Column("settings", "VARCHAR", "The settings used, as JSON, without secrets."),
        Column("dagster_run_id", "VARCHAR", "The Dagster run that made the plan."),
        Column("planned_at", "TIMESTAMPTZ", "When the plan was made."),
        Column("nightcharge_version", "VARCHAR", "The version that made it."),
        Column(
            "skip_usd",
            "DOUBLE",
            "What passing over optional machines adds to the objective. It is never paid.",
            ("plan.costs",),
        ),
        Column("setup_min", "DOUBLE", "The set-up time that was planned.", ("learned.value",)),
    ),
    nightly=True,
    published=True,
)

CLIENTS = Table(
    "clients",
    "One row per machine that the plan charges. Every other machine is in excluded.",
    (
        *(replace(c, sources=(f"candidates.{c.name}",)) for c in CANDIDATES.columns),
        replace(CLIENT_SITES.columns[1], sources=("client_sites.site",)),
    ),
    nightly=True,
    published=True,
    order_by=("client_id",),
)

EXCLUDED = Table(
    "excluded",
    "One row per machine of the region that the plan does not charge.",
    (
        Column(
            "equipment_id",
            "VARCHAR",
            "The machine.",
            ("set_aside.equipment_id", "candidates.client_id"),
        ),
        Column(
            "reason",
            "VARCHAR",
            "idle, outside_region, no_position, no_window, no_road, no_compatible_vehicle, "
            "site_closed, unserved, not_found, skipped, enough_charge or plugged_in.",
            ("set_aside.reason", "pairings.feasible", "plan.unserved"),
        ),
        Column(
            "detail",
            "VARCHAR",
            "A sentence on why.",
            ("set_aside.detail", "unreachable.detail", "pairings.reason", "plan.unserved"),
        ),
        Column("lat", "DOUBLE", "Its latitude, if known.", ("set_aside.lat", "candidates.lat")),
        Column("lon", "DOUBLE", "Its longitude, if known.", ("set_aside.lon", "candidates.lon")),
        *(
            replace(column, sources=(f"set_aside.{column.name}", f"candidates.{column.name}"))
            for column in (*NEED_COLUMNS, *REST_COLUMNS)
        ),
    ),
    nightly=True,
    published=True,
    order_by=("equipment_id",),
)

STALE_PLANS = Table(
    "stale_plans",
    "One row per plan and log file that came too late for it, or was unloaded, and per earlier "
    "plan that changed after its ledger was drawn up. Planning it again clears its rows.",
    (
        Column("file", "VARCHAR", "The late file, or the earlier plan's.", ("log_files.file",)),
        Column(
            "loaded_at", "TIMESTAMPTZ", "When it was loaded, or made.", ("log_files.loaded_at",)
        ),
        Column("late_rows", "BIGINT", "Its rows that the plan would have read."),
    ),
    nightly=True,
    published=True,
)

PLAN_TABLES = (
    RUNS,
    CLIENTS,
    EXCLUDED,
    FLEET,
    ROUTES,
    STOPS,
    LEGS,
    COSTS,
    DEPOTS,
    RECHARGES,
    WAYPOINTS,
    BREAKS,
    COST_SHARES,
    *SCHEDULE_TABLES,
)
TABLES = (*PLAN_TABLES, STALE_PLANS)


def setup_min_of(run: Row) -> float:
    """Of a row of `runs`. Earlier versions kept it only in the settings."""
    if run["setup_min"] is not None:
        return float(run["setup_min"])
    return float(json.loads(run["settings"])["planning"].get("setup_min", 0))
