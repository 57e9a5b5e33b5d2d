"""The `matrix` asset, and its check."""

import dagster as dg
import polars as pl

from assets.base.quality.suite import Suite
from assets.base.steps.checks import suite_spec, suite_step
from assets.base.steps.context import NightContext
from assets.base.steps.tables import table_step
from assets.base.tables import Frames
from assets.clients.tables import CANDIDATES
from assets.roads.build import build_matrix
from assets.roads.places import places
from assets.roads.suites import matrix_suite
from assets.roads.tables import MATRIX, ROAD_NOTES, UNREACHABLE


def measure_roads(context: NightContext) -> Frames:
    roads = build_matrix(context.workspace, context.settings, _places(context))
    unreachable = ({"equipment_id": name, "detail": why} for name, why in roads.unreachable.items())
    return {
        MATRIX: roads.cells,
        UNREACHABLE: UNREACHABLE.frame(unreachable),
        ROAD_NOTES: ROAD_NOTES.frame({"note": note} for note in roads.warnings),
    }


def check_matrix(context: NightContext) -> Suite:
    matrix, unreachable = context.read(MATRIX, UNREACHABLE).values()
    cut_off = unreachable.select(id="equipment_id")
    return matrix_suite(matrix, _places(context).join(cut_off, on="id", how="anti"))


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    whole = "Every pair of places has one sound cell."
    return [
        table_step(measure_roads, nights, "roads", [CANDIDATES], [MATRIX]),
        suite_step(check_matrix, suite_spec("matrix_is_whole", MATRIX, whole, nights)),
    ]


def _places(context: NightContext) -> pl.DataFrame:
    region = context.settings.region(context.night.region)
    return places(region, context.read(CANDIDATES)[CANDIDATES])
