"""Applying `[operations.retention]`: once a day, from `serve` or after a command's plan."""

import logging
import sqlite3
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import duckdb

from assets.base.settings.load import load_settings
from assets.base.settings.running import Retention
from assets.base.warehouse.connection import compact, lock
from assets.base.workspace import Workspace
from assets.publication.pruning import prune_reports, prune_road_cache, prune_stages, remove_older
from nightcharge_common.errors import InputError
from orchestration.run_history import prune_runs

PRUNE = "prune"
_PRUNES_EVERY = timedelta(hours=20)
# Compacting copies the whole warehouse while runs wait. In between, new rows reuse freed blocks.
_COMPACTS_EVERY = timedelta(days=7)

log = logging.getLogger(__name__)


def prune(workspace: Workspace, instance: dg.DagsterInstance, now: datetime) -> str:
    """Removes what the settings let go, and says what that was."""
    settings = load_settings(workspace)
    kept = settings.operations.retention
    rows = runs = 0
    with lock(workspace, "prune"):
        if kept.reports_days:
            prune_reports(workspace, now - timedelta(kept.reports_days))
        if kept.stages_days:
            rows += prune_stages(workspace, now - timedelta(kept.stages_days))
        if kept.road_cache_days:
            rows += prune_road_cache(workspace, now - timedelta(kept.road_cache_days))
        if kept.runs_days:
            before = now - timedelta(kept.runs_days)
            runs = prune_runs(instance, before)
            remove_older(workspace.root.glob(".nightcharge/webhook/told/*"), before)
            remove_older(workspace.root.glob(".nightcharge/validations/*/*.json"), before)
            remove_older(workspace.data_docs_index.parent.glob("validations/**/*.html"), before)
        if rows and _is_due(_marker(workspace, "compacted"), kept, now - _COMPACTS_EVERY):
            compact(workspace)
            _marker(workspace, "compacted").write_text(kept.model_dump_json(), encoding="utf-8")
        _marker(workspace, "pruned").write_text(kept.model_dump_json(), encoding="utf-8")
    return f"Removed {runs:,} runs and {rows:,} working rows."


def prune_if_due(workspace: Workspace, instance: dg.DagsterInstance) -> None:
    """For commands, whose plan is made by now and must not fail over this."""
    try:
        if _wants_pruning(workspace):
            prune(workspace, instance, datetime.now(UTC))
    except (OSError, InputError, duckdb.Error, sqlite3.Error) as error:
        log.warning("Old files could not be removed: %s", error)


def retention_automation(workspace: Workspace) -> dg.Definitions:
    @dg.op
    def remove_old(context: dg.OpExecutionContext) -> None:
        context.log.info(prune(workspace, context.instance, datetime.now(UTC)))

    @dg.job(name=PRUNE, executor_def=dg.in_process_executor)
    def job() -> None:
        """Removes the old reports, working tables and runs that operations.retention lets go."""
        remove_old()

    @dg.schedule(
        job=job, cron_schedule="0 12 * * *", default_status=dg.DefaultScheduleStatus.RUNNING
    )
    def retention() -> dg.RunRequest | dg.SkipReason:
        """Prunes once a day, if operations.retention asks for it."""
        return dg.RunRequest() if _wants_pruning(workspace) else dg.SkipReason("Nothing is due.")

    return dg.Definitions(jobs=[job], schedules=[retention])


def _wants_pruning(workspace: Workspace) -> bool:
    kept = load_settings(workspace).operations.retention
    before = datetime.now(UTC) - _PRUNES_EVERY
    return kept != Retention() and _is_due(_marker(workspace, "pruned"), kept, before)


def _marker(workspace: Workspace, name: str) -> Path:
    return workspace.state_dir("retention") / name


def _is_due(marker: Path, kept: Retention, before: datetime) -> bool:
    """Whether it was last done before then, or under other settings."""
    return (
        not marker.exists()
        or marker.stat().st_mtime < before.timestamp()
        or marker.read_text(encoding="utf-8") != kept.model_dump_json()
    )
