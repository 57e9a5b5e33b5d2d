"""The shapes of the legs that a plan drives. A plan is never held up for want of them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.roads.cache import Cache
from assets.roads.errors import Refused, RoadServiceError
from assets.roads.provider import Pair, Point, Provider, rounded
from assets.roads.selection import open_provider
from assets.roads.tables import ROAD_SHAPES
from nightcharge_common.errors import InputError

_MOST_STOPS = 40


def leg_geometries(
    workspace: Workspace, settings: Settings, legs: Sequence[Pair]
) -> list[list[Point] | None]:
    roads = settings.roads
    if roads.provider == "estimate" or not roads.geometry or not legs:
        return [None] * len(legs)
    provider = open_provider(workspace, roads)
    pairs = [(rounded(roads, *start), rounded(roads, *end)) for start, end in legs]
    cache = Cache(workspace, ROAD_SHAPES, provider.cache_key, roads.cache_days)
    known = cache.among(point for pair in pairs for point in pair)
    with suppress(RoadServiceError, InputError):
        for stops in _chains([pair for pair in pairs if pair not in known and pair[0] != pair[1]]):
            for found in _in_parts(provider, stops):
                cache.add(found)
                known |= found
    return [json.loads(known[pair][0]) if pair in known else None for pair in pairs]


def _in_parts(provider: Provider, stops: Sequence[Point]) -> Iterator[dict[Pair, tuple[str]]]:
    """Halves a route that is refused, so that only a leg refused on its own goes without."""
    try:
        shapes = zip(pairwise(stops), provider.shapes(stops), strict=False)
    except Refused:
        if len(stops) > 2:
            middle = len(stops) // 2
            yield from _in_parts(provider, stops[: middle + 1])
            yield from _in_parts(provider, stops[middle:])
    else:
        yield {pair: (json.dumps(shape),) for pair, shape in shapes if len(shape) > 1}


def _chains(pairs: Sequence[Pair]) -> Iterator[list[Point]]:
    """Legs that follow one another take one request, which spares the quota."""
    stops: list[Point] = []
    for start, end in pairs:
        if stops and (stops[-1] != start or len(stops) == _MOST_STOPS or stops[-1] == stops[0]):
            yield stops
            stops = []
        stops += [end] if stops else [start, end]
    if stops:
        yield stops
