"""The files in a plan's folder, and a sizing's report. Each is replaced in one step."""

from pathlib import Path

from assets.base.night import Night
from assets.base.warehouse.nights import read_night
from assets.base.warehouse.queries import Connection
from assets.base.workspace import Workspace
from assets.reports.plan_files import plan_documents
from assets.reports.route_names import ROUTE_FILES
from assets.reports.sizing_report import sizing_document
from assets.sizing.tables import SIZING_TABLES
from nightcharge_common.files import remove_drafts, replacing


def write_plan_files(
    workspace: Workspace,
    results: Connection,
    night: Night,
    instance_json: str | None,
    plan_json: str | None,
) -> None:
    """A plan that was stored by an earlier release may lack the solver's two files."""
    solver_files = {"instance.json": instance_json, "plan.json": plan_json}
    documents = {name: text for name, text in solver_files.items() if text is not None}
    documents |= plan_documents(results, night)
    folder = workspace.plan_dir(night)
    # A driver must not find the route of a truck that an earlier plan sent out and this does not.
    remove_drafts(folder / ROUTE_FILES)
    for path in list(folder.glob(ROUTE_FILES)):
        if path.name not in documents:
            path.unlink(missing_ok=True)
    for name, text in documents.items():
        write_text(folder / name, text)


def write_sizing_report(
    workspace: Workspace, results: Connection, period: Night, *, is_synthetic: bool
) -> None:
    tables = {table: read_night(results, table, period) for table in SIZING_TABLES}
    report = sizing_document(period, tables, is_synthetic=is_synthetic)
    write_text(workspace.sizing_dir(period) / "report.html", report)


def write_text(path: Path, text: str) -> None:
    remove_drafts(path)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")
