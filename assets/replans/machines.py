"""Running the stages up to `clients` for a replan, without storing what they find."""

from datetime import UTC, datetime

from assets.activity.build import build_activity
from assets.activity.tables import ACTIVITY, NIGHT_INPUTS
from assets.base.night import NightAt
from assets.base.settings.model import Settings
from assets.base.tables import Frames
from assets.base.workspace import Workspace
from assets.batteries.build import Ledger, build_ledger, keeps_ledger
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY, LEDGER_NOTES
from assets.batteries.tables import TABLES as LEDGER_TABLES
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.tables import CANDIDATES, DOUBTS, FEED_HEALTH, OVERRIDES, SET_ASIDE
from assets.replans.charge import brought_forward
from assets.replans.standing import StandingPlan
from assets.results.tables import STALE_PLANS

LEDGER_SOURCES = (BATTERIES, CHARGE_HISTORY, DOUBTS, STALE_PLANS)
"""What `find_machines` needs of the plan that stands, beyond its own tables."""


def find_machines(
    workspace: Workspace, settings: Settings, night: NightAt, standing: StandingPlan
) -> Frames:
    """The ledger's tables stay at the night's first cut-off, where the next night takes them up."""
    inputs = NIGHT_INPUTS.frame([{"logs_read_at": datetime.now(UTC)}])
    ledger = now = _first_ledger(workspace, settings, standing)
    activity = build_activity(workspace, settings, night)
    if ledger.batteries.height:
        now = brought_forward(workspace, settings, night, ledger, activity, standing)
    found = build_clients(workspace, settings, night, activity, now)
    return {
        **dict(zip(LEDGER_TABLES, ledger, strict=True)),
        NIGHT_INPUTS: inputs,
        ACTIVITY: activity,
        CANDIDATES: found.candidates,
        SET_ASIDE: found.set_aside,
        DOUBTS: found.doubts,
        OVERRIDES: found.overrides,
        FEED_HEALTH: feed_health(workspace, settings, night, activity),
    }


def _first_ledger(workspace: Workspace, settings: Settings, standing: StandingPlan) -> Ledger:
    """The published one unless it is stale, since drawing one up takes as long as all the rest."""
    tables = standing.tables
    night = standing.night
    if not keeps_ledger(settings, night):
        return build_ledger(workspace, settings, night, ACTIVITY.frame())
    if tables[BATTERIES].is_empty() or tables[STALE_PLANS].height:
        return build_ledger(workspace, settings, night, build_activity(workspace, settings, night))
    notes = LEDGER_NOTES.conform(tables[DOUBTS].filter(cause="ledger").select(note="detail"))
    return Ledger(tables[BATTERIES], tables[CHARGE_HISTORY], notes)
