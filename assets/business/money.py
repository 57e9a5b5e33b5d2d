"""Costs as a list of items, which can be priced again on other terms."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

Part = Literal[
    "diesel_machines",
    "electric_machines",
    "chargers",
    "new_sites",
    "trucks",
    "fuel",
    "electricity",
    "demand",
    "upkeep",
    "labor",
    "haul",
    "lost_work",
]


class Item(NamedTuple):
    """A purchase if it has `years`; otherwise a year's running cost, with what that pays for."""

    part: Part
    usd: float
    years: float | None = None
    gal: float = 0.0
    kwh: float = 0.0
    lost_h: float = 0.0


class Terms(NamedTuple):
    discount_rate: float
    factors: Mapping[Part, float] = {}
    """What each part is multiplied by, to see how the answer moves."""

    def usd_per_year(self, items: Iterable[Item]) -> float:
        """A purchase counts as the level yearly payment that repays it over its life."""
        rate = self.discount_rate
        total_usd = 0.0
        for item in items:
            usd = item.usd * self.factors.get(item.part, 1.0)
            if item.years:
                usd *= rate / (1 - (1 + rate) ** -item.years) if rate > 1e-9 else 1 / item.years
            total_usd += usd
        return total_usd
