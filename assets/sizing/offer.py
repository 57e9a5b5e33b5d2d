"""The trucks on offer in a region: each type at each depot, with its name and its price."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from assets.base.settings.fleet import TruckType
from assets.base.settings.model import Settings
from assets.pairings.trucks import truck_groups
from assets.roads.places import depots_by_id
from solver import Plan
from solver.sizing.fleets import Fleet

# The paper's prices for its five chargers. Each stands on a truck and trailer of the default price.
_PAPER_CHARGER_USD = {
    "Standard": 100_000,
    "Medium": 250_000,
    "High": 450_000,
    "Ultra": 650_000,
    "Mega": 1_200_000,
}
_PRICED_KEYS = ("power_kw", "battery_kwh", "capex_usd_per_day")


class Holding(NamedTuple):
    """Trucks of one type at one depot."""

    base: int
    truck: TruckType
    depot_name: str
    vehicles: int


def purchase_usd(truck: TruckType) -> float | None:
    """Known if the settings give it, or if the type is one of the paper's, unchanged."""
    if truck.charger_usd is not None:
        return truck.charger_usd + truck.vehicle_usd
    if truck.name not in _PAPER_CHARGER_USD:
        return None
    paper = TruckType.model_validate({"name": truck.name})
    is_same = all(getattr(truck, key) == getattr(paper, key) for key in _PRICED_KEYS)
    return _PAPER_CHARGER_USD[truck.name] + paper.vehicle_usd if is_same else None


class Offer:
    """Reads a fleet, which is a count for each of the solver's bases."""

    def __init__(self, settings: Settings, region: str) -> None:
        self.settings = settings
        self.region = settings.region(region)
        main, *others = self.region.bases
        types = settings.fleet.types
        # The order of `Instance.bases`: every type at the main depot, then each at the others.
        self._bases = [(t, main) for t in types] + [(t, other) for t in types for other in others]

    def holdings(self, fleet: Fleet) -> list[Holding]:
        """By depot, the main one first."""
        bases = enumerate(zip(self._bases, fleet, strict=True))
        held = [(base, truck, station, n) for base, ((truck, station), n) in bases if n]
        held.sort(key=lambda row: self.region.bases.index(row[2]))
        return [Holding(base, truck, station.name, n) for base, truck, station, n in held]

    def in_words(self, fleet: Fleet) -> str:
        """Such as `2 Medium, 1 High at Central; 1 Medium at Valley`. A lone depot goes unsaid."""
        by_depot: dict[str, list[str]] = {}
        for _, truck, depot_name, count in self.holdings(fleet):
            by_depot.setdefault(depot_name, []).append(f"{count} {truck.name}")
        is_named = len(self.region.bases) > 1
        parts = (", ".join(trucks) + f" at {name}" * is_named for name, trucks in by_depot.items())
        return "; ".join(parts) or "none"

    def purchase_usd(self, fleet: Fleet) -> float | None:
        """None unless every truck's price is known."""
        total_usd = 0.0
        for holding in self.holdings(fleet):
            if (each_usd := purchase_usd(holding.truck)) is None:
                return None
            total_usd += holding.vehicles * each_usd
        return total_usd

    def going_out(self, owner: Settings, plan: Plan, client_ids: Iterable[str]) -> Fleet:
        """The trucks that a plan uses. `owner` is from `owning`, so each group has one depot."""
        depots = depots_by_id(owner.region(self.region.name), client_ids)
        bases = {
            group.name: (group.truck.name, depots[group.depot_ids[0]].name)
            for group in truck_groups(owner, self.region.name, depots)
        }
        used = Counter(bases[route.vehicle_type] for route in plan.routes)
        return tuple(used[truck.name, station.name] for truck, station in self._bases)

    def owning(self, fleet: Fleet) -> Settings:
        """The settings of a user who has bought `fleet`, and tied each truck to its depot."""
        totals = Counter[str]()
        tied = {base.name: dict[str, int]() for base in self.region.bases}
        for holding in self.holdings(fleet):
            totals[holding.truck.name] += holding.vehicles
            tied[holding.depot_name][holding.truck.name] = holding.vehicles
        stations = tuple(
            s.model_copy(update={"owned": tied[s.name]}) if s in self.region.bases else s
            for s in self.region.stations
        )
        owner = self.region.model_copy(update={"stations": stations, "owned": dict(totals)})
        regions = tuple(owner if r.name == owner.name else r for r in self.settings.regions)
        # The other types would only slow each night down. A catalogue cannot be empty.
        offered = self.settings.fleet
        types = tuple(truck for truck in offered.types if truck.name in totals) or offered.types
        catalogue = offered.model_copy(update={"types": types})
        return self.settings.model_copy(update={"regions": regions, "fleet": catalogue})
