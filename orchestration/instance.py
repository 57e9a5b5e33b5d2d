"""The Dagster instance that records a workspace's runs, for commands and the web UI alike."""

import os
import shutil
from importlib.resources import files
from pathlib import Path

import dagster as dg

from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace

CODE_LOCATION = "orchestration.definitions"
REPOSITORY = "__repository__"
REPOSITORY_TAGS = {".dagster/repository": f"{REPOSITORY}@{CODE_LOCATION}"}
"""Dagster files each of Nightcharge's runs under this tag."""


def dagster_home(workspace: Workspace) -> Path:
    """`DAGSTER_HOME` if that is set; otherwise the workspace's own, made on first use."""
    if given := os.environ.get("DAGSTER_HOME"):
        return Path(given).expanduser().absolute()
    home = workspace.state_dir() / "dagster"
    with lock(workspace, "dagster_home"):
        if not home.exists():
            _create(home)
    return home


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    return dg.DagsterInstance.from_config(str(dagster_home(workspace)))


def _create(home: Path) -> None:
    """Dagster cannot open databases that it was killed while creating, so they move in whole."""
    draft = home.with_name("dagster.draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    (draft / "dagster.yaml").write_bytes((files("orchestration") / "dagster.yaml").read_bytes())
    with dg.DagsterInstance.from_config(str(draft)) as instance:
        instance.get_runs(limit=1)
        instance.all_asset_keys()
        instance.all_instigator_state()
    draft.rename(home)
