"""Planning in this process, without Dagster, checks or reports: for benchmarks and tests."""

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.stage import NightRun, Outputs
from assets.base.warehouse.connection import keeping_warehouse
from assets.base.workspace import Workspace
from assets.logs.ingest import ingest
from assets.pipeline import run_stages
from assets.publication.accept import accept_plan


def plan_night(workspace: Workspace, night: Night) -> Outputs:
    """Loads what is new, plans, and accepts the plan."""
    with keeping_warehouse(workspace):
        ingest(workspace, load_settings(workspace))
        run = NightRun(workspace, load_settings(workspace, night.scenario), night, night.key)
        made = run_stages(run)
        accept_plan(run, made)
    return made
