"""A night's Dagster steps: one for each of `STAGES`, and one that accepts the plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import dagster as dg
import polars as pl

from assets.base.night import DAILY
from assets.base.stage import NightRun, Outputs, Stage
from assets.base.steps import tags
from assets.base.steps.checks import start_check
from assets.base.steps.context import DOCUMENTS_KEY, NightContext, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.base.tables import Table
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.nights import read_night
from assets.base.warehouse.queries import query
from assets.pipeline import STAGES
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.request import SolveRequest, solve_requested
from assets.plans.stage import SOLVE_STAGE
from assets.publication.accept import accept_plan
from assets.publication.assets import ACCEPTED, SCENARIOS
from assets.replans.tables import LOST_TRUCKS, REPLANS
from assets.results.route_tables import STOPS
from nightcharge_common.errors import InputError
from orchestration.lineage import PLANNED_CHARGES, check_specs, shown_tables, stage_specs
from solver import Plan

SOLVE_QUEUE = "solve"

# These pass as JSON and not through the warehouse, so that the solve can run on any machine.
_DOCUMENTS: dict[Table, Any] = {INSTANCE: SolveRequest, PLAN: Plan}
_SHOWN = ("vehicle_type", "distance_mi", "travel_h", "energy_kwh", "depart_h", "return_h")
_PLOTTED = ("objective_usd", "lower_bound_usd", "gap", "total_usd", "solve_s")
_NIGHTS_PLANS = "FROM published.runs WHERE region = $region AND plan_date = $plan_date"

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
            run = night_run(context, night_context)
            if stage is STAGES[0]:
                _protect_replan(context, run)
            given = _given(night_context, stage.reads, documents)
            built = stage.build(run, given)
            made = {**given, **built}
            started = [start_check(check, spec, run, made) for check, spec in checks.items()]
            night_context.write({table: built[table] for table in stage.writes if table.nightly})
        yield from (_materialization(table, built[table]) for table in shown_tables(stage))
        with sorting_faults():
            results = [result() for result in started]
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
        specs=[
            table_spec(ACCEPTED, "publication", accepted, nights).replace_attributes(
                skippable=True
            ),
            # Dagster skips what follows an asset that was not made, and a what-if is published too.
            table_spec(SCENARIOS, "publication", [ACCEPTED.name], nights),
        ],
        ins=_document_inputs(written),
        retry_policy=RETRIES,
    )
    def accept(
        context: dg.AssetExecutionContext, night_context: NightResource, **documents: Any
    ) -> _Events:
        with sorting_faults():
            run = night_run(context, night_context)
            _protect_replan(context, run)
            made = _given(night_context, written, documents)
            accept_plan(run, made)
            with open_warehouse(run.workspace) as connection:
                key = {"region": run.night.region, "plan_date": run.night.plan_date}
                plans = SCENARIOS.conform(query(connection, _NIGHTS_PLANS, key))
        if run.night.scenario == DAILY:
            report_table(context, run, PLANNED_CHARGES, PLANNED_CHARGES.conform(made[STOPS]))
            yield _materialization(ACCEPTED, plans.filter(scenario=DAILY))
        yield _materialization(SCENARIOS, plans)

    return accept


def _protect_replan(context: dg.AssetExecutionContext, run: NightRun) -> None:
    """A fresh plan would send out trucks that are lost, so it must be asked for."""
    # A run that is re-executed inherits the tag from before there was a replan.
    if context.run.tags.get(tags.AFRESH) == "true" and not context.run.parent_run_id:
        return
    with open_warehouse(run.workspace) as connection:
        if read_night(connection, REPLANS, run.night, "published").is_empty():
            return
        lost = read_night(connection, LOST_TRUCKS, run.night, "published")["vehicle_id"]
    without = f" without {', '.join(lost)}" if len(lost) else ""
    raise InputError(
        f"{run.night} has been replanned{without}, and that replan stands. To change it, run the "
        "job replan_night. To discard it and plan as if no truck had left or been lost, launch a "
        f"new run with the tag {tags.AFRESH} set to true, or use `nightcharge plan`."
    )


def _specs(stage: Stage, nights: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    documents = {dg.AssetKey(table.name) for table in _DOCUMENTS}
    return [
        spec.with_io_manager_key(DOCUMENTS_KEY) if spec.key in documents else spec
        for spec in stage_specs(stage, nights)
    ]


def _document_inputs(tables: tuple[Table, ...]) -> dict[str, dg.AssetIn]:
    return {table.name: dg.AssetIn(table.name) for table in tables if table in _DOCUMENTS}


def night_run(context: dg.AssetExecutionContext, night_context: NightContext) -> NightRun:
    return NightRun(
        night_context.workspace,
        night_context.settings,
        night_context.night,
        context.run.run_id,
        announcer(context),
    )


def report_table(
    context: dg.AssetExecutionContext, run: NightRun, table: Table, rows: pl.DataFrame
) -> None:
    """Tells Dagster of new rows in an asset that is not one of this step's own."""
    partition = tags.partition_key(run.night.region, run.night.plan_date)
    metadata = rows_metadata(rows)
    context.log_event(dg.AssetMaterialization(table.name, metadata=metadata, partition=partition))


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
