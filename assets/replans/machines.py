"""Running the stages up to `clients` for a replan, without storing what they find."""

from datetime import UTC, datetime

from assets.activity.build import build_activity
from assets.activity.period import NightAt
from assets.activity.tables import ACTIVITY, NIGHT_INPUTS
from assets.base.settings.model import Settings
from assets.base.tables import Frames
from assets.base.workspace import Workspace
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, SET_ASIDE


def find_machines(workspace: Workspace, settings: Settings, night: NightAt) -> Frames:
    inputs = NIGHT_INPUTS.frame([{"logs_read_at": datetime.now(UTC)}])
    activity = build_activity(workspace, settings, night)
    found = build_clients(workspace, settings, night, activity)
    return {
        NIGHT_INPUTS: inputs,
        ACTIVITY: activity,
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: found.doubts,
        FEED_HEALTH: feed_health(workspace, settings, night, activity),
    }
