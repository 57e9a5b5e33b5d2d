"""A night's Dagster steps: one for each of `STAGES`, and one that accepts the plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import dagster as dg
import polars as pl

from assets.base.stage import NightRun, Outputs, Stage
from assets.base.steps import tags
from assets.base.steps.checks import check_result
from assets.base.steps.context import DOCUMENTS_KEY, NightContext, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.base.tables import Table
from assets.pipeline import STAGES
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.request import SolveRequest, solve_requested
from assets.plans.stage import SOLVE_STAGE
from assets.publication.accept import accept_plan
from assets.publication.assets import ACCEPTED
from assets.results.tables import RUNS
from orchestration.lineage import check_specs, shown_tables, stage_specs
from solver import Plan

SOLVE_QUEUE = "solve"

# These pass as JSON and not through the warehouse, so that the solve can run on any machine.
_DOCUMENTS: dict[Table, Any] = {INSTANCE: SolveRequest, PLAN: Plan}
_SHOWN = ("vehicle_type", "distance_mi", "travel_h", "energy_kwh", "depart_h", "return_h")
_PLOTTED = ("objective_usd", "lower_bound_usd", "gap", "total_usd", "solve_s")

_Events = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]


def night_steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    steps = [_solve_step(nights) if s is SOLVE_STAGE else _stage_step(s, nights) for s in STAGES]
    return [*steps, _accept_step(nights)]


def _stage_step(stage: Stage, nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    """Stores all that the stage writes in one transaction, and then checks it."""
    checks = check_specs(stage, nights)

    @dg.multi_asset(
        name=stage.name,
        specs=_specs(stage, nights),
        ins=_document_inputs(stage.reads),
        check_specs=list(checks.values()),
        retry_policy=RETRIES,
    )
    def step(
        context: dg.AssetExecutionContext, night_context: NightResource, **documents: Any
    ) -> _Events:
        with sorting_faults():
            run = _night_run(context, night_context)
            given = _given(night_context, stage.reads, documents)
            built = stage.build(run, given)
            night_context.write({table: built[table] for table in stage.writes if table.nightly})
            made = {**given, **built}
            results = [check_result(check, spec, run, made) for check, spec in checks.items()]
        yield from (_materialization(table, built[table]) for table in shown_tables(stage))
        yield from results

    return step


def _solve_step(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    """Unlike the others it asks for no workspace, which its worker may not have."""

    @dg.multi_asset(
        name=SOLVE_STAGE.name,
        specs=_specs(SOLVE_STAGE, nights),
        ins=_document_inputs(SOLVE_STAGE.reads),
        op_tags={"dagster-celery/queue": SOLVE_QUEUE},
    )
    def step(context: dg.AssetExecutionContext, instance: Any) -> dg.MaterializeResult[Any]:
        with sorting_faults():
            request = SolveRequest.from_dict(instance)
            if request.solving.threads is None and tags.THREADS in context.run.tags:
                share = {"threads": int(context.run.tags[tags.THREADS])}
                request = replace(request, solving=request.solving.model_copy(update=share))
            plan = solve_requested(request, announcer(context))
        return _materialization(PLAN, plan)

    return step


def _accept_step(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    written = tuple(table for stage in STAGES for table in stage.writes)
    accepted = [table.name for table in written if table.published or table in _DOCUMENTS]

    @dg.multi_asset(
        specs=[table_spec(ACCEPTED, "publication", accepted, nights)],
        ins=_document_inputs(written),
        retry_policy=RETRIES,
    )
    def accept(
        context: dg.AssetExecutionContext, night_context: NightResource, **documents: Any
    ) -> _Events:
        with sorting_faults():
            made = _given(night_context, written, documents)
            accept_plan(_night_run(context, night_context), made)
        summary = ACCEPTED.frame([vars(night_context.night) | made[RUNS].row(0, named=True)])
        yield dg.MaterializeResult(metadata=rows_metadata(summary))

    return accept


def _specs(stage: Stage, nights: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    documents = {dg.AssetKey(table.name) for table in _DOCUMENTS}
    return [
        spec.with_io_manager_key(DOCUMENTS_KEY) if spec.key in documents else spec
        for spec in stage_specs(stage, nights)
    ]


def _document_inputs(tables: tuple[Table, ...]) -> dict[str, dg.AssetIn]:
    return {table.name: dg.AssetIn(table.name) for table in tables if table in _DOCUMENTS}


def _night_run(context: dg.AssetExecutionContext, night_context: NightContext) -> NightRun:
    return NightRun(
        night_context.workspace,
        night_context.settings,
        night_context.night,
        context.run.run_id,
        announcer(context),
    )


def _given(
    night_context: NightContext, tables: tuple[Table, ...], documents: Mapping[str, Any]
) -> Outputs:
    stored = night_context.read(*(table for table in tables if table.nightly))
    return stored | {
        table: kind.from_dict(documents[table.name])
        for table, kind in _DOCUMENTS.items()
        if table in tables
    }


def _materialization(table: Table, value: Any) -> dg.MaterializeResult[Any]:
    if table not in _DOCUMENTS:
        return dg.MaterializeResult(asset_key=table.name, metadata=rows_metadata(value))
    document = value.to_dict()
    if table is PLAN:
        metadata = _plan_metadata(value)
    else:
        clients = pl.DataFrame(document["instance"]["clients"], infer_schema_length=None)
        metadata = rows_metadata(clients)
    return dg.MaterializeResult(asset_key=table.name, value=document, metadata=metadata)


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
