"""The `activity` asset."""

from datetime import UTC, datetime

import dagster as dg

from assets.activity.build import build_activity
from assets.activity.tables import ACTIVITY, NIGHT_INPUTS
from assets.base.steps.context import NightContext
from assets.base.steps.tables import table_step
from assets.base.tables import Frames
from assets.logs.tables import RAW_LOGS


def find_activity(context: NightContext) -> Frames:
    """Notes the time first, so that logs which arrive meanwhile make the plan stale."""
    inputs = NIGHT_INPUTS.frame([{"logs_read_at": datetime.now(UTC)}])
    activity = build_activity(context.workspace, context.settings, context.night)
    return {ACTIVITY: activity, NIGHT_INPUTS: inputs}


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    return [table_step(find_activity, nights, "logs", [RAW_LOGS], [ACTIVITY])]
