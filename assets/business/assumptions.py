"""What a business case rests on: each price with its source, its doubts, and what it leaves out."""

from collections.abc import Iterator

from assets.base.start import Row
from assets.business.case import Case
from assets.business.ways import FIXED, MIXED
from assets.business.year import FEWEST_DAYS
from assets.sizing.offer import purchase_usd

YOURS = "Your setting"
_ASSUMED = "Assumption"
_PAPER = "The source paper"
_CALTRANS = "A study for Caltrans"
_SETTINGS = (
    ("costs.fuel_usd_per_gal", "Diesel, USD a gallon", _PAPER),
    ("costs.energy_usd_per_kwh", "Electricity, USD a kWh", _PAPER),
    ("business.discount_rate", "Discount rate", _ASSUMED),
    ("business.machine_usd_per_kg", "A new machine, USD a kg", _ASSUMED),
    ("business.battery_usd_per_kwh", "Electric, on top: USD a kWh of battery", _ASSUMED),
    ("business.diesel_life_years", "Life of a diesel machine, years", _ASSUMED),
    ("business.electric_life_years", "Life of an electric machine, years", _ASSUMED),
    ("business.gal_per_h_per_kw", "Gallons an hour, a kW of engine", "Scaled from one pilot"),
    ("demand.runtime_h", "Hours that a full battery lasts", _ASSUMED),
    ("business.diesel_upkeep_usd_per_h", "Upkeep of diesel, USD an hour", _ASSUMED),
    ("business.electric_upkeep_usd_per_h", "Upkeep of electric, USD an hour", _ASSUMED),
    ("sizing.lost_work_usd_per_h", "Lost work, USD an hour", _ASSUMED),
    ("charging.efficiency", "Share of a charge that arrives", _PAPER),
    ("business.charger_life_years", "Life of a charger, years", _CALTRANS),
    ("business.installation_share", "Installation's share of its price", _ASSUMED),
    ("business.site_years", "Life of a lasting site, years", _ASSUMED),
    ("costs.labor_usd_per_h", "A truck's driver, USD an hour", _PAPER),
    ("business.haul_usd_per_h", "A flatbed and driver, USD an hour", _ASSUMED),
    ("business.haul_gal_per_mi", "A flatbed, gallons a mile", _ASSUMED),
    ("business.haul_load_min", "Loading or unloading, minutes", _ASSUMED),
    ("business.co2_kg_per_gal", "CO2, kg a gallon", "NREL's REopt"),
    ("business.co2_kg_per_kwh", "CO2, kg a kWh", "eGRID 2023, California"),
)


def assumption_rows(case: Case) -> Iterator[Row]:
    settings = case.run.settings

    def row(setting: str, words: str, source: str, value: str | None = None) -> Row:
        name, key = setting.split(".")
        section = getattr(settings, name)
        return {
            "assumption": words,
            "value": value or f"{getattr(section, key):,g}",
            "source": YOURS if key in section.model_fields_set else source,
            "setting": setting,
        }

    yield from (row(*entry) for entry in _SETTINGS)
    for tariff in case.meters.in_use():
        yield row("costs.tariff", "Tariff, in place of the flat price", YOURS, tariff.name)
    for prices in settings.business.classes:
        given = prices.model_dump(exclude={"name"}, exclude_none=True)
        value = ", ".join(f"{key} {figure:,.10g}" for key, figure in given.items())
        yield row("business.classes", f"Class {prices.name}", YOURS, value or "none")
    chargers = (f"{c.power_kw:g} kW {c.installed_usd:,.0f}" for c in settings.business.chargers)
    yield row("business.chargers", "Chargers installed, USD", _CALTRANS, "; ".join(chargers))
    trucks = (
        f"{truck.name} {'by the day' if usd is None else f'{usd:,.0f}'}"
        for truck in settings.fleet.types
        for usd in [purchase_usd(truck)]
    )
    yield row("fleet.types", "Trucks, USD", _PAPER, "; ".join(trucks))


def year_sentences(case: Case) -> list[str]:
    days = len(case.logged_days)
    cover = f"The logs cover {days} day{'s' * (days > 1)}, which is {days / 365:.1%} of a year."
    return [cover, *case.year.sentences]


def warnings(case: Case) -> Iterator[str]:
    settings = case.run.settings
    business = settings.business
    days = len(case.year.weights)
    if days < FEWEST_DAYS:
        yield (
            f"{days} day(s) of logs are too few for a budget: they show neither the quiet days nor "
            "how often machines move, and batteries start full. Use several weeks."
        )
    if case.year.is_guessed:
        yield (
            "The whole year is taken to be like these days. If they held storms, or the work is "
            "seasonal, say how many such days a year has in [[business.periods]]."
        )
    if silent := sum(bool(w) for d, w in case.year.weights.items() if d not in case.logged_days):
        yield (
            f"{silent} day(s) have no logs, and count as days without work. If the feed was down, "
            "give them days_per_year = 0 in [[business.periods]]."
        )
    works = case.machines.values()
    if unknown := sum(work.electric.equipment_source == "default class" for work in works):
        yield (
            f"equipment.csv gives no size for {unknown} of the {len(works)} machine(s). They are "
            f"priced as {settings.equipment.default.name} loaders, whatever they really are."
        )
    if not business.classes and "battery_usd_per_kwh" not in business.model_fields_set:
        yield (
            "The machines' prices are assumptions with no source. Put quotes in "
            "[[business.classes]] before you decide."
        )
    if not case.meters.in_use() and "energy_usd_per_kwh" not in settings.costs.model_fields_set:
        yield (
            f"Electricity is a flat {settings.costs.energy_usd_per_kwh:.2f} USD a kWh, which is "
            "below many tariffs. Give yours as costs.tariff."
        )
    yield from (warning for tariff in case.meters.in_use() for warning in tariff.warnings)
    yield from case.warnings


def limits(case: Case) -> Iterator[str]:
    yield (
        "Every option buys its machines new, diesel too. Grants, taxes, resale, operators' wages "
        "and a larger grid connection are left out. Hauls are timed by estimate, not on roads."
    )
    yield (
        "Each machine has its own chargers. The trucks are the best fleet found, and the mix is "
        "the best of those tried; neither is proven."
    )
    mix = case.comparison.choice(MIXED, case.terms)
    if staying := [
        name
        for name, way in mix.ways.items()
        if way.option in (FIXED, MIXED)
        and any(not site.station for site in case.machines[name].lasting_sites)
    ]:
        yield (
            f"The logs do not show how long the sites of {', '.join(staying)} will be in use. "
            f"They are taken to last {case.run.settings.business.site_years:g} years."
        )
    if case.left_out:
        yield (
            f"{len(case.left_out)} machine(s) did no work that counts, or are not this region's "
            "to charge, and are in no option. machine_case names them."
        )
