"""The two stages that pose a night's problem and solve it."""

from assets.base.stage import NightRun, Outputs, Stage
from assets.clients.tables import CANDIDATES
from assets.pairings.build import compatible_ids, instance_of
from assets.pairings.tables import PAIRINGS
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.request import SolveRequest, solve_requested
from assets.roads.tables import MATRIX


def write_instance(run: NightRun, made: Outputs) -> Outputs:
    candidates = made[CANDIDATES]
    ids = compatible_ids(made[PAIRINGS])
    instance = instance_of(run.settings, run.night, candidates, made[MATRIX], ids)
    ranked = candidates.select("client_id", "work_saved_kwh").drop_nulls()
    return {INSTANCE: SolveRequest(instance, run.settings.solver, dict(ranked.iter_rows()))}


def solve(run: NightRun, made: Outputs) -> Outputs:
    return {PLAN: solve_requested(made[INSTANCE], run.announce)}


INSTANCE_STAGE = Stage(
    "plans", write_instance, reads=(CANDIDATES, MATRIX, PAIRINGS), writes=(INSTANCE,)
)
SOLVE_STAGE = Stage("plans", solve, reads=(INSTANCE,), writes=(PLAN,))
