"""All of one plan's result tables, from the stages before them."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.tables import Table
from assets.base.workspace import Workspace
from assets.clients.tables import CANDIDATES, FEED_HEALTH, SET_ASIDE
from assets.pairings.tables import PAIRINGS
from assets.pairings.trucks import truck_groups
from assets.results import machines, routes
from assets.results.route_tables import COSTS, DEPOTS, FLEET, LEGS, RECHARGES, ROUTES, STOPS
from assets.results.tables import CLIENTS, EXCLUDED, RUNS
from assets.roads.geometry import leg_geometries
from assets.roads.places import depots_by_id, places
from assets.roads.tables import MATRIX, ROAD_NOTES, UNREACHABLE
from solver import Instance, Plan, check_plan

SOURCES = (FEED_HEALTH, CANDIDATES, SET_ASIDE, MATRIX, UNREACHABLE, ROAD_NOTES, PAIRINGS)


def build_results(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    stages: Mapping[Table, pl.DataFrame],
    instance: Instance,
    plan: Plan,
    run_id: str,
) -> dict[Table, pl.DataFrame]:
    """`stages` holds the night's `SOURCES`. Every figure is the checker's, not the solver's."""
    region = settings.region(night.region)
    horizon = settings.horizon(night)
    candidates = stages[CANDIDATES]
    sites = places(region, candidates)
    depots = depots_by_id(region, candidates["client_id"])
    groups = truck_groups(settings, night.region, depots)
    plan = routes.in_catalogue_terms(check_plan(instance, plan), groups)
    trace = partial(leg_geometries, workspace, settings)
    return {
        RUNS: _runs_table(settings, night, stages, plan, sites["id"][0], run_id),
        CLIENTS: machines.clients_table(candidates, plan),
        EXCLUDED: machines.excluded_table(
            candidates, stages[SET_ASIDE], stages[UNREACHABLE], stages[PAIRINGS], groups, plan
        ),
        FLEET: routes.fleet_table(settings.fleet.types, plan),
        ROUTES: routes.routes_table(plan, horizon, depots),
        STOPS: routes.stops_table(plan, horizon),
        LEGS: routes.legs_table(plan, horizon, sites, stages[MATRIX], trace),
        COSTS: routes.costs_table(plan),
        DEPOTS: routes.depots_table(region, depots),
        RECHARGES: routes.recharges_table(plan, horizon, depots),
    }


def _runs_table(
    settings: Settings,
    night: Night,
    stages: Mapping[Table, pl.DataFrame],
    plan: Plan,
    depot_id: str,
    run_id: str,
) -> pl.DataFrame:
    region = settings.region(night.region)
    horizon = settings.horizon(night)
    drives = stages[MATRIX].filter(pl.col("from_id") != pl.col("to_id"))
    row = {
        "road_source": "+".join(sorted(set(drives["source"]))) or settings.roads.provider,
        "horizon": settings.planning.horizon,
        "horizon_start_at": horizon.start_at,
        "horizon_end_at": horizon.end_at,
        "timezone": region.timezone,
        "period_start": night.period_start,
        "depot_id": depot_id,
        "depot_name": region.depot_station.name,
        "depot_lat": region.depot_station.lat,
        "depot_lon": region.depot_station.lon,
        "owned_fleet": settings.owned_trucks(night.region) is not None,
        **stages[FEED_HEALTH].row(0, named=True),
        "notes": [*stages[ROAD_NOTES]["note"], *plan.notes],
        "settings": settings.model_dump_json(),
        "dagster_run_id": run_id,
        "planned_at": datetime.now(UTC),
        "nightcharge_version": version("nightcharge"),
        "skip_usd": plan.costs.skip_usd,
    }
    return RUNS.frame([vars(plan) | row])
