"""Running the stages up to `clients` for a replan, without storing what they find."""

from datetime import UTC, datetime

from assets.activity.build import build_activity
from assets.activity.period import NightAt
from assets.activity.tables import ACTIVITY, NIGHT_INPUTS
from assets.base.settings.model import Settings
from assets.base.tables import Frames
from assets.base.workspace import Workspace
from assets.batteries.build import build_ledger, keeps_ledger
from assets.batteries.tables import TABLES as LEDGER_TABLES
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, SET_ASIDE
from assets.replans.charge import brought_forward
from assets.replans.standing import StandingPlan


def find_machines(
    workspace: Workspace, settings: Settings, night: NightAt, standing: StandingPlan
) -> Frames:
    """The ledger's tables stay at the night's first cut-off, where the next night takes them up."""
    inputs = NIGHT_INPUTS.frame([{"logs_read_at": datetime.now(UTC)}])
    is_kept, first = keeps_ledger(settings, night), standing.night
    at_first = build_activity(workspace, settings, first) if is_kept else ACTIVITY.frame()
    ledger = now = build_ledger(workspace, settings, first, at_first)
    activity = build_activity(workspace, settings, night)
    if is_kept:
        now = brought_forward(workspace, settings, night, ledger, activity, standing)
    found = build_clients(workspace, settings, night, activity, now)
    return {
        **dict(zip(LEDGER_TABLES, ledger, strict=True)),
        NIGHT_INPUTS: inputs,
        ACTIVITY: activity,
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: found.doubts,
        FEED_HEALTH: feed_health(workspace, settings, night, activity),
    }
