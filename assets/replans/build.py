"""A replan: the night's own stages from a later start, and what they change for the drivers."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import polars as pl

from assets.base.stage import NightRun, Outputs
from assets.base.start import Start
from assets.base.tables import Frames
from assets.pipeline import run_stages
from assets.replans.changes import changes_table
from assets.replans.request import newly_lost, night_at
from assets.replans.standing import StandingPlan, read_standing, require_same_night
from assets.replans.tables import CHANGES, LOST_TRUCKS, REPLANS
from assets.replans.trucks import trucks_at
from assets.results.route_tables import COSTS
from assets.results.tables import EXCLUDED


def replan_run(run: NightRun, time: str, without: Sequence[str] = ()) -> NightRun:
    """`run`, started at that time without those trucks. Both are as the dispatcher typed them."""
    return started(run, read_standing(run.workspace, run.night), time, without)


def started(run: NightRun, standing: StandingPlan, time: str, without: Sequence[str]) -> NightRun:
    require_same_night(standing, run.settings)
    at = night_at(run.settings, standing, time).at
    ready_at = at + timedelta(minutes=run.settings.planning.lead_min)
    lost = newly_lost(standing, without)
    rows = (route | {"lost_at": at} for route in standing.routes if route["vehicle_id"] in lost)
    all_lost = pl.concat([standing.tables[LOST_TRUCKS], LOST_TRUCKS.frame(rows)])
    start = Start(
        at=at,
        trucks=trucks_at(standing, at, ready_at, lost),
        used_ids=standing.used_ids,
        clients=standing.clients,
        excluded={row["equipment_id"]: row for row in standing.tables[EXCLUDED].to_dicts()},
        tables={**standing.tables, LOST_TRUCKS: all_lost},
    )
    return replace(run, start=start)


def replan(run: NightRun, given: Outputs | None = None) -> Outputs:
    """All that the stages make of the whole night, and a replan's own tables. Nothing is stored."""
    made = run_stages(run, given)
    return {**made, **_replan_tables(run, made)}


def _replan_tables(run: NightRun, made: Outputs) -> Frames:
    at = run.start.at
    assert at is not None
    standing = StandingPlan(run.night, run.start.tables)
    old = standing.tables
    row = {
        "replanned_at": at,
        "replaced_revision": standing.revision,
        "extra_usd": made[COSTS]["total_usd"].item() - old[COSTS]["total_usd"].item(),
    }
    return {
        REPLANS: pl.concat([old[REPLANS], REPLANS.frame([row])]),
        LOST_TRUCKS: old[LOST_TRUCKS],
        CHANGES: changes_table(standing, made, at, run.region.zone),
    }
