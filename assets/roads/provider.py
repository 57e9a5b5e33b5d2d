"""What a road provider does, and opening the one that the settings name."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from assets.settings.roads import Roads
from assets.workspace import Workspace

Point = tuple[float, float]
"""Latitude, then longitude."""
Pair = tuple[Point, Point]
Drive = tuple[float, float]
"""Miles, then hours."""

TILE = 50


@dataclass
class Block:
    drives: dict[Pair, Drive | None] = field(default_factory=dict)
    """None where there is no route. A cell that cannot be believed is left out."""
    unsnapped: set[Point] = field(default_factory=set)
    """Points with no road near them."""


class Provider(Protocol):
    cache_key: str

    def block(self, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
        """At most `TILE` squared cells, and at least one. May raise what `errors` defines."""

    def shapes(self, stops: Sequence[Point]) -> list[list[Point]]:
        """The road of each leg between consecutive stops."""


def open_provider(workspace: Workspace, roads: Roads) -> Provider:
    if roads.provider == "osm":
        from assets.roads.osm import Osm

        return Osm(workspace, roads)
    from assets.roads.openrouteservice import OpenRouteService

    return OpenRouteService(roads)


def rounded(roads: Roads, lat: float, lon: float) -> Point:
    return round(lat, roads.position_decimals), round(lon, roads.position_decimals)
