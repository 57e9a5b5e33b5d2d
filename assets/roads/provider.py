"""What a road provider does."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from assets.base.settings.roads import Roads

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
    """A source of real drives."""

    cache_key: str
    """Names all that an answer depends on: the provider, its server or map, and the truck."""
    former_key: str | None
    """The key under which version 0.1.0 cached drives, if those that it measured still hold."""

    def block(self, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
        """At most `TILE` squared cells, and at least one. May raise what `errors` defines."""

    def shapes(self, stops: Sequence[Point]) -> list[list[Point]]:
        """The road of each leg between consecutive stops."""


def rounded(roads: Roads, lat: float, lon: float) -> Point:
    return round(lat, roads.position_decimals), round(lon, roads.position_decimals)
