"""The stage that finds each machine's work in the logs."""

from datetime import UTC, datetime

from assets.activity.build import build_activity
from assets.activity.tables import ACTIVITY, NIGHT_INPUTS
from assets.base.stage import NightRun, Outputs, Stage


def find_activity(run: NightRun, _: Outputs) -> Outputs:
    """Notes the time first, so that logs which arrive meanwhile make the plan stale."""
    inputs = NIGHT_INPUTS.frame([{"logs_read_at": datetime.now(UTC)}])
    return {NIGHT_INPUTS: inputs, ACTIVITY: build_activity(run.workspace, run.settings, run.seen)}


STAGE = Stage("logs", find_activity, reads=(), writes=(ACTIVITY, NIGHT_INPUTS))
