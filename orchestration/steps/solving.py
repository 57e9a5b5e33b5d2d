"""The instance and its plan. They pass by hand-over, so the solve can run on any machine."""

from typing import Any

import dagster as dg
import polars as pl

from assets.clients.tables import CANDIDATES
from assets.pairings.build import compatible_ids, instance_of
from assets.pairings.tables import PAIRINGS
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.order import solve_order, write_order
from assets.results.route_tables import ROUTES
from assets.roads.tables import MATRIX
from orchestration import tags
from orchestration.faults import RETRIES, sorting_faults
from orchestration.progress import announcer
from orchestration.resources import Desk
from orchestration.steps.metadata import rows_metadata, table_spec
from solver import Plan

SOLVE_QUEUE = "solve"
_PLOTTED = ("objective_usd", "lower_bound_usd", "gap", "total_usd", "solve_s")


def solving_steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    sources = (CANDIDATES, MATRIX, PAIRINGS)
    instance_spec = table_spec(INSTANCE, "plans", (t.name for t in sources), nights, kind="json")
    plan_spec = table_spec(PLAN, "plans", [INSTANCE.name], nights, kind="python")

    @dg.multi_asset(specs=[instance_spec.with_io_manager_key("hand_over")], retry_policy=RETRIES)
    def write_instance(desk: dg.ResourceParam[Desk]) -> dg.MaterializeResult[Any]:
        with sorting_faults():
            candidates, matrix, pairings = desk.read(*sources).values()
            ids = compatible_ids(pairings)
            instance = instance_of(desk.settings, desk.night, candidates, matrix, ids)
            solving = desk.settings.solver
            if solving.threads is None and tags.THREADS in desk.run_tags:
                solving = solving.model_copy(update={"threads": int(desk.run_tags[tags.THREADS])})
            order = write_order(instance, solving)
        clients = pl.DataFrame(order["instance"]["clients"])
        return dg.MaterializeResult(value=order, metadata=rows_metadata(clients))

    @dg.multi_asset(
        specs=[plan_spec.with_io_manager_key("hand_over")],
        ins={"order": dg.AssetIn(INSTANCE.name)},
        op_tags={"dagster-celery/queue": SOLVE_QUEUE},
    )
    def solve(context: dg.AssetExecutionContext, order: Any) -> dg.MaterializeResult[Any]:
        announce, problem = announcer(context), order["instance"]
        announce(f"Solving {problem['name']}: {len(problem['clients'])} machines")
        with sorting_faults():
            plan = solve_order(order, announce)
        return dg.MaterializeResult(value=plan.to_dict(), metadata=_plan_metadata(plan))

    return [write_instance, solve]


def _plan_metadata(plan: Plan) -> dict[str, Any]:
    figures = {name: getattr(plan, name) for name in _PLOTTED}
    routes = ROUTES.frame(vars(route) | {"stops": len(route.stops)} for route in plan.routes)
    return {
        **{name: float(value) for name, value in figures.items() if value is not None},
        **{name: getattr(plan, name) for name in ("status", "method", "backend")},
        "unserved": len(plan.unserved),
        **rows_metadata(routes.drop("depart_at", "return_at", "total_usd")),
    }
