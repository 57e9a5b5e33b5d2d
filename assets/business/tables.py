"""The tables of a business case. Their `plan_date` is the last day of its period."""

from assets.base.tables import Column, Table
from assets.business.money import Part

_LOGS = ("raw_logs.logged_at", "raw_logs.lat", "raw_logs.lon")
_PERIOD = Column("period_start", "DATE", "First day of the period; plan_date is its last.")

PARTS: dict[Part, str] = {
    "diesel_machines": "Diesel machines",
    "electric_machines": "Electric machines",
    "chargers": "Fixed chargers, with their upkeep",
    "new_sites": "Installing chargers at new sites",
    "trucks": "Charger trucks",
    "fuel": "Diesel fuel",
    "electricity": "Electricity",
    "demand": "Demand and meter charges",
    "upkeep": "Upkeep of machines and trucks",
    "labor": "Wages of the trucks' drivers",
    "haul": "Hauling",
    "lost_work": "Lost work",
}


def _table(name: str, comment: str, *columns: Column) -> Table:
    return Table(name, comment, (_PERIOD, *columns), nightly=True, published=True, by_period=True)


BUSINESS_CASE = _table(
    "business_case",
    "One row per business case and option. Each option is given the same work.",
    Column("option", "VARCHAR", "diesel, mobile, fixed, haul or mixed."),
    Column("description", "VARCHAR", "What it buys, in words.", _LOGS),
    Column("electric_machines", "INTEGER", "How many machines are electric."),
    Column("capital_usd", "DOUBLE", "What its machines, chargers and trucks cost new.", _LOGS),
    Column("usd_per_year", "DOUBLE", "The sum of its parts, with lost work.", _LOGS),
    Column("saving_usd_per_year", "DOUBLE", "Diesel's usd_per_year less its own.", _LOGS),
    Column("usd_per_work_h", "DOUBLE", "usd_per_year for each hour of the year's work.", _LOGS),
    Column("co2_t_per_year", "DOUBLE", "Tonnes of CO2 from its diesel and electricity.", _LOGS),
    Column("work_lost_h_per_year", "DOUBLE", "Work for which batteries do not last.", _LOGS),
    Column(
        "payback_years",
        "DOUBLE",
        "Its capital above diesel's, over what it saves a year in running costs. Null if never.",
        _LOGS,
    ),
    Column(
        "usd_per_t_co2",
        "DOUBLE",
        "What it costs above diesel for each tonne that it saves. Null if it saves none.",
        _LOGS,
    ),
    Column(
        "break_even_usd_per_gal",
        "DOUBLE",
        "The price of diesel at which it ties with diesel; for mixed, at which the first machine "
        "does. Null if none was found within 50 times today's.",
        _LOGS,
    ),
    Column("diesel_gal_per_year", "DOUBLE", "Diesel of machines, trucks and flatbeds.", _LOGS),
    Column("kwh_per_year", "DOUBLE", "Electricity bought.", _LOGS),
    *(Column(f"{part}_usd", "DOUBLE", f"{words}, a year.", _LOGS) for part, words in PARTS.items()),
)

MACHINE_CASE = _table(
    "machine_case",
    "One row per business case and machine, in the order in which to electrify them.",
    Column("rank", "INTEGER", "From 1. Null for a machine that is left out of the case.", _LOGS),
    Column("equipment_id", "VARCHAR", "The machine."),
    Column(
        "option",
        "VARCHAR",
        "What the mixed option does with it. mixed here is a plug at some of its sites only.",
    ),
    Column(
        "electric_option",
        "VARCHAR",
        "The same or, if it stays diesel, its best way without trucks.",
    ),
    Column("saving_usd_per_year", "DOUBLE", "What that saves, with its share of trucks.", _LOGS),
    Column("reason", "VARCHAR", "Why, in a sentence.", _LOGS),
    Column("work_h_per_year", "DOUBLE", "Its work.", _LOGS),
    Column("work_lost_h_per_year", "DOUBLE", "What it would lose of that if electric.", _LOGS),
    Column("co2_saved_t_per_year", "DOUBLE", "Tonnes that it would save.", _LOGS),
    Column("electric_class", "VARCHAR", "Its class in the catalogue, or the nearest."),
    Column("battery_kwh", "DOUBLE", "Its electric equivalent's battery."),
    Column("nights_too_small", "INTEGER", "Nights on which a heavy day would take more.", _LOGS),
    Column("battery_needed_kwh", "DOUBLE", "The battery that would, if there is such a night."),
    Column("class_needed", "VARCHAR", "The smallest class with that battery; null if none has."),
)

BUSINESS_SENSITIVITY = _table(
    "business_sensitivity",
    "One row per business case and assumption, from the one that moves the answer most.",
    Column("assumption", "VARCHAR", "What is changed. All else stays, the trucks too."),
    Column("low_saving_usd", "DOUBLE", "electric_saving_usd if it is a quarter lower.", _LOGS),
    Column("high_saving_usd", "DOUBLE", "The same if it is a quarter higher.", _LOGS),
    Column("turns_at", "DOUBLE", "The multiple of it at which that saving is 0, if any.", _LOGS),
    Column("turning_point", "VARCHAR", "That in words.", _LOGS),
)

BUSINESS_ASSUMPTIONS = _table(
    "business_assumptions",
    "One row per business case and setting that it rests on.",
    Column("assumption", "VARCHAR", "What it is, with its unit."),
    Column("value", "VARCHAR", "Its value."),
    Column("source", "VARCHAR", "Your setting, Assumption, or where the default comes from."),
    Column("setting", "VARCHAR", "The key that changes it."),
)

BUSINESS_SUMMARY = _table(
    "business_summary",
    "One row per business case: its answer, and its limits.",
    Column("best_option", "VARCHAR", "The cheapest. Of options that tie, the simplest.", _LOGS),
    Column("headline", "VARCHAR", "The answer in a few words.", _LOGS),
    Column("answer", "VARCHAR[]", "The answer in sentences.", _LOGS),
    Column(
        "electric_saving_usd",
        "DOUBLE",
        "What the best choice with an electric machine saves a year. Negative if diesel wins.",
        _LOGS,
    ),
    Column("machines", "INTEGER", "Machines that are compared."),
    Column("work_h_per_year", "DOUBLE", "Their work.", _LOGS),
    Column("logged_days", "INTEGER", "Days of the period that have logs.", _LOGS),
    Column("year", "VARCHAR[]", "How those days were made into a year, in sentences."),
    Column("warnings", "VARCHAR[]", "What to settle before trusting it."),
    Column("limits", "VARCHAR[]", "What it leaves out."),
    Column("road_source", "VARCHAR", "As in runs."),
    Column("is_synthetic", "BOOLEAN", "Whether the logs are made up."),
    Column("settings", "VARCHAR", "The settings used, as JSON, without secrets."),
    Column("dagster_run_id", "VARCHAR", "The Dagster run that made it."),
)

TABLES = (
    BUSINESS_SUMMARY,
    BUSINESS_CASE,
    MACHINE_CASE,
    BUSINESS_SENSITIVITY,
    BUSINESS_ASSUMPTIONS,
)
