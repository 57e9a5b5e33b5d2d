"""Opening the road provider that the settings name."""

from assets.base.settings.roads import Roads
from assets.base.workspace import Workspace
from assets.roads.openrouteservice import OpenRouteService
from assets.roads.osm import Osm
from assets.roads.provider import Provider


def open_provider(workspace: Workspace, roads: Roads) -> Provider:
    return Osm(workspace, roads) if roads.provider == "osm" else OpenRouteService(roads)
