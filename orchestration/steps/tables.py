"""The steps that each turn one night's tables into the next: activity, clients, roads."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import dagster as dg
import polars as pl

from assets.activity.build import build_activity
from assets.activity.tables import ACTIVITY
from assets.clients.build import build_clients
from assets.clients.feed import feed_is_silent
from assets.clients.tables import CANDIDATES, DOUBTS, SET_ASIDE
from assets.logs.tables import RAW_LOGS
from assets.pairings.build import build_pairings
from assets.pairings.places import places
from assets.pairings.tables import PAIRINGS, ROAD_NOTES, UNREACHABLE
from assets.plans.tables import NIGHT_INPUTS
from assets.roads.build import build_matrix
from assets.roads.tables import MATRIX
from assets.tables import Table
from orchestration.faults import RETRIES, sorting_faults
from orchestration.resources import Desk
from orchestration.steps.metadata import rows_metadata, table_spec

Frames = Mapping[Table, pl.DataFrame]


def find_activity(desk: Desk) -> Frames:
    read_at = datetime.now(UTC)
    activity = build_activity(desk.workspace, desk.settings, desk.night)
    inputs = {
        "logs_read_at": read_at,
        "feed_silent": feed_is_silent(desk.settings, desk.night, activity),
    }
    return {ACTIVITY: activity, NIGHT_INPUTS: NIGHT_INPUTS.frame([inputs])}


def find_clients(desk: Desk) -> Frames:
    activity = desk.read(ACTIVITY)[ACTIVITY]
    found = build_clients(desk.workspace, desk.settings, desk.night, activity)
    return {CANDIDATES: found.candidates, SET_ASIDE: found.set_aside, DOUBTS: found.doubts}


def measure_roads(desk: Desk) -> Frames:
    sites = places(desk.settings.region(desk.night.region), desk.read(CANDIDATES)[CANDIDATES])
    roads = build_matrix(desk.workspace, desk.settings, sites)
    unreachable = ({"equipment_id": name, "detail": why} for name, why in roads.unreachable.items())
    return {
        MATRIX: roads.cells,
        UNREACHABLE: UNREACHABLE.frame(unreachable),
        ROAD_NOTES: ROAD_NOTES.frame({"note": note} for note in roads.warnings),
    }


def pair_trucks(desk: Desk) -> Frames:
    candidates, matrix = desk.read(CANDIDATES, MATRIX).values()
    return {PAIRINGS: build_pairings(desk.settings, desk.night, candidates, matrix)}


def table_steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    return [
        _step(find_activity, nights, "logs", [RAW_LOGS], [ACTIVITY]),
        _step(find_clients, nights, "clients", [ACTIVITY], [CANDIDATES, SET_ASIDE, DOUBTS]),
        _step(measure_roads, nights, "roads", [CANDIDATES], [MATRIX]),
        _step(pair_trucks, nights, "pairings", [CANDIDATES, MATRIX], [PAIRINGS]),
    ]


def materializations(frames: Frames, shown: Sequence[Table]) -> Iterator[dg.MaterializeResult[Any]]:
    for table in shown:
        yield dg.MaterializeResult(asset_key=table.name, metadata=rows_metadata(frames[table]))


def _step(
    build: Callable[[Desk], Frames],
    nights: dg.PartitionsDefinition,
    group: str,
    reads: Sequence[Table],
    writes: Sequence[Table],
) -> dg.AssetsDefinition:
    specs = [table_spec(table, group, (t.name for t in reads), nights) for table in writes]

    @dg.multi_asset(name=build.__name__, specs=specs, retry_policy=RETRIES)
    def step(desk: dg.ResourceParam[Desk]) -> Iterator[dg.MaterializeResult[Any]]:
        with sorting_faults():
            frames = build(desk)
            desk.write(frames)
        yield from materializations(frames, writes)

    return step
