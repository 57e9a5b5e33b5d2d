"""Weather as a frame with a row for each hour, whatever stretches its source gives."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import polars as pl

from assets.weather.tables import WEATHER

_HOUR_S = 3600


class Stretch(NamedTuple):
    start_at: datetime
    end_at: datetime
    value: float


def by_hour(temperatures: Iterable[Stretch], snowfalls: Iterable[Stretch]) -> pl.DataFrame:
    """A temperature holds all through its stretch, and snow is spread evenly over its own."""
    degrees = defaultdict[int, list[float]](list)
    snow_cm = defaultdict[int, float](float)
    for stretch in temperatures:
        for hour in _hours(stretch):
            degrees[hour].append(stretch.value)
    for stretch in snowfalls:
        for hour in (hours := _hours(stretch)):
            snow_cm[hour] += stretch.value / len(hours)
    return WEATHER.frame(
        {
            "hour_at": datetime.fromtimestamp(hour * _HOUR_S, UTC),
            "temperature_c": sum(seen) / len(seen) if (seen := degrees.get(hour)) else None,
            "snowfall_cm": snow_cm.get(hour),
        }
        for hour in sorted(degrees.keys() | snow_cm.keys())
    )


def merged(*frames: pl.DataFrame) -> pl.DataFrame:
    """For each hour, the first value that any of them has."""
    firsts = pl.concat(frames).group_by("hour_at").agg(pl.all().drop_nulls().first())
    return firsts.sort("hour_at")


def _hours(stretch: Stretch) -> range:
    first, last = (int(at.timestamp() // _HOUR_S) for at in (stretch.start_at, stretch.end_at))
    return range(first, max(last, first + 1))
