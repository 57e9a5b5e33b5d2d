"""The Dagster instance that records a workspace's runs, for commands and the web UI alike."""

import hashlib
import os
import shutil
from importlib.resources import files
from pathlib import Path

import dagster as dg
import yaml

from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from nightcharge_common.files import replacing
from orchestration.dagster_internals import ConnectedEventLog

_SETTINGS = files("orchestration") / "dagster.yaml"
# What earlier releases put in a workspace. A file that its user has edited is left as it is.
_EARLIER_SETTINGS_SHA256 = ("ddcd73d4ce630a5039a4d0a4fcc6a1206a18c13ac16a0e8fac0a46e05c8aeabf",)


def dagster_home(workspace: Workspace) -> Path:
    """`DAGSTER_HOME` if that is set; otherwise the workspace's own, made on first use."""
    if given := os.environ.get("DAGSTER_HOME"):
        return Path(given).expanduser().absolute()
    home = workspace.state_dir() / "dagster"
    with lock(workspace, "dagster_home"):
        if not home.exists():
            _create(home)
        elif _is_outdated(home / "dagster.yaml"):
            with replacing(home / "dagster.yaml") as draft:
                draft.write_bytes(_SETTINGS.read_bytes())
    return home


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    home = dagster_home(workspace)
    if _chooses_storage(home / "dagster.yaml"):
        return dg.DagsterInstance.from_config(str(home))
    # Despite its name, this opens a lasting instance in the folder that it is given.
    return dg.DagsterInstance.local_temp(str(home), ConnectedEventLog.as_setting(home))


def _chooses_storage(path: Path) -> bool:
    settings = yaml.safe_load(path.read_bytes()) if path.exists() else None
    return any(key in (settings or ()) for key in ("storage", "event_log_storage"))


def _is_outdated(path: Path) -> bool:
    return (
        path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() in _EARLIER_SETTINGS_SHA256
    )


def _create(home: Path) -> None:
    """Dagster cannot open databases that it was killed while creating, so they move in whole."""
    draft = home.with_name("dagster.draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    (draft / "dagster.yaml").write_bytes(_SETTINGS.read_bytes())
    with dg.DagsterInstance.from_config(str(draft)) as instance:
        instance.get_runs(limit=1)
        instance.all_asset_keys()
        instance.all_instigator_state()
    draft.rename(home)
