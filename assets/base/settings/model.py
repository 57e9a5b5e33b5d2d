"""The whole of the settings, and the rules that span sections."""

from collections import Counter
from collections.abc import Iterable
from datetime import time
from typing import Any, Self

from pydantic import Field, model_validator

from assets.base.night import Horizon, Night
from assets.base.settings.base import Name, Section
from assets.base.settings.equipment import Demand, Equipment
from assets.base.settings.fleet import Fleet, Prices
from assets.base.settings.logs import Logs
from assets.base.settings.planning import Planning
from assets.base.settings.regions import Region
from assets.base.settings.roads import Roads
from assets.base.settings.running import Operations, Solving
from assets.base.settings.sizing import Sizing
from nightcharge_common.errors import InputError


class Settings(Section):
    regions: tuple[Region, ...] = Field(min_length=1)
    planning: Planning = Planning()
    logs: Logs = Logs()
    demand: Demand = Demand()
    equipment: Equipment = Equipment()
    roads: Roads = Roads()
    fleet: Fleet = Fleet()
    costs: Prices = Prices()
    solver: Solving = Solving()
    sizing: Sizing = Sizing()
    operations: Operations = Operations()
    scenarios: dict[Name, dict[str, Any]] = Field(default_factory=dict, exclude=True)

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        types = [truck.name for truck in self.fleet.types]
        _require_distinct("regions", (region.name for region in self.regions))
        _require_distinct("fleet.types", types)
        for owned in (self.fleet.owned, *(region.owned for region in self.regions)):
            for name, count in (owned or {}).items():
                if name not in types:
                    raise ValueError(f"owned: {name!r} is not one of {', '.join(types)}")
                if count < 0:
                    raise ValueError(f"owned: the count of {name!r} is negative")
        for region in self.regions:
            if region.depot not in (None, *(station.name for station in region.stations)):
                raise ValueError(f"depot {region.depot!r} is not a station of {region.name}")
        least = sum(truck.min_count for truck in self.fleet.types)
        if self.fleet.max_vehicles is not None and least > self.fleet.max_vehicles:
            raise ValueError("fleet.max_vehicles is below the sum of the types' min_count")
        return self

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
        owned = self.region(region).owned
        return self.fleet.owned if owned is None else owned


def _require_distinct(where: str, names: Iterable[str]) -> None:
    # Folders on Windows and macOS ignore case.
    for name, count in Counter(name.casefold() for name in names).items():
        if count > 1:
            raise ValueError(f"{where}: the name {name!r} is used {count} times")
