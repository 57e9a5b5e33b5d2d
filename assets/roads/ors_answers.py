"""Reading OpenRouteService's answers, whose coordinates are [lon, lat]."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from assets.base.geo import METRES_PER_MI, great_circle_mi
from assets.roads.provider import Block, Point

Cells = list[list[float | None]]

_MILES_PER_UNIT = {"m": 1 / METRES_PER_MI, "km": 1000 / METRES_PER_MI, "mi": 1.0}
# Two points nearer than this may have been snapped to the same spot.
_SAME_SPOT_MI = 0.05
_SNAP_MI = 2.0


def miles_and_hours(answer: Any) -> tuple[Cells | None, Cells | None]:
    """Each is None if it was not asked for."""
    unit = ((answer.get("metadata") or {}).get("query") or {}).get("units", "m")
    return _scaled(answer.get("distances"), _MILES_PER_UNIT[unit]), _scaled(
        answer.get("durations"), 1 / 3600
    )


def read_block(answer: Any, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
    """Raises ValueError, or a lookup or type error, if the answer has the wrong shape."""
    miles, hours = miles_and_hours(answer)
    if miles is None or hours is None:
        raise ValueError("distances or durations are missing")
    starts = _snapped(answer.get("sources"), sources)
    ends = _snapped(answer.get("destinations"), goals)
    block = Block(unsnapped={p for p, at in (*starts.items(), *ends.items()) if at is None})
    for source, *rows in zip(sources, miles, hours, _straight_mi(starts, ends), strict=True):
        for goal, distance_mi, travel_h, straight_mi in zip(goals, *rows, strict=True):
            if distance_mi is None or travel_h is None or {source, goal} & block.unsnapped:
                block.drives[source, goal] = None
            elif _is_believable(distance_mi, travel_h, straight_mi):
                block.drives[source, goal] = (distance_mi, travel_h)
    return block


def read_shapes(answer: Any, stops: Sequence[Point]) -> list[list[Point]]:
    route = answer["features"][0]
    line = [(float(lat), float(lon)) for lon, lat, *_ in route["geometry"]["coordinates"]]
    marks = (route.get("properties") or {}).get("way_points") or []
    if len(marks) != len(stops):
        marks = [0]
        for stop in stops[1:-1]:
            marks.append(
                marks[-1] + int(great_circle_mi(*stop, *np.array(line[marks[-1] :]).T).argmin())
            )
        marks.append(len(line) - 1)
    return [line[first : last + 1] for first, last in pairwise(marks)]


def _scaled(rows: Any, factor: float) -> Cells | None:
    if rows is None:
        return None
    return [[None if cell is None else float(cell) * factor for cell in row] for row in rows]


def _snapped(entries: Any, points: Sequence[Point]) -> dict[Point, Point | None]:
    if entries is None:
        return dict(zip(points, points, strict=True))
    spots = (entry and (entry["location"][1], entry["location"][0]) for entry in entries)
    return dict(zip(points, spots, strict=True))


def _is_believable(distance_mi: float, travel_h: float, straight_mi: float) -> bool:
    """No road is much shorter than the straight line, or takes no time."""
    if not (0 <= distance_mi < math.inf and 0 <= travel_h < math.inf):
        return False
    return straight_mi < _SAME_SPOT_MI or (distance_mi > straight_mi / 4 and travel_h > 0)


def _straight_mi(starts: dict[Point, Point | None], ends: dict[Point, Point | None]) -> Any:
    """Between the snapped points, which lie within `_SNAP_MI` of the given ones."""
    given, snapped = (
        great_circle_mi(*np.array(first).T[:, :, None], *np.array(last).T)
        for first, last in (
            (list(starts), list(ends)),
            ([at or p for p, at in starts.items()], [at or p for p, at in ends.items()]),
        )
    )
    return np.maximum(np.minimum(given, snapped), given - 2 * _SNAP_MI).tolist()
