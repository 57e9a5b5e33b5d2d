"""The instance and its plan. They pass as JSON, so the solve can run on any machine."""

from typing import Any

import dagster as dg
import polars as pl

from assets.base.steps import tags
from assets.base.steps.context import DOCUMENTS_KEY, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.clients.tables import CANDIDATES
from assets.pairings.build import compatible_ids, instance_of
from assets.pairings.tables import PAIRINGS
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.request import SolveRequest, solve_requested
from assets.roads.tables import MATRIX
from solver import Plan

SOLVE_QUEUE = "solve"
DOCUMENTS = {"request": dg.AssetIn(INSTANCE.name), "plan": dg.AssetIn(PLAN.name)}
"""The inputs of a later step that needs both."""

_SHOWN = ("vehicle_type", "distance_mi", "travel_h", "energy_kwh", "depart_h", "return_h")
_PLOTTED = ("objective_usd", "lower_bound_usd", "gap", "total_usd", "solve_s")


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    sources = (CANDIDATES, MATRIX, PAIRINGS)
    instance_spec = table_spec(INSTANCE, "plans", (t.name for t in sources), nights, kind="json")
    plan_spec = table_spec(PLAN, "plans", [INSTANCE.name], nights, kind="python")

    @dg.multi_asset(specs=[instance_spec.with_io_manager_key(DOCUMENTS_KEY)], retry_policy=RETRIES)
    def write_instance(night_context: NightResource) -> dg.MaterializeResult[Any]:
        with sorting_faults():
            candidates, matrix, pairings = night_context.read(*sources).values()
            ids = compatible_ids(pairings)
            instance = instance_of(
                night_context.settings, night_context.night, candidates, matrix, ids
            )
            solving = night_context.settings.solver
            if solving.threads is None and tags.THREADS in night_context.run_tags:
                solving = solving.model_copy(
                    update={"threads": int(night_context.run_tags[tags.THREADS])}
                )
            ranked = candidates.select("client_id", "work_saved_kwh").drop_nulls()
            request = SolveRequest(instance, solving, dict(ranked.iter_rows())).to_dict()
        clients = pl.DataFrame(request["instance"]["clients"], infer_schema_length=None)
        return dg.MaterializeResult(value=request, metadata=rows_metadata(clients))

    @dg.multi_asset(
        specs=[plan_spec.with_io_manager_key(DOCUMENTS_KEY)],
        ins={"request": dg.AssetIn(INSTANCE.name)},
        op_tags={"dagster-celery/queue": SOLVE_QUEUE},
    )
    def solve(context: dg.AssetExecutionContext, request: Any) -> dg.MaterializeResult[Any]:
        with sorting_faults():
            plan = solve_requested(SolveRequest.from_dict(request), announcer(context))
        return dg.MaterializeResult(value=plan.to_dict(), metadata=_plan_metadata(plan))

    return [write_instance, solve]


def _plan_metadata(plan: Plan) -> dict[str, Any]:
    figures = {name: getattr(plan, name) for name in _PLOTTED}
    routes = pl.DataFrame(
        [
            {name: getattr(route, name) for name in _SHOWN} | {"stops": len(route.stops)}
            for route in plan.routes
        ]
    )
    return {
        **{name: float(value) for name, value in figures.items() if value is not None},
        **{name: getattr(plan, name) for name in ("status", "method", "backend")},
        "unserved": len(plan.unserved),
        **rows_metadata(routes),
    }
