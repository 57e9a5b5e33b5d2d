"""Watching the inbox, and posting what runs have found."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg

from assets.base.settings.load import load_settings
from assets.base.settings.running import Operations
from assets.base.workspace import Workspace
from assets.logs.assets import load_logs
from assets.logs.inbox import pending_files
from orchestration import jobs
from orchestration.alerts import queue_run_events
from orchestration.pulse import record_pulse
from orchestration.run_locks import fail_dead_runs
from orchestration.schedules import nightly_schedule
from orchestration.webhook import deliver

# How soon a message that the receiver did not take is tried again.
_RETRY_S = 300


def sensors(workspace: Workspace, operations: Operations) -> list[dg.SensorDefinition]:
    running = dg.DefaultSensorStatus.RUNNING
    interval_s = operations.sensor_interval_s

    @dg.sensor(
        job_name=jobs.LOAD_AND_PUBLISH, minimum_interval_seconds=interval_s, default_status=running
    )
    def inbox() -> dg.RunRequest | dg.SkipReason:
        """Loads new files once they have stopped changing. It never replans a night."""
        settings = load_settings(workspace)
        files = complete_files(
            pending_files(workspace, settings), settings.operations.inbox_quiet_s
        )
        if not files:
            return dg.SkipReason("No new file is complete.")
        # A file that cannot be read is tried again when it changes, or the settings do.
        state = repr((files, settings.logs.model_dump_json()))
        return dg.RunRequest(
            run_key=hashlib.sha256(state.encode()).hexdigest(),
            run_config={"ops": {load_logs.op.name: {"config": {"files": list(files)}}}},
        )

    @dg.sensor(minimum_interval_seconds=interval_s, default_status=running)
    def dead_runs(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Marks a run failed when its process has died, which frees its place in the queue."""
        if dead := fail_dead_runs(workspace, context.instance):
            deliver(workspace)
        return dg.SkipReason(f"{len(dead)} runs had died.")

    @dg.sensor(minimum_interval_seconds=interval_s, default_status=running)
    def pulse(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Lets `nightcharge status` see that the daemon is alive."""
        states = context.instance.all_instigator_state()
        off = {state.instigator_name for state in states if not state.is_running}
        settings = load_settings(workspace)
        names = {nightly_schedule(r, settings.planning).name: r.name for r in settings.regions}
        record_pulse(workspace, [region for name, region in names.items() if name in off])
        return dg.SkipReason("The daemon is alive.")

    def post(context: dg.RunStatusSensorContext) -> None:
        queue_run_events(workspace, context.instance, context.dagster_run.run_id)
        deliver(workspace)

    @dg.run_failure_sensor(minimum_interval_seconds=interval_s, default_status=running)
    def failure_webhook(context: dg.RunFailureSensorContext) -> None:
        """Posts each failed run to operations.webhook_url and operations.notify."""
        post(context)

    @dg.run_status_sensor(
        run_status=dg.DagsterRunStatus.SUCCESS,
        minimum_interval_seconds=interval_s,
        default_status=running,
    )
    def warning_webhook(context: dg.RunStatusSensorContext) -> None:
        """Posts what a good run has found, and calls operations.heartbeat_url."""
        post(context)

    @dg.sensor(minimum_interval_seconds=_RETRY_S, default_status=running)
    def webhook_retries() -> dg.SkipReason:
        """Posts again what a receiver has not taken."""
        return dg.SkipReason(f"{deliver(workspace)} messages are waiting.")

    return [inbox, dead_runs, pulse, failure_webhook, warning_webhook, webhook_retries]


def complete_files(paths: list[Path], quiet_s: float) -> dict[str, tuple[int, int]]:
    """The size and time of each file that has been still for long enough."""
    files = {}
    for path in sorted(paths):
        with suppress(FileNotFoundError):
            status = path.stat()
            # A copy may keep the original's time of writing, but not its time of change.
            if time.time() - status.st_ctime >= quiet_s:
                files[str(path)] = (status.st_size, status.st_ctime_ns)
    return files
