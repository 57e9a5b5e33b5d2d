"""One night's instance, made in memory, for work that weighs many nights without planning them."""

from assets.activity.build import build_activity
from assets.clients.build import build_clients
from assets.night import Night
from assets.pairings.build import instance_of
from assets.pairings.places import places
from assets.roads.build import build_matrix
from assets.settings.model import Settings
from assets.workspace import Workspace
from solver.instance import Instance


def night_instance(workspace: Workspace, settings: Settings, night: Night) -> Instance:
    """Every candidate that a road reaches, whether or not a truck suits it."""
    activity = build_activity(workspace, settings, night)
    candidates, _ = build_clients(workspace, settings, night, activity)
    roads = build_matrix(workspace, settings, places(settings.region(night.region), candidates))
    return instance_of(settings, night, candidates, roads.cells, roads.cells["from_id"])
