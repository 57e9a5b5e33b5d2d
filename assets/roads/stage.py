"""The stage that measures the drives between a night's places."""

from assets.base.quality.suite import Suite
from assets.base.stage import BlockingCheck, NightRun, Outputs, Stage
from assets.clients.tables import CANDIDATES
from assets.roads.places import places
from assets.roads.suites import matrix_suite
from assets.roads.tables import MATRIX, ROAD_NOTES, TRUCK_DRIVES, UNREACHABLE
from assets.roads.trucks import measure_drives


def measure_roads(run: NightRun, made: Outputs) -> Outputs:
    sites = places(run.region, made[CANDIDATES])
    roads, drives = measure_drives(run.workspace, run.settings, sites, run.start.trucks)
    unreachable = ({"equipment_id": name, "detail": why} for name, why in roads.unreachable.items())
    return {
        MATRIX: roads.cells,
        TRUCK_DRIVES: drives,
        UNREACHABLE: UNREACHABLE.frame(unreachable),
        ROAD_NOTES: ROAD_NOTES.frame({"note": note} for note in roads.warnings),
    }


def check_matrix(run: NightRun, made: Outputs) -> Suite:
    cut_off = made[UNREACHABLE].select(id="equipment_id")
    reached = places(run.region, made[CANDIDATES]).join(cut_off, on="id", how="anti")
    return matrix_suite(made[MATRIX], reached)


STAGE = Stage(
    "roads",
    measure_roads,
    reads=(CANDIDATES,),
    writes=(MATRIX, TRUCK_DRIVES, UNREACHABLE, ROAD_NOTES),
    checks=(
        BlockingCheck(
            "matrix_is_whole", MATRIX, "Every pair of places has one sound cell.", check_matrix
        ),
    ),
)
