"""The `replan` asset. It is one step, so nothing of a replan is stored until all of it is."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl
from pydantic import Field

from assets.base.night import DAILY
from assets.base.stage import NightRun, Outputs
from assets.base.steps import tags
from assets.base.steps.checks import check_spec, start_check
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec, table_value
from assets.base.tables import Frames
from assets.logs.tables import RAW_LOGS
from assets.pipeline import STAGES
from assets.publication.accept import ACCEPTED_TABLES, accept_plan
from assets.publication.assets import ACCEPTED
from assets.replans import build
from assets.replans.standing import read_standing
from assets.replans.tables import CHANGES, REPLAN, REPLANS
from assets.reports.page import clock
from assets.results.route_tables import STOPS
from assets.results.tables import RUNS
from nightcharge_common.errors import InputError
from orchestration.lineage import PLANNED_CHARGES, asset_names
from orchestration.night_steps import night_run, report_table


class ReplanConfig(dg.Config):
    at: str = Field(
        default="now", description='A local time in the night such as "23:00", or an ISO instant.'
    )
    without: list[str] = Field(default=[], description="Ids of the trucks that do nothing more.")
    late: dict[str, float] = Field(default={}, description="Minutes behind its sheet, by truck.")
    missed: list[str] = Field(default=[], description="Machines that could not be charged.")


def replan_step(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    blocking = [(c, check_spec(c, REPLAN.name, nights)) for s in STAGES for c in s.checks]
    warnings = [(c, check_spec(c, REPLAN.name, nights)) for s in STAGES for c in s.warnings]

    @dg.multi_asset(
        specs=[table_spec(REPLAN, "replans", [ACCEPTED.name, RAW_LOGS.name], nights, None)],
        check_specs=[spec for _, spec in (*blocking, *warnings)],
        retry_policy=RETRIES,
        # Only then may a step give no result for its checks.
        can_subset=True,
    )
    def replan(
        context: dg.AssetExecutionContext, config: ReplanConfig, night_context: NightResource
    ) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        with sorting_faults():
            if night_context.scenario != DAILY:
                raise InputError("only a daily plan can be replanned: nobody drives a what-if")
            run = night_run(context, night_context)
            if not context.selected_asset_keys:
                return
            standing = read_standing(run.workspace, run.night).tables
        if not _is_asked_for(context, config, standing):
            # Dagster counts a backfill as failed if it leaves an asset unmade.
            note = {"note": "Nothing asked for a replan, so the plan stands as it was."}
            yield dg.MaterializeResult(metadata=note | rows_metadata(standing[CHANGES]))
            return
        with sorting_faults():
            run = build.replan_run(run, config.at, config.without, config.late, config.missed)
            made = build.replan(run)
            results = [start_check(check, spec, run, made)() for check, spec in blocking]
        if failed := [result for result in results if not result.passed]:
            yield from failed
            raise dg.Failure("the replan failed its checks", allow_retries=False)
        with sorting_faults():
            results += [start_check(check, spec, run, made)() for check, spec in warnings]
            accept_plan(run, made)
        for table, rows in _replaced_tables(run, made).items():
            report_table(context, run, table, rows)
        yield dg.MaterializeResult(metadata=_metadata(run, made))
        yield from results

    return replan


def _is_asked_for(
    context: dg.AssetExecutionContext, config: ReplanConfig, standing: Frames
) -> bool:
    """Materialising every asset comes here too, straight after the plan and with no news."""
    is_just_planned = standing[RUNS]["dagster_run_id"].item() == context.run.run_id
    return config != ReplanConfig() or not (is_just_planned or tags.BACKFILL in context.run.tags)


def _replaced_tables(run: NightRun, made: Outputs) -> Frames:
    """The night's other assets now hold the replan, and the UI should show them so."""
    assets = set(asset_names().values())
    summary = ACCEPTED.conform(
        made[RUNS].with_columns(
            region=pl.lit(run.night.region), plan_date=run.night.plan_date, scenario=pl.lit(DAILY)
        )
    )
    frames = {table: made[table] for table in ACCEPTED_TABLES if table.name in assets}
    return frames | {ACCEPTED: summary, PLANNED_CHARGES: PLANNED_CHARGES.conform(made[STOPS])}


def _metadata(run: NightRun, made: Outputs) -> dict[str, Any]:
    """What the dispatcher needs: whom to phone, what it costs, and where the sheets are."""
    zone = run.region.timezone
    latest = made[REPLANS].row(-1, named=True)
    calls = pl.DataFrame(
        [
            (call["vehicle_id"], clock(call["phone_by_at"], zone), call["change"], call["detail"])
            for call in made[CHANGES].iter_rows(named=True)
            if call["client_id"] is None
        ],
        schema=["truck", "phone by", "change", "say"],
        orient="row",
    )
    return {
        "calls": table_value(calls),
        "replanned_at": f"{clock(latest['replanned_at'], zone)}, {zone}",
        "extra_usd": round(latest["extra_usd"], 2),
        "run_sheets": dg.MetadataValue.path(run.workspace.plan_dir(run.night) / "run_sheets.html"),
        "dagster/row_count": made[CHANGES].height,
    }
