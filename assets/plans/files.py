"""The files in a plan's folder. Each is replaced in one step."""

from assets.night import Night
from assets.reports.plan_files import plan_documents
from assets.warehouse.queries import Connection
from assets.workspace import Workspace, remove_drafts, replacing


def write_plan_files(
    workspace: Workspace, results: Connection, night: Night, instance_json: str, plan_json: str
) -> None:
    folder = workspace.plan_dir(night)
    documents = {"instance.json": instance_json, "plan.json": plan_json}
    for name, text in (documents | plan_documents(results, night)).items():
        remove_drafts(folder / name)
        with replacing(folder / name) as draft:
            draft.write_text(text + "\n", encoding="utf-8")
