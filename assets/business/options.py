"""The five options, each put together from the cheapest ways that it allows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import scipy  # It loads `optimize`, which is slow, only when that is first used.

from assets.business.money import Item, Terms
from assets.business.trucks import NO_TRUCKS, Trucks
from assets.business.ways import DIESEL, FIXED, HAUL, MIXED, MOBILE, Way

OPTIONS = (DIESEL, MOBILE, FIXED, HAUL, MIXED)
# A turning point is looked for at these multiples of an assumption, and as far below it.
_MULTIPLES = (1.5, 3, 10, 50)


class Choice(NamedTuple):
    """A way for each machine, and the trucks that are bought."""

    ways: Mapping[str, Way]
    trucks: Trucks = NO_TRUCKS

    @property
    def items(self) -> list[Item]:
        return [*self.trucks.items, *(item for way in self.ways.values() for item in way.items)]

    @property
    def electric(self) -> list[str]:
        return [name for name, way in self.ways.items() if way.option != DIESEL]


@dataclass(frozen=True)
class Comparison:
    """All that was worked out from the logs. Prices can be changed without another sizing."""

    ways: Mapping[str, Sequence[Way]]
    """By machine, those that need no trucks. The first is diesel."""
    fleets: Sequence[Trucks]
    """The first was sized for every machine."""

    def choice(self, option: str, terms: Terms) -> Choice:
        if option == MOBILE:
            return Choice(self.fleets[0].ways, self.fleets[0])
        if option == MIXED:
            mixes = (self._mix(trucks, terms) for trucks in (NO_TRUCKS, *self.fleets))
            return min(mixes, key=lambda mix: terms.usd_per_year(mix.items))
        return Choice(
            {
                name: cheapest((way for way in ways if way.option == option), terms)
                for name, ways in self.ways.items()
            }
        )

    def saving_usd(self, option: str, terms: Terms) -> float:
        """A year, against diesel. For `mixed`, that of the best mix with an electric machine."""
        diesel = self.choice(DIESEL, terms)
        choices = [self.choice(option, terms)]
        if option == MIXED and not choices[0].electric:
            one = max(self.ways, key=lambda name: self.alone(name, terms)[1])
            mixes = (self._mix(trucks, terms) for trucks in self.fleets)
            choices = [Choice({**diesel.ways, one: self.alone(one, terms)[0]})]
            choices += (mix for mix in mixes if mix.electric)
        least_usd = min(terms.usd_per_year(choice.items) for choice in choices)
        return terms.usd_per_year(diesel.items) - least_usd

    def alone(self, name: str, terms: Terms) -> tuple[Way, float]:
        """Its best electric way without trucks, and what that saves a year."""
        diesel, *electric = self.ways[name]
        best = cheapest(electric, terms)
        return best, terms.usd_per_year(diesel.items) - terms.usd_per_year(best.items)

    def turning_factor(self, option: str, terms_at: Callable[[float], Terms]) -> float | None:
        """The multiple of an assumption, nearest 1, at which that option and diesel tie."""

        def saving_usd(factor: float) -> float:
            return self.saving_usd(option, terms_at(factor))

        saves = saving_usd(1) > 0
        for multiple in _MULTIPLES:
            for factor in (multiple, 1 / multiple):
                if (saving_usd(factor) > 0) != saves:
                    return float(scipy.optimize.brentq(saving_usd, 1, factor, xtol=1e-5))
        return None

    def _mix(self, trucks: Trucks, terms: Terms) -> Choice:
        """The trucks are paid in full, though a machine that they were sized for may do without."""
        chosen = {}
        for name, ways in self.ways.items():
            by_truck = trucks.ways.get(name)
            is_served = by_truck and by_truck.truck_kwh_per_year
            chosen[name] = cheapest([*ways, by_truck] if by_truck and is_served else ways, terms)
        return Choice(chosen, trucks)


def cheapest(ways: Iterable[Way], terms: Terms) -> Way:
    return min(ways, key=lambda way: terms.usd_per_year(way.items))
