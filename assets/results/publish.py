"""Publishing: a new `results.duckdb` in one step, then the files of newly accepted plans.

A plan stays in `unwritten_plans` until its files are written, so the next run finishes whatever
a killed one left.
"""

from dataclasses import dataclass
from typing import Any

from assets.night import Night
from assets.plans.files import write_plan_files
from assets.plans.tables import UNWRITTEN_PLANS
from assets.results.results_file import open_results, write_results
from assets.results.stale import stale_plans
from assets.warehouse.connection import lock, open_warehouse
from assets.warehouse.queries import query
from assets.workspace import Workspace, remove_drafts, replacing


@dataclass(frozen=True)
class Publication:
    written: list[Night]
    failed: dict[Night, str]
    """Plans that are in the tables, but whose files could not be written, and why."""


def publish(workspace: Workspace) -> Publication:
    with lock(workspace, "publish"):
        remove_drafts(workspace.results_file)
        with replacing(workspace.results_file) as draft, open_warehouse(workspace) as warehouse:
            stale_plans(warehouse)
            unwritten = query(warehouse, f"FROM {UNWRITTEN_PLANS.name} ORDER BY ALL").to_dicts()
            write_results(warehouse, draft)
        return _write_files(workspace, unwritten)


def _write_files(workspace: Workspace, unwritten: list[dict[str, Any]]) -> Publication:
    done: dict[Night, str] = {}
    failed: dict[Night, str] = {}
    with open_results(workspace) as results:
        for row in unwritten:
            night = Night(row["region"], row["plan_date"], row["scenario"])
            try:
                write_plan_files(workspace, results, night, row["instance_json"], row["plan_json"])
                done[night] = row["dagster_run_id"]
            except Exception as error:
                # One plan's folder or report must not hold back the others.
                failed[night] = f"{type(error).__name__}: {error}"
    if done:
        with open_warehouse(workspace) as warehouse:
            warehouse.execute(
                f"DELETE FROM {UNWRITTEN_PLANS.name} WHERE list_contains($runs, dagster_run_id)",
                {"runs": list(done.values())},
            )
    return Publication(list(done), failed)
