"""The two stages that pose a night's problem and solve it."""

from assets.base.stage import NightRun, Outputs, Stage
from assets.clients.rest import waiting_ids, with_demand_left
from assets.clients.tables import CANDIDATES
from assets.pairings.build import compatible_ids, instance_of
from assets.pairings.tables import PAIRINGS
from assets.pairings.trucks import truck_groups
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.request import SolveRequest, solve_requested
from assets.plans.rest import own_types, rest_of_instance
from assets.roads.places import depots_by_id
from assets.roads.tables import MATRIX, TRUCK_DRIVES


def write_instance(run: NightRun, made: Outputs) -> Outputs:
    settings = run.settings
    ids = compatible_ids(made[PAIRINGS])
    ids = ids.filter(ids.is_in(list(waiting_ids(made[CANDIDATES], run.start))))
    candidates = with_demand_left(made[CANDIDATES], run.start)
    instance = instance_of(settings, run.night, candidates, made[MATRIX], ids)
    ranked = dict(candidates.select("client_id", "work_saved_kwh").drop_nulls().rows())
    if run.start.at is None:
        return {INSTANCE: SolveRequest(instance, settings.solver, ranked)}
    groups = truck_groups(
        settings, run.night.region, depots_by_id(run.region, candidates["client_id"])
    )
    instance = rest_of_instance(run, instance, groups, made[TRUCK_DRIVES])
    held = {
        name: [(stop["recharge_before"], stop["client_id"]) for stop in truck.ahead]
        for name, truck in own_types(run.start.trucks, groups).items()
    }
    change_usd = settings.planning.change_usd
    return {INSTANCE: SolveRequest(instance, settings.solver, ranked, held, change_usd)}


def solve(run: NightRun, made: Outputs) -> Outputs:
    return {PLAN: solve_requested(made[INSTANCE], run.announce)}


INSTANCE_STAGE = Stage(
    "plans", write_instance, reads=(CANDIDATES, MATRIX, TRUCK_DRIVES, PAIRINGS), writes=(INSTANCE,)
)
SOLVE_STAGE = Stage("plans", solve, reads=(INSTANCE,), writes=(PLAN,))
