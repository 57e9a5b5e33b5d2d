"""One night through the pipeline's stages in this process, without Dagster, checks or reports."""

from datetime import UTC, datetime

import polars as pl

from assets.activity.build import build_activity
from assets.activity.tables import NIGHT_INPUTS
from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.tables import Table
from assets.base.workspace import Workspace
from assets.batteries.build import build_ledger
from assets.batteries.tables import TABLES as LEDGER_TABLES
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, OVERRIDES, SET_ASIDE
from assets.logs.ingest import ingest
from assets.pairings.build import build_pairings, compatible_ids, instance_of
from assets.pairings.tables import PAIRINGS
from assets.plans.request import solve_request, solve_requested
from assets.publication.accept import accept_plan
from assets.results.build import build_results
from assets.roads.build import build_matrix
from assets.roads.places import places
from assets.roads.tables import MATRIX, ROAD_NOTES, UNREACHABLE


def plan_night(workspace: Workspace, night: Night) -> dict[Table, pl.DataFrame]:
    """Loads what is new, plans, and accepts the plan. Returns the night's tables."""
    settings = load_settings(workspace, night.scenario)
    ingest(workspace, load_settings(workspace))
    activity = build_activity(workspace, settings, night)
    ledger = build_ledger(workspace, settings, night, activity)
    candidates, set_aside, doubts, overrides = build_clients(
        workspace, settings, night, activity, ledger
    )
    roads = build_matrix(workspace, settings, places(settings.region(night.region), candidates))
    pairings = build_pairings(settings, night, candidates, roads.cells)
    instance = instance_of(settings, night, candidates, roads.cells, compatible_ids(pairings))
    saved_kwh = dict(candidates.select("client_id", "work_saved_kwh").drop_nulls().iter_rows())
    plan = solve_requested(solve_request(instance, settings.solver, saved_kwh), lambda _: None)
    tables = dict(zip(LEDGER_TABLES, ledger, strict=True)) | {
        NIGHT_INPUTS: NIGHT_INPUTS.frame([{"logs_read_at": datetime.now(UTC)}]),
        CANDIDATES: candidates,
        SET_ASIDE: set_aside,
        DOUBTS: doubts,
        OVERRIDES: overrides,
        FEED_HEALTH: feed_health(workspace, settings, night, activity),
        MATRIX: roads.cells,
        UNREACHABLE: UNREACHABLE.frame(
            {"equipment_id": name, "detail": why} for name, why in roads.unreachable.items()
        ),
        ROAD_NOTES: ROAD_NOTES.frame(),
        PAIRINGS: pairings,
    }
    tables |= build_results(workspace, settings, night, tables, instance, plan, night.key)
    accept_plan(workspace, settings, night, tables, instance.to_dict(), plan.to_dict())
    return tables
