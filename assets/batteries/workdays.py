"""How long a machine works on a usual day and on a heavy one, and how often it works at all."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from assets.batteries.timeline import Spell

# Its long day is the one that this share of its working days do not exceed. 1 would let one
# faulty day set the mark for weeks.
_LONG_DAY_SHARE = 0.9
# With fewer working days than this, its region's long day counts if that is longer.
_OWN_DAYS = 3


class Workdays(NamedTuple):
    usual_day_h: float
    heavy_day_h: float
    work_chance: float


def hours_by_day(spells: Sequence[Spell], cutoff_h: float, min_rest_h: float) -> dict[int, float]:
    """By days before the cut-off, from 0. A shift counts whole, on the day that it began."""
    days = defaultdict[int, float](float)
    began_h = ended_h = -math.inf
    for spell in spells:
        if spell.start_h - ended_h >= min_rest_h or spell.start_h - began_h >= 24:
            began_h = spell.start_h
        ended_h = spell.end_h
        days[int((cutoff_h - began_h) // 24)] += spell.work_h
    return {day: min(work_h, 24.0) for day, work_h in days.items() if work_h}


def long_day_h(days: Mapping[int, float]) -> float:
    ordered = sorted(days.values())
    return ordered[math.ceil(_LONG_DAY_SHARE * (len(ordered) - 1))] if ordered else 0.0


def workdays(
    days: Mapping[int, float], logged_days: int, region_long_h: float, heavy_day_factor: float
) -> Workdays:
    if not days:
        return Workdays(0.0, 0.0, 0.0)
    long_h = max(long_day_h(days), region_long_h if len(days) < _OWN_DAYS else 0.0)
    logged_days = max(logged_days, max(days) + 1)
    # Tomorrow's weekday in earlier weeks, with its share of all days counted as one more week.
    same_weekday = [day in days for day in range(6, logged_days, 7)]
    chance = (sum(same_weekday) + len(days) / logged_days) / (len(same_weekday) + 1)
    return Workdays(median(days.values()), min(long_h * heavy_day_factor, 24.0), chance)
