"""Running a job as the UI would launch it, and reading what it would then show."""

from orchestration.definitions import build_definitions
from orchestration.partitions import extend_partitions
from tests.support.workspaces import NIGHT

EVERY_ASSET = "__ASSET_JOB"


def launch(workspace, job_name, ops=None, night=NIGHT, **options):
    extend_partitions(workspace, night.plan_date)
    job = build_definitions(workspace.root).resolve_job_def(job_name)
    key = f"{night.plan_date}|{night.region}"
    return job.execute_in_process({"ops": ops or {}}, partition_key=key, **options)


def materialized(result):
    """The metadata of each asset that the run made, by its name."""
    events = result.get_asset_materialization_events()
    return {e.asset_key.to_user_string(): e.materialization.metadata for e in events}
