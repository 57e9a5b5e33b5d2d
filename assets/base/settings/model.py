"""The whole of the settings, and the rules that span sections."""

from collections import Counter
from collections.abc import Iterable
from datetime import time
from typing import Any, Self

from pydantic import Field, model_validator

from assets.base.night import Horizon, Night
from assets.base.settings.base import Name, Section
from assets.base.settings.business import Business
from assets.base.settings.charging import Charging
from assets.base.settings.equipment import Demand, Equipment
from assets.base.settings.fleet import Fleet, Prices
from assets.base.settings.logs import Logs
from assets.base.settings.planning import Planning
from assets.base.settings.regions import Region
from assets.base.settings.roads import Roads
from assets.base.settings.running import Operations, Solving
from assets.base.settings.sizing import Sizing
from assets.base.settings.weather import Weather
from nightcharge_common.errors import InputError


class Settings(Section):
    regions: tuple[Region, ...] = Field(min_length=1)
    planning: Planning = Planning()
    logs: Logs = Logs()
    demand: Demand = Demand()
    equipment: Equipment = Equipment()
    weather: Weather = Weather()
    charging: Charging = Charging()
    roads: Roads = Roads()
    fleet: Fleet = Fleet()
    costs: Prices = Prices()
    solver: Solving = Solving()
    sizing: Sizing = Sizing()
    business: Business = Business()
    operations: Operations = Operations()
    scenarios: dict[Name, dict[str, Any]] = Field(default_factory=dict, exclude=True)

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        types = [truck.name for truck in self.fleet.types]
        _require_distinct("regions", (region.name for region in self.regions))
        _require_distinct("fleet.types", types)
        tied = (station.owned for region in self.regions for station in region.stations)
        for owned in (self.fleet.owned, *(region.owned for region in self.regions), *tied):
            for name, count in (owned or {}).items():
                if name not in types:
                    raise ValueError(f"owned: {name!r} is not one of {', '.join(types)}")
                if count < 0:
                    raise ValueError(f"owned: the count of {name!r} is negative")
        for region in self.regions:
            if region.depot not in (None, *(station.name for station in region.stations)):
                raise ValueError(f"depot {region.depot!r} is not a station of {region.name}")
            _require_named_depots(region)
            self._require_tied_trucks_owned(region)
        classes = [loader.name for loader in self.equipment.classes]
        _require_distinct("business.classes", (prices.name for prices in self.business.classes))
        for name in {prices.name for prices in self.business.classes}.difference(classes):
            raise ValueError(f"business.classes: {name!r} is not one of {', '.join(classes)}")
        least = sum(truck.min_count for truck in self.fleet.types)
        if self.fleet.max_vehicles is not None and least > self.fleet.max_vehicles:
            raise ValueError("fleet.max_vehicles is below the sum of the types' min_count")
        return self

    def _require_tied_trucks_owned(self, region: Region) -> None:
        owned = self.owned_trucks(region.name) or {}
        tied = region.tied_trucks or {}
        for truck in self.fleet.types:
            total = owned.get(truck.name, 0)
            at_stations = tied.get(truck.name, 0)
            if at_stations > total:
                key = "fleet.owned" if region.owned is None else "the region's owned"
                raise ValueError(
                    f"the stations of {region.name} own {at_stations} {truck.name} truck(s), but "
                    f"{key}, which counts them too, has {total}; raise it or leave it out"
                )
            most_at_one = max((s.owned or {}).get(truck.name, 0) for s in region.stations)
            # The solver counts each station's trucks apart, so it has no minimum over several.
            if 0 < most_at_one < total and 0 < truck.min_count < total:
                raise ValueError(
                    f"the {truck.name} trucks of {region.name} are not all tied to one station, "
                    f"so their min_count must be 0 or all {total}"
                )

    def region(self, name: str) -> Region:
        for region in self.regions:
            if region.name == name:
                return region
        known = ", ".join(region.name for region in self.regions)
        raise InputError(f"no region is named {name!r}; the settings have {known}")

    def horizon(self, night: Night) -> Horizon:
        clock = self.planning.plan_at if self.planning.overnight else time(0)
        return Horizon.starting(night.plan_date, clock, self.region(night.region).zone)

    def owned_trucks(self, region: str) -> dict[str, int] | None:
        """The region's trucks by type, tied to a station or not. None if any may be used."""
        place = self.region(region)
        counts = (place.owned, self.fleet.owned, place.tied_trucks)
        return next((owned for owned in counts if owned is not None), None)

    def without_owned(self) -> Self:
        """The same, as if no truck were owned yet. A station that had some is still a depot."""
        unowned: dict[str, Any] = {"owned": None}
        regions = []
        for region in self.regions:
            stations = tuple(
                station.model_copy(update=unowned | {"is_depot": station in region.bases})
                if station.owned is not None
                else station
                for station in region.stations
            )
            regions.append(region.model_copy(update=unowned | {"stations": stations}))
        fleet = self.fleet.model_copy(update=unowned)
        return self.model_copy(update={"regions": tuple(regions), "fleet": fleet})


def _require_named_depots(region: Region) -> None:
    """Drivers are sent to these by name."""
    names = [station.name.strip() for station in region.depots]
    if len(names) > 1:
        where = f"the stations of {region.name} where trucks are kept or refill"
        if not all(names):
            raise ValueError(f"{where}: each needs a name")
        for name in names:
            if (count := sum(name.casefold() == other.casefold() for other in names)) > 1:
                raise ValueError(f"{where}: {count} are named {name!r}; give each its own name")


def _require_distinct(where: str, names: Iterable[str]) -> None:
    # Folders on Windows and macOS ignore case.
    for name, count in Counter(name.casefold() for name in names).items():
        if count > 1:
            raise ValueError(f"{where}: the name {name!r} is used {count} times")
