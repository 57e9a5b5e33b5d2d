"""The workspace's Data Docs: each suite's latest result for each region, and recent failures.

Checks only leave a record. Drawing is slow, so it is done once, when results are published.
"""

import json
import time
from pathlib import Path
from typing import Any

from assets.base.night import Night
from assets.base.quality.validate import Validation, expectations_context
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from nightcharge_common.files import remove_drafts, replacing

KEPT_FAILURES = 20


def record_validation(workspace: Workspace, night: Night, validation: Validation) -> None:
    """Keeps a result for the next drawing of the Data Docs."""
    stem = f"failed.{time.time_ns()}" if validation.failures else f"latest.{night.region}"
    path = workspace.state_dir("validations", "new") / f"{stem}.{validation.suite}.json"
    with lock(workspace, "data_docs"):
        remove_drafts(path)
        with replacing(path) as draft:
            draft.write_text(json.dumps(validation.result), encoding="utf-8")


def build_data_docs(workspace: Workspace) -> None:
    """Draws what has been recorded since the last time."""
    new, drawn = (workspace.state_dir("validations", stage) for stage in ("new", "drawn"))
    with lock(workspace, "data_docs"):
        fresh = {path.name: path for path in new.glob("*.json")}
        if not fresh:
            return
        records = {path.name: path for path in drawn.glob("*.json")} | fresh
        for name in sorted(name for name in records if name.startswith("failed"))[:-KEPT_FAILURES]:
            records.pop(name).unlink()
        context = expectations_context(data_docs_sites={"nightcharge": _site(workspace)})
        keys = {name: _load(context, path) for name, path in records.items()}
        redraw = fresh if workspace.data_docs_index.exists() else keys
        context.build_data_docs(resource_identifiers=[keys[n] for n in redraw if n in keys])
        for name in fresh.keys() & records.keys():
            fresh[name].replace(drawn / name)


def _site(workspace: Workspace) -> dict[str, Any]:
    return {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {
            "class_name": "TupleFilesystemStoreBackend",
            "base_directory": str(workspace.data_docs_index.parent),
        },
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }


def _load(context: Any, path: Path) -> Any:
    from great_expectations.core import ExpectationSuiteValidationResultSchema, RunIdentifier
    from great_expectations.data_context.types import resource_identifiers as names

    result = ExpectationSuiteValidationResultSchema().loads(path.read_text(encoding="utf-8"))
    suite = result.meta["expectation_suite_name"]
    key = names.ValidationResultIdentifier(
        names.ExpectationSuiteIdentifier(suite), RunIdentifier(**result.meta["run_id"]), suite
    )
    context.validation_results_store.set(key, result)
    return key
