"""A case's rows: the options, the machines in order, and what moves the answer."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import polars as pl

from assets.base.start import Row
from assets.business.case import Case
from assets.business.money import Item, Part, Terms
from assets.business.options import OPTIONS, Choice
from assets.business.tables import PARTS
from assets.business.ways import DIESEL, MIXED, MOBILE, Way, loader_class

WORK = "Work in a year"
# How far each assumption is moved either way.
_STEP = 0.25
_BY_WORK: tuple[Part, ...] = (
    *("fuel", "electricity", "upkeep", "labor"),
    *("haul", "new_sites", "lost_work"),
)
_PRICES: dict[str, tuple[Part, ...]] = {
    "Price of electric machines": ("electric_machines",),
    "Price of diesel machines": ("diesel_machines",),
    "Price of electricity": ("electricity", "demand"),
    "Price of fixed chargers": ("chargers", "new_sites"),
    "Price of trucks": ("trucks",),
    "Upkeep": ("upkeep",),
    "Wages and hauling": ("labor", "haul"),
    "Price of lost work": ("lost_work",),
}
_CAUSES: dict[Part, str] = {
    "electric_machines": "the dearer machine",
    "chargers": "its charger",
    "new_sites": "installing at each new site",
    "trucks": "its share of the trucks",
    "haul": "hauling",
    "lost_work": "lost work",
    "demand": "the demand charge",
    "electricity": "electricity",
}


def option_rows(case: Case) -> Iterator[Row]:
    terms = case.terms
    diesel = _totals(case, case.comparison.choice(DIESEL, terms).items)
    work_h = sum(work.hours_per_year for work in case.machines.values())
    for option in OPTIONS:
        choice = case.comparison.choice(option, terms)
        row = _totals(case, choice.items)
        saving_usd = diesel["usd_per_year"] - row["usd_per_year"]
        saved_t = diesel["co2_t_per_year"] - row["co2_t_per_year"]
        extra_usd = max(row["capital_usd"] - diesel["capital_usd"], 0.0)
        repaid_usd = diesel["running_usd"] - row["running_usd"]
        factor = None
        if option != DIESEL:
            factor = case.comparison.turning_factor(option, partial(_scaled, terms, ("fuel",)))
        yield row | {
            "option": option,
            "description": _description(choice),
            "electric_machines": len(choice.electric),
            "saving_usd_per_year": saving_usd,
            "usd_per_work_h": row["usd_per_year"] / work_h,
            "payback_years": extra_usd / repaid_usd if repaid_usd > 0 else None,
            "usd_per_t_co2": -saving_usd / saved_t if saved_t > 0 else None,
            "break_even_usd_per_gal": factor and factor * case.run.settings.costs.fuel_usd_per_gal,
        }


def machine_rows(case: Case) -> list[Row]:
    mix = case.comparison.choice(MIXED, case.terms)
    rows = [_machine_row(case, mix, name) | _battery_row(case, name) for name in case.machines]
    rows.sort(key=lambda row: (row["option"] == DIESEL, -row["saving_usd_per_year"]))
    return [
        *(row | {"rank": rank} for rank, row in enumerate(rows, start=1)),
        *(
            {"equipment_id": name, "reason": f"Left out. {why}"}
            for name, why in case.left_out.items()
        ),
    ]


def sensitivity_rows(case: Case) -> list[Row]:
    terms = case.terms
    usd_per_gal = case.run.settings.costs.fuel_usd_per_gal
    days = sum(case.year.weights.values())
    levers: list[tuple[str, Callable[[float], Terms], Callable[[float], str]]] = [
        (
            "Price of diesel, or how much is burnt",
            partial(_scaled, terms, ("fuel",)),
            lambda factor: f"{factor * usd_per_gal:,.2f} USD a gallon",
        ),
        (
            WORK,
            partial(_scaled, terms, _BY_WORK),
            lambda factor: (
                f"{factor * days:,.0f} such days a year"
                if factor * days <= 365
                else f"{factor:,.1f} times the work"
            ),
        ),
        (
            "Discount rate",
            lambda factor: Terms(factor * terms.discount_rate),
            lambda factor: f"{factor * terms.discount_rate:.1%}",
        ),
        *((name, partial(_scaled, terms, parts), _change) for name, parts in _PRICES.items()),
    ]
    rows: list[Row] = []
    for name, terms_at, in_words in levers:
        factor = case.comparison.turning_factor(MIXED, terms_at)
        rows.append(
            {
                "assumption": name,
                "low_saving_usd": case.comparison.saving_usd(MIXED, terms_at(1 - _STEP)),
                "high_saving_usd": case.comparison.saving_usd(MIXED, terms_at(1 + _STEP)),
                "turns_at": factor,
                "turning_point": None if factor is None else in_words(factor),
            }
        )
    return sorted(rows, key=lambda row: -abs(row["high_saving_usd"] - row["low_saving_usd"]))


def _scaled(terms: Terms, parts: Sequence[Part], factor: float) -> Terms:
    return terms._replace(factors=dict.fromkeys(parts, factor))


def _change(factor: float) -> str:
    if factor >= 2:
        return f"{factor:.1f} times as much"
    return f"{abs(factor - 1):.0%} {'higher' if factor > 1 else 'lower'}"


def _totals(case: Case, items: Sequence[Item]) -> Row:
    business = case.run.settings.business
    usd_per_year = case.terms.usd_per_year
    gal = sum(item.gal for item in items)
    kwh = sum(item.kwh for item in items)
    return {
        "capital_usd": sum(item.usd for item in items if item.years),
        "running_usd": sum(item.usd for item in items if not item.years),
        "usd_per_year": usd_per_year(items),
        "co2_t_per_year": (gal * business.co2_kg_per_gal + kwh * business.co2_kg_per_kwh) / 1000,
        "work_lost_h_per_year": sum(item.lost_h for item in items),
        "diesel_gal_per_year": gal,
        "kwh_per_year": kwh,
    } | {f"{part}_usd": usd_per_year(i for i in items if i.part == part) for part in PARTS}


def _description(choice: Choice) -> str:
    ways = choice.ways.values()
    electric = len(choice.electric)
    counts = {"electric": electric, "diesel": len(ways) - electric}
    kinds = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    parts = [f"{kinds} machine{'s' * (len(ways) > 1)}"]
    if choice.trucks.items or any(way.option == MOBILE for way in ways):
        parts.append(f"trucks: {choice.trucks.words}")
    if chargers := sum(way.chargers for way in ways):
        parts.append(f"{chargers} new charger{'s' * (chargers > 1)}")
    if hauls := round(sum(way.hauls_per_year for way in ways)):
        parts.append(f"{hauls:,} hauls a year")
    return "; ".join(parts)


def _machine_row(case: Case, mix: Choice, name: str) -> Row:
    way, items = _electric_way(case, mix, name)
    diesel = _totals(case, case.comparison.ways[name][0].items)
    electric = _totals(case, items)
    saving_usd = diesel["usd_per_year"] - electric["usd_per_year"]
    work_h = case.machines[name].hours_per_year
    extra = {part: electric[f"{part}_usd"] for part in _CAUSES}
    extra["electric_machines"] -= diesel["diesel_machines_usd"]
    extra["trucks"] += electric["labor_usd"]
    cause = max(extra, key=extra.__getitem__)
    return {
        "equipment_id": name,
        "option": mix.ways[name].option,
        "electric_option": way.option,
        "saving_usd_per_year": saving_usd,
        "reason": (
            f"It burns {diesel['fuel_usd']:,.0f} USD of diesel a year in {work_h:,.0f} hours, and "
            f"would use {way.words}. The largest new cost is {_CAUSES[cause]}, at "
            f"{extra[cause]:,.0f} USD."
        ),
        "work_h_per_year": work_h,
        "work_lost_h_per_year": electric["work_lost_h_per_year"],
        "co2_saved_t_per_year": diesel["co2_t_per_year"] - electric["co2_t_per_year"],
    }


def _electric_way(case: Case, mix: Choice, name: str) -> tuple[Way, list[Item]]:
    """As in the mix, with its share of the trucks. If it stays diesel, its best way alone."""
    way = mix.ways[name]
    if way.option == DIESEL:
        way = case.comparison.alone(name, case.terms)[0]
    if way.option != MOBILE:
        return way, list(way.items)
    shares = mix.trucks.shares
    share = shares[name] / sum(shares[n] for n, w in mix.ways.items() if w.option == MOBILE)
    shared = (i._replace(usd=i.usd * share, gal=i.gal * share) for i in mix.trucks.items)
    return way, [*way.items, *shared]


def _battery_row(case: Case, name: str) -> Row:
    """A battery is too small on the nights for which a nightly report would say so."""
    work = case.machines[name]
    settings = case.run.settings
    # Until a ledger knows a machine it goes by the region's days, which are no ground to buy on.
    own_kwh = settings.demand.heavy_day_factor * work.hardest_shift_kwh
    heavy_kwh = pl.min_horizontal(pl.col("heavy_day_h") * pl.col("kwh_per_h"), pl.lit(own_kwh))
    ledger = case.batteries.filter(equipment_id=name).select(
        needed_kwh=heavy_kwh * 100 / pl.col("charge_limit_pct")
    )
    needs_kwh = [kwh for kwh in ledger["needed_kwh"] if kwh > work.electric.battery_kwh + 1e-6]
    needed_kwh = max(needs_kwh, default=None)
    by_size = sorted(settings.equipment.classes, key=lambda loader: loader.battery_kwh)
    enough = (loader.name for loader in by_size if needed_kwh and loader.battery_kwh >= needed_kwh)
    return {
        "electric_class": loader_class(work, settings).name,
        "battery_kwh": work.electric.battery_kwh,
        "nights_too_small": len(needs_kwh),
        "battery_needed_kwh": needed_kwh,
        "class_needed": next(enough, None),
    }
