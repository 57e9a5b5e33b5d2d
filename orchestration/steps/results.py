"""From a plan to result tables, to their acceptance, to the analysts' file."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import dagster as dg

from assets.logs.tables import RAW_LOGS
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.order import ordered_instance
from assets.plans.tables import NIGHT_INPUTS
from assets.quality.data_docs import build_data_docs
from assets.quality.examiner import examine
from assets.results.accept import ACCEPTED_TABLES, accept_plan
from assets.results.build import SOURCES, build_results
from assets.results.publish import publish
from assets.results.results_file import open_results
from assets.results.route_tables import FLEET
from assets.results.tables import PLAN_TABLES, RUNS
from assets.sizing.tables import SIZING
from assets.tables import NIGHT_COLUMNS, Table
from assets.warehouse.queries import query
from orchestration import tags
from orchestration.faults import RETRIES, sorting_faults
from orchestration.resources import Desk
from orchestration.steps.checks import warning_result
from orchestration.steps.metadata import rows_metadata, source_assets, table_spec
from orchestration.steps.tables import materializations
from solver import Plan

DOCUMENTS = {"order": dg.AssetIn(INSTANCE.name), "plan": dg.AssetIn(PLAN.name)}


def _summary(name: str, comment: str, source: str) -> Table:
    shown = [c for c in RUNS.columns if c.name in ("status", "objective_usd", "gap")]
    columns = (replace(column, sources=(f"{source}.{column.name}",)) for column in shown)
    return Table(name, comment, (*NIGHT_COLUMNS, *columns))


ACCEPTED = _summary(
    "accepted_plan",
    "The night's tables, copied whole to the warehouse's published schema once all checks pass.",
    RUNS.name,
)
PUBLISHED = _summary(
    "results_duckdb",
    "The analysts' file, replaced whole, and the files in plans/. One row per plan.",
    ACCEPTED.name,
)
_FILES_WRITTEN = dg.AssetCheckSpec(
    "files_are_written", asset=PUBLISHED.name, description="Every plan's folder is up to date."
)


def results_steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    reads = {table: source_assets(table) | {PLAN.name} for table in PLAN_TABLES}
    reads[FLEET].add(INSTANCE.name)
    accepts = [t.name for t in (*PLAN_TABLES, INSTANCE, PLAN)]

    @dg.multi_asset(
        specs=[table_spec(table, "results", sorted(reads[table]), nights) for table in PLAN_TABLES],
        ins=DOCUMENTS,
        retry_policy=RETRIES,
    )
    def tabulate(
        context: dg.AssetExecutionContext, desk: dg.ResourceParam[Desk], order: Any, plan: Any
    ) -> Iterator[dg.MaterializeResult[Any]]:
        with sorting_faults():
            frames = build_results(
                desk.workspace,
                desk.settings,
                desk.night,
                desk.read(*SOURCES),
                ordered_instance(order),
                Plan.from_dict(plan),
                context.run.run_id,
            )
            desk.write(frames)
        yield from materializations(frames, PLAN_TABLES)

    @dg.multi_asset(
        specs=[table_spec(ACCEPTED, "publication", accepts, nights)],
        ins=DOCUMENTS,
        retry_policy=RETRIES,
    )
    def accept(desk: dg.ResourceParam[Desk], order: Any, plan: Any) -> dg.MaterializeResult[Any]:
        with sorting_faults():
            frames = desk.read(*ACCEPTED_TABLES, NIGHT_INPUTS)
            accept_plan(desk.workspace, desk.settings, desk.night, frames, order["instance"], plan)
        summary = ACCEPTED.frame([vars(desk.night) | frames[RUNS].row(0, named=True)])
        return dg.MaterializeResult(metadata=rows_metadata(summary))

    return [tabulate, accept]


@dg.multi_asset(
    specs=[table_spec(PUBLISHED, "publication", [ACCEPTED.name, RAW_LOGS.name, SIZING.name], None)],
    check_specs=[_FILES_WRITTEN],
    retry_policy=RETRIES,
)
def publish_results(
    desk: dg.ResourceParam[Desk],
) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
    with sorting_faults(), ThreadPoolExecutor(1) as beside:
        drawing = beside.submit(examine, build_data_docs, desk.workspace)
        publication = publish(desk.workspace)
        with open_results(desk.workspace) as results:
            plans = PUBLISHED.conform(query(results, "FROM runs ORDER BY planned_at DESC"))
        drawing.result()
    yield dg.MaterializeResult(
        metadata=rows_metadata(plans)
        | {
            "path": dg.MetadataValue.path(desk.workspace.results_file),
            "data_docs": dg.MetadataValue.path(desk.workspace.data_docs_index),
            "plans_written": len(publication.written),
        }
    )
    faults = {
        night: f"The files of {night} could not be written: {cause}"
        for night, cause in publication.failed.items()
    }
    yield warning_result(_FILES_WRITTEN, "\n".join(faults.values()))
    own = tags.tagged_night(desk.run_tags)
    if own and (fault := faults.get(replace(own, period_start=None))):
        raise dg.Failure(fault, allow_retries=False)
