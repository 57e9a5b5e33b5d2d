"""How many days of a year each day of the logs stands for."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from assets.base.settings.business import Business
from nightcharge_common.errors import InputError

FEWEST_DAYS = 7
"""Fewer show no whole week, and are flattered by batteries that start full."""
# Logs of fewer days than this miss a season.
_MOST_OF_A_YEAR = 300


class Year(NamedTuple):
    weights: dict[date, float]
    """By day, in order."""
    sentences: list[str]
    """The weights in words."""
    is_guessed: bool
    """Whether days were multiplied into a year, with no word from the user on what it is like."""


def weigh_days(days: Sequence[date], business: Business) -> Year:
    """The user's periods take their days of the year, and the other days share what is left."""
    weights = dict.fromkeys(days, 0.0)
    sentences = []
    others = list(days)
    left = business.days_per_year
    for period in business.periods:
        inside = [day for day in days if period.first <= day <= period.end]
        if not inside:
            sentences.append(f"{period.name}, from {period.first}, is not within these logs.")
            continue
        weights |= dict.fromkeys(inside, period.days_per_year / len(inside))
        others = [day for day in others if day not in inside]
        left -= period.days_per_year
        sentences.append(f"{period.name}: {_stand_for(len(inside), period.days_per_year)}")
    # Eleven days hold from two to four days of a weekend, which must not colour the year.
    weekend = [day for day in others if day.weekday() >= 5]
    weekdays = [day for day in others if day.weekday() < 5]
    if weekend and weekdays:
        groups = [("Weekdays", weekdays, left * 5 / 7), ("Weekends", weekend, left * 2 / 7)]
    else:
        groups = [("Weekdays" if weekdays else "Weekends", others, left)] if others else []
    for name, group, days_per_year in groups:
        weights |= dict.fromkeys(group, days_per_year / len(group))
        sentences.append(f"{name}: {_stand_for(len(group), days_per_year)}")
    if not any(weights.values()):
        raise InputError(f"business.periods give every day from {days[0]} to {days[-1]} no weight")
    if (idle := round(365 - sum(weights.values()))) > 0:
        sentences.append(f"On the other {idle} days nothing works.")
    is_told = len(others) < len(days) or "days_per_year" in business.model_fields_set
    return Year(weights, sentences, not is_told and len(days) < _MOST_OF_A_YEAR)


def _stand_for(days: int, days_per_year: float) -> str:
    return f"{days} {'day stands' if days == 1 else 'days stand'} for {days_per_year:.3g} a year."
