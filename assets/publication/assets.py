"""The assets that publish all that is accepted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import dagster as dg

from assets.base.quality import side_process
from assets.base.quality.data_docs import build_data_docs
from assets.base.steps import tags
from assets.base.steps.checks import warning_result
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.tables import NIGHT_COLUMNS, Column, Table
from assets.base.warehouse.queries import query
from assets.business.tables import BUSINESS_SUMMARY
from assets.logs.tables import RAW_LOGS
from assets.publication.case_files import write_case_files
from assets.publication.publish import publish
from assets.publication.results_file import open_results
from assets.replans.standing import mark_calls_shown
from assets.replans.tables import REPLAN
from assets.results.tables import RUNS
from assets.sizing.tables import SIZING


def _summary(name: str, comment: str, source: str) -> Table:
    shown = [c for c in RUNS.columns if c.name in ("status", "objective_usd", "gap")]
    columns = (replace(column, sources=(f"{source}.{column.name}",)) for column in shown)
    return Table(name, comment, (*NIGHT_COLUMNS, *columns))


ACCEPTED = _summary(
    "accepted_plan",
    "The daily plan's tables, copied whole to the warehouse's published schema once checked.",
    RUNS.name,
)
SCENARIOS = _summary(
    "accepted_scenarios",
    "All of the night's accepted plans: the daily one and its what-ifs. One row per scenario.",
    ACCEPTED.name,
)
PUBLISHED = _summary(
    "results_duckdb",
    "The analysts' file, replaced whole, and the files in plans/. One row per plan.",
    SCENARIOS.name,
)
_FOLDER = Column("folder", "VARCHAR", "Where its files are.")
_REPLAN_FILES = Table(
    "replan_files", "The replan in results.duckdb, and its report and run sheets.", (_FOLDER,)
)
_SIZING_FILES = Table(
    "sizing_files", "The sizing in results.duckdb, and its report. One row per sizing.", (_FOLDER,)
)
_CASE_FILES = Table(
    "business_case_files",
    "The published business case: its report and workbook.",
    (_FOLDER,),
)
_FILES_WRITTEN = dg.AssetCheckSpec(
    "files_are_written", asset=PUBLISHED.name, description="Every plan's folder is up to date."
)
_SIZING_PUBLISHED = dg.AssetCheckSpec(
    "sizing_is_published", asset=_SIZING_FILES.name, description="The sizing's report is written."
)

_Events = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]


# Sizings and replans have assets of their own. Were `results_duckdb` to depend on them, the UI
# would warn before every night's plan that they are missing.
@dg.multi_asset(
    specs=[table_spec(_SIZING_FILES, "sizing", [SIZING.name], None, None, kind="html")],
    check_specs=[_SIZING_PUBLISHED],
    retry_policy=RETRIES,
)
def publish_sizing(night_context: NightResource) -> _Events:
    workspace = night_context.workspace
    with sorting_faults():
        publication = publish(workspace)
    folders = (workspace.sizing_dir(p) for p in publication.written if p.period_start)
    rows = _SIZING_FILES.frame({"folder": str(folder)} for folder in folders)
    yield dg.MaterializeResult(metadata=rows_metadata(rows))
    faults = (
        f"The report of the sizing to {period} could not be written: {cause}"
        for period, cause in publication.failed.items()
        if period.period_start
    )
    yield warning_result(_SIZING_PUBLISHED, "\n".join(faults))


@dg.multi_asset(
    specs=[table_spec(_CASE_FILES, "business", [BUSINESS_SUMMARY.name], None, None, kind="html")],
    retry_policy=RETRIES,
)
def publish_business_case(
    context: dg.AssetExecutionContext, night_context: NightResource
) -> _Events:
    with sorting_faults():
        publish(night_context.workspace)
        folders = write_case_files(night_context.workspace, context.run.run_id)
    rows = _CASE_FILES.frame({"folder": str(folder)} for folder in folders)
    yield dg.MaterializeResult(metadata=rows_metadata(rows))


def replan_publisher(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    written = dg.AssetCheckSpec(
        _FILES_WRITTEN.name,
        asset=_REPLAN_FILES.name,
        description="The replan is published, with its run sheets.",
        partitions_def=nights,
    )

    @dg.multi_asset(
        specs=[table_spec(_REPLAN_FILES, "replans", [REPLAN.name], nights, None, kind="html")],
        check_specs=[written],
        retry_policy=RETRIES,
    )
    def publish_replan(night_context: NightResource) -> _Events:
        night = night_context.night
        with sorting_faults():
            cause = publish(night_context.workspace).failed.get(night)
        fault = cause and f"The files of {night} could not be written: {cause}"
        if not fault:
            mark_calls_shown(night_context.workspace, night)
            rows = _REPLAN_FILES.frame([{"folder": str(night_context.workspace.plan_dir(night))}])
            yield dg.MaterializeResult(metadata=rows_metadata(rows))
        yield warning_result(written, fault)
        if fault:
            raise dg.Failure(fault, allow_retries=False)

    return publish_replan


@dg.multi_asset(
    specs=[table_spec(PUBLISHED, "publication", [SCENARIOS.name, RAW_LOGS.name], None)],
    check_specs=[_FILES_WRITTEN],
    retry_policy=RETRIES,
)
def publish_results(night_context: NightResource) -> _Events:
    with sorting_faults():
        drawing = side_process.start(build_data_docs, night_context.workspace)
        publication = publish(night_context.workspace)
        with open_results(night_context.workspace) as results:
            plans = PUBLISHED.conform(query(results, "FROM runs ORDER BY planned_at DESC"))
        drawing()
    yield dg.MaterializeResult(
        metadata=rows_metadata(plans)
        | {
            "path": dg.MetadataValue.path(night_context.workspace.results_file),
            "data_docs": dg.MetadataValue.path(night_context.workspace.data_docs_index),
            "plans_written": len(publication.written),
        }
    )
    faults = {
        night: f"The files of {night} could not be written: {cause}"
        for night, cause in publication.failed.items()
    }
    yield warning_result(_FILES_WRITTEN, "\n".join(faults.values()))
    own = tags.tagged_night(night_context.run_tags)
    if own and (fault := faults.get(replace(own, period_start=None))):
        raise dg.Failure(fault, allow_retries=False)
