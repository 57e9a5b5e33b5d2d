"""Working out every way and every fleet of trucks that a business case compares."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from assets.base.settings.model import Settings
from assets.base.stage import NightRun
from assets.business.money import Terms
from assets.business.options import Comparison, cheapest
from assets.business.power import Meters
from assets.business.trucks import Trucks, sized_trucks, truck_items
from assets.business.ways import Way, Ways
from assets.business.work import Work, logged_days, read_work
from assets.business.year import FEWEST_DAYS, Year, weigh_days
from assets.machines.habits import DAY
from assets.machines.territory import home_region
from assets.sizing.period import Activities, Period, with_ledger
from nightcharge_common.errors import InputError


@dataclass(frozen=True)
class Case:
    run: NightRun
    year: Year
    logged_days: Sequence[date]
    machines: Mapping[str, Work]
    left_out: Mapping[str, str]
    """Why, by machine."""
    batteries: pl.DataFrame
    """The ledger of every night that counts."""
    meters: Meters
    comparison: Comparison
    road_source: str
    warnings: Sequence[str]

    @property
    def terms(self) -> Terms:
        return Terms(self.run.settings.business.discount_rate)


def work_out(run: NightRun) -> Case:
    """`run.night` is the period. Days before its first logs and after its last do not count."""
    meters = Meters(run)
    activities: Activities = {}
    everyone = Period(replace(run, settings=_for_sizing(run.settings, None)), None, activities)
    logged = logged_days(run, everyone.batteries()["equipment_id"].unique().to_list())
    span = f"from {run.night.period_start} to {run.night.plan_date}"
    if not logged:
        raise InputError(f"{run.night.region} has no logs {span}, so there is no case to make")
    days = [logged[0] + n * DAY for n in range((logged[-1] - logged[0]).days + 1)]
    year = weigh_days(days, run.settings.business)
    night = replace(run.night, period_start=days[0], plan_date=days[-1])
    sizing = replace(run, night=night, settings=_for_sizing(run.settings, len(days)))
    works, warnings = read_work(sizing, year.weights, everyone.batteries())
    left_out = _left_out(works, everyone)
    ways = {
        work.name: Ways(work, run.settings, run.region, meters)
        for work in works
        if work.name not in left_out
    }
    if not ways:
        raise InputError(f"no machine of {run.night.region} worked {span} on a day that counts")
    run.announce(f"Pricing diesel, fixed chargers and hauling for {len(ways)} machine(s)")
    alone = {name: [w.diesel(), *w.without_trucks()] for name, w in ways.items()}

    def sized(names: Sequence[str], sizing: NightRun) -> Trucks:
        run.announce(f"Sizing trucks for {len(names)} of the {len(ways)} machine(s)")
        is_same = len(names) == len(works) and sizing == everyone.run
        period = everyone if is_same else Period(sizing, names, activities)
        return sized_trucks(period, [ways[name] for name in names], year.weights, meters)

    fleets = [sized(list(ways), sizing)]
    if some := _worth_trucks(alone, fleets[0], run.settings):
        fleets.append(sized(some, replace(sizing, settings=_in_half_the_time(sizing.settings))))
    first_at = everyone.horizon(days[0]).start_at
    last_at = everyone.horizon(days[-1]).start_at
    return Case(
        run,
        year,
        logged,
        {name: w.work for name, w in ways.items()},
        left_out,
        everyone.batteries().filter(pl.col("cutoff_at").is_between(first_at, last_at)),
        meters,
        Comparison(alone, fleets),
        everyone.road_source(),
        warnings,
    )


def _for_sizing(settings: Settings, days: int | None) -> Settings:
    """Only the ledger gives a machine what its work took, whatever the rule of the daily plans."""
    settings = with_ledger(settings.without_owned())
    if days is None or days >= FEWEST_DAYS or "coverage" in settings.sizing.model_fields_set:
        return settings
    # Over a few days, too few trucks would lose no work, since batteries start full.
    sizing = settings.sizing.model_copy(update={"coverage": 1.0})
    return settings.model_copy(update={"sizing": sizing})


def _in_half_the_time(settings: Settings) -> Settings:
    sizing = settings.sizing.model_copy(update={"time_limit_s": settings.sizing.time_limit_s / 2})
    return settings.model_copy(update={"sizing": sizing})


def _left_out(works: Sequence[Work], period: Period) -> dict[str, str]:
    nights = Counter(name for names in period.left_out for name in names)
    seen = Counter(period.batteries()["equipment_id"])
    reasons = {}
    for work in works:
        homes = Counter(home_region(period.settings, t.site.position) for t in work.turns if t.site)
        if not work.hours_per_year:
            reasons[work.name] = "The logs show no work on a day that counts."
        elif (home := homes.most_common(1)[0][0]) != period.run.night.region:
            reasons[work.name] = f"It works mostly in {home}."
        elif 2 * nights[work.name] >= seen[work.name]:
            reasons[work.name] = (
                "On most nights it is outside the region, has no position, or is skipped in "
                "overrides.csv."
            )
    return reasons


def _worth_trucks(
    alone: Mapping[str, Sequence[Way]], trucks: Trucks, settings: Settings
) -> list[str]:
    """The machines that gain by trucks once those are bought, if enough to buy the cheapest."""
    terms = Terms(settings.business.discount_rate)
    running_usd = terms.usd_per_year(item for item in trucks.items if item.part != "trucks")
    gains_usd = {
        name: terms.usd_per_year(cheapest(alone[name], terms).items)
        - terms.usd_per_year(way.items)
        - running_usd * trucks.shares[name]
        for name, way in trucks.ways.items()
        if way.truck_kwh_per_year
    }
    some = [name for name, usd in gains_usd.items() if usd > 0]
    offered = (truck for truck in settings.fleet.types if truck.max_count)
    least_usd = min((terms.usd_per_year(truck_items(t, settings)) for t in offered), default=0.0)
    is_enough = sum(gains_usd[name] for name in some) > least_usd
    return some if is_enough and len(some) < len(gains_usd) else []
