"""What a replan adds to a night's tables, and the copies that keep the plans it replaced."""

from assets.base.tables import Column, Table
from assets.results.route_tables import (
    BREAKS,
    COSTS,
    FLEET,
    LEGS,
    RECHARGES,
    ROUTES,
    STOPS,
    WAYPOINTS,
)
from assets.results.tables import CLIENTS, EXCLUDED, RUNS

_VEHICLE_ID = Column("vehicle_id", "VARCHAR", "The truck.")

REPLANS = Table(
    "replans",
    "One row per replan that led to the plan that stands. A plan made by `plan` has none.",
    (
        Column("replanned_at", "TIMESTAMPTZ", "The time in the night from which it planned anew."),
        Column("replaced_revision", "INTEGER", "The plan that it replaced, in replaced_runs."),
        Column("extra_usd", "DOUBLE", "What it added to the cost of the whole night."),
    ),
    nightly=True,
    published=True,
    order_by=("replaced_revision",),
)

LOST_TRUCKS = Table(
    "lost_trucks",
    "One row per truck that a replan took out of service. If it was out, its route ends there "
    "and then, and routes.return_at is lost_at.",
    (
        _VEHICLE_ID,
        Column("vehicle_type", "VARCHAR", "The truck type."),
        Column("depot_id", "VARCHAR", "The depot at which it is based."),
        Column("lost_at", "TIMESTAMPTZ", "When it was taken out of service."),
    ),
    nightly=True,
    published=True,
    order_by=("lost_at", "vehicle_id"),
)

MISSED_VISITS = Table(
    "missed_visits",
    "One row per visit that a replan was told gave nothing. It has no row in stops.",
    (
        Column("client_id", "VARCHAR", "The machine."),
        _VEHICLE_ID,
        Column("reported_at", "TIMESTAMPTZ", "The time of that replan."),
        Column("lat", "DOUBLE", "The latitude at which the plan had the machine."),
        Column("lon", "DOUBLE", "That longitude."),
        Column("override", "VARCHAR", "What overrides.csv then said of it; null if nothing."),
    ),
    nightly=True,
    published=True,
    order_by=("reported_at", "client_id"),
)

CHANGES = Table(
    "changes",
    "One row per truck, and per stop, that the latest replan changed, or whose call from an "
    "earlier one is still to be made. Trucks are in the order in which to phone their drivers.",
    (
        Column("position", "INTEGER", "The truck's place in that order, from 1."),
        _VEHICLE_ID,
        Column("client_id", "VARCHAR", "The stop's machine; null in the row of the truck itself."),
        Column(
            "change",
            "VARCHAR",
            "Of a truck: lost, new, cancelled or changed. Of a stop: added, dropped, new site, "
            "new amount, new order or new time.",
        ),
        Column("detail", "VARCHAR", "For a truck, what to tell its driver."),
        Column("phone_by_at", "TIMESTAMPTZ", "For a truck, when the old and new routes part."),
        Column(
            "since_revision",
            "INTEGER",
            "For a truck, the oldest plan in replaced_runs that its driver may still hold.",
        ),
    ),
    nightly=True,
    published=True,
    order_by=("position", "client_id", "change"),
)

UNSHOWN_CALLS = Table(
    "unshown_calls",
    "One row per call of a replan whose own run has not yet published it, so that nobody was told.",
    (_VEHICLE_ID,),
    nightly=True,
)

REPLAN = Table(
    "replan",
    "The night's daily plan, made again from a time within it and accepted in the old one's place. "
    "One row per change.",
    CHANGES.columns,
)
"""Describes the Dagster asset. It is no table of the warehouse."""

REPLAN_TABLES = (REPLANS, LOST_TRUCKS, MISSED_VISITS, CHANGES)

_REVISION = Column("revision", "INTEGER", "Which of the night's replaced plans it is, from 1.")
_KEPT = (RUNS, CLIENTS, EXCLUDED, FLEET, ROUTES, STOPS, LEGS, COSTS, RECHARGES, WAYPOINTS, BREAKS)

REPLACED = {
    table: Table(
        f"replaced_{table.name}",
        f"The rows of {table.name} of each plan that a replan replaced, and of each replan that "
        "`plan` replaced.",
        (_REVISION, *(Column(c.name, c.sql_type, c.comment) for c in table.columns)),
        nightly=True,
        published=True,
    )
    for table in _KEPT
}

TABLES = (*REPLAN_TABLES, UNSHOWN_CALLS, *REPLACED.values())
