"""The ways in which one machine can do its work, and what each costs a year."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from assets.base.settings.business import ClassPrices, FixedCharger
from assets.base.settings.equipment import LoaderClass
from assets.base.settings.model import Settings
from assets.base.settings.regions import Region, Station
from assets.business.battery import Account, run_battery
from assets.business.money import Item
from assets.business.power import Meters
from assets.business.work import Site, Work, away_mi, station_site
from assets.machines.electric import nearest_class

DIESEL = "diesel"
MOBILE = "mobile"
FIXED = "fixed"
HAUL = "haul"
MIXED = "mixed"


class Way(NamedTuple):
    option: str
    """`mixed` if it charges at only some of its sites. It may be hauled from the others."""
    items: tuple[Item, ...]
    words: str
    chargers: int = 0
    hauls_per_year: float = 0.0
    truck_kwh_per_year: float = 0.0
    """What it takes from trucks."""


class Visits(NamedTuple):
    """What trucks offer one machine."""

    kwh: Sequence[float]
    """In the stay of each of its turns."""
    usd_per_kwh: float
    bought_per_kwh: float
    """What is bought from the grid for each kWh that reaches it."""


class Ways:
    """Of one machine."""

    def __init__(self, work: Work, settings: Settings, region: Region, meters: Meters) -> None:
        self.work = work
        self.settings = settings
        self.business = settings.business
        self.region = region
        self.meters = meters
        self.loader = loader_class(work, settings)
        given = (prices for prices in self.business.classes if prices.name == self.loader.name)
        self.prices = next(given, ClassPrices(name=self.loader.name))
        weight_kg = work.figures.get("operating_weight_kg", self.loader.operating_weight_kg)
        by_weight_usd = self.business.machine_usd_per_kg * weight_kg
        self.diesel_usd = _given(self.prices.diesel_usd, by_weight_usd)

    def diesel(self) -> Way:
        business = self.business
        power_kw = self.work.figures.get("engine_power_kw", self.loader.engine_power_kw)
        gal_per_h = _given(self.prices.gal_per_h, business.gal_per_h_per_kw * power_kw)
        work_h = self.work.hours_per_year
        items = (
            Item("diesel_machines", self.diesel_usd, business.diesel_life_years),
            self._fuel(gal_per_h * self.work.electric.duty_factor * work_h),
            Item("upkeep", business.diesel_upkeep_usd_per_h * work_h),
        )
        return Way(DIESEL, items, "diesel")

    def without_trucks(self) -> Iterator[Way]:
        """With each size of charger that it can use."""
        sites = self.work.sites
        lasting = self.work.lasting_sites
        most_kw = self.work.electric.max_power_kw
        chargers = sorted(self.business.chargers, key=lambda charger: charger.power_kw)
        enough_kw = next((c.power_kw for c in chargers if c.power_kw >= most_kw), math.inf)
        for charger in (c for c in chargers if c.power_kw <= enough_kw):
            yield self._plugged(FIXED, charger, set(sites), None)
            for station in self._haul_stations():
                yield self._plugged(HAUL, charger, {station_site(station)}, station)
                if lasting and lasting != set(sites):
                    yield self._plugged(MIXED, charger, {*lasting, station_site(station)}, station)
        if (last := self.work.turns[-1].site) and last.station and last.station.plug_kw:
            # Today's plugs may be enough, though it spends some nights away from them.
            yield self._plugged(MIXED, chargers[0], (), None)

    def mobile(self, visits: Visits | None) -> Way:
        """With None, there are no trucks."""
        account = run_battery(self.work, self.settings, {}, truck_kwh=visits and visits.kwh)
        if not account.fills and not visits:
            # A full battery may see it through a short period, but not through a year.
            account = Account(lost_h_per_year=self.work.hours_per_year)
        truck_kwh = account.used_kwh_per_year * account.shares()[None]
        items = list(self._electric_items(account))
        if visits:
            bought_kwh = truck_kwh * visits.bought_per_kwh
            items.append(Item("electricity", truck_kwh * visits.usd_per_kwh, kwh=bought_kwh))
        words = "trucks" if truck_kwh or not account.fills else _plugs(account.fills)
        return Way(MOBILE, tuple(items), words, truck_kwh_per_year=truck_kwh)

    def _plugged(
        self, option: str, charger: FixedCharger, sites: Collection[Site], haul_to: Station | None
    ) -> Way:
        chargers_kw = dict.fromkeys(sites, charger.power_kw)
        account = run_battery(self.work, self.settings, chargers_kw, haul_to=haul_to)
        new = [site for site in sites if not (site.station and site.station.plug_kw)]
        purchases, count = self._charger_items(charger, new)
        items = [*self._electric_items(account), *purchases]
        phrases = []
        if count:
            where = "its site" if len(new) == 1 else f"its {len(new)} sites"
            if all(site.station for site in new):
                where = _names(new)
            phrases.append(f"a {charger.power_kw:g} kW charger at {where}")
        if plugs := [site for site in account.fills if site not in new]:
            phrases.append(_plugs(plugs))
        if haul_to and account.hauls_per_year:
            drive_h = account.haul_mi_per_year / self.settings.roads.speed_mph
            loading_h = account.hauls_per_year * 4 * self.business.haul_load_min / 60
            items.append(Item("haul", (drive_h + loading_h) * self.business.haul_usd_per_h))
            items.append(self._fuel(account.haul_mi_per_year * self.business.haul_gal_per_mi))
            phrases.append(f"{account.hauls_per_year:,.0f} hauls a year")
        return Way(option, tuple(items), " and ".join(phrases), count, account.hauls_per_year)

    def _charger_items(
        self, charger: FixedCharger, sites: Sequence[Site]
    ) -> tuple[list[Item], int]:
        """One for each lasting site, and one more that is moved among the passing sites."""
        business = self.business
        life_years = business.charger_life_years
        installation_usd = charger.installed_usd * business.installation_share
        lasting = self.work.lasting_sites
        passing = {site for site in sites if not site.station and site not in lasting}
        site_years = min(business.site_years, life_years)
        years = [life_years if s.station else site_years for s in sites if s not in passing]
        years += [life_years] * bool(passing)
        items = [
            item
            for installed_years in years
            for item in (
                Item("chargers", charger.installed_usd - installation_usd, life_years),
                Item("chargers", installation_usd, installed_years),
                Item("chargers", charger.upkeep_usd_per_year),
            )
        ]
        long = [turn for turn in self.work.turns if turn.is_long]
        moves = sum(b.weight for a, b in pairwise(long) if b.site != a.site and b.site in passing)
        return [*items, Item("new_sites", moves * installation_usd)], len(years)

    def _electric_items(self, account: Account) -> Iterator[Item]:
        business = self.business
        work = self.work
        usd = self.diesel_usd + business.battery_usd_per_kwh * work.electric.battery_kwh
        lost_h = account.lost_h_per_year
        yield Item(
            "electric_machines", _given(self.prices.electric_usd, usd), business.electric_life_years
        )
        yield Item("upkeep", business.electric_upkeep_usd_per_h * (work.hours_per_year - lost_h))
        yield Item("lost_work", lost_h * self.settings.sizing.lost_work_usd_per_h, lost_h=lost_h)
        # The charger that is moved has one meter at a time.
        lasting = self.work.lasting_sites
        shares = account.shares()
        meters = defaultdict[Site | None, list[Site]](list)
        for site in account.fills:
            meters[site if site.station or site in lasting else None].append(site)
        efficiency = self.settings.charging.efficiency
        for sites in meters.values():
            fills = [fill for site in sites for fill in account.fills[site]]
            drawn = [f._replace(kwh=f.kwh / efficiency, kw=f.kw / efficiency) for f in fills]
            rate = self.meters.rate(sites[0].station, drawn)
            kwh = account.used_kwh_per_year * sum(shares[site] for site in sites) / efficiency
            yield Item("electricity", kwh * rate.usd_per_kwh, kwh=kwh)
            yield Item("demand", rate.usd_per_year)

    def _haul_stations(self) -> list[Station]:
        """The nearest, and the nearest that has plugs."""

        def total_mi(station: Station) -> float:
            return sum(away_mi(station, site.position) for site in self.work.sites)

        nearest, *others = sorted(self.region.stations, key=total_mi)
        return [nearest] if nearest.plug_kw else [nearest, *[s for s in others if s.plug_kw][:1]]

    def _fuel(self, gal: float) -> Item:
        return Item("fuel", gal * self.settings.costs.fuel_usd_per_gal, gal=gal)


def loader_class(work: Work, settings: Settings) -> LoaderClass:
    """For a machine that is listed with a battery of its own, the class nearest to that."""
    named = (c for c in settings.equipment.classes if c.name == work.electric.electric_class)
    return next(named, None) or nearest_class(
        settings.equipment, {"battery_kwh": work.electric.battery_kwh}
    )


def _given(given: float | None, default: float) -> float:
    return default if given is None else given


def _names(sites: Collection[Site]) -> str:
    return " and ".join(sorted(site.name for site in sites))


def _plugs(sites: Collection[Site]) -> str:
    return f"the plugs at {_names(sites)}"
