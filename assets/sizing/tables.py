"""The tables of a sizing. Their `plan_date` is the last day of its period."""

from assets.base.tables import Column, Table

_LOGS = ("raw_logs.logged_at", "raw_logs.lat", "raw_logs.lon")
_PERIOD = Column("period_start", "DATE", "First day of the period; plan_date is its last.")
_FLEET = (
    Column("fleet", "VARCHAR", "The trucks owned, in words.", _LOGS),
    Column("nights_served", "INTEGER", "Nights on which it charges every machine.", _LOGS),
    Column("coverage", "DOUBLE", "Those as a share of all nights.", _LOGS),
    Column("unserved", "INTEGER", "Charges that it misses in the period.", _LOGS),
    Column("capex_usd", "DOUBLE", "Capital on every truck, every day of the period."),
    Column("total_usd", "DOUBLE", "That, plus each night's routing and electricity.", _LOGS),
    Column("annual_usd", "DOUBLE", "The total, scaled to fleet.days_per_year.", _LOGS),
)


def _table(name: str, comment: str, *columns: Column) -> Table:
    return Table(name, comment, (_PERIOD, *columns), nightly=True, published=True, by_period=True)


SIZING = _table(
    "sizing",
    "One row per sizing: the one fleet that costs least over a period.",
    *_FLEET,
    Column("status", "VARCHAR", "proven, best_found, or short if no fleet found serves enough."),
    Column("lower_bound_usd", "DOUBLE", "No fleet that serves enough nights has a lower total."),
    Column("gap", "DOUBLE", "Share (0 to 1) of the total above that bound."),
    Column("nights", "INTEGER", "Nights in the period."),
    Column("wanted_coverage", "DOUBLE", "Share of them that had to be fully served."),
    Column("median_night_usd", "DOUBLE", "Median cost of a night, with capital.", _LOGS),
    Column("p90_night_usd", "DOUBLE", "Its 90th percentile.", _LOGS),
    Column("fleets_tried", "INTEGER", "Fleets solved on at least one night."),
    Column("road_source", "VARCHAR", "As in runs."),
    Column("notes", "VARCHAR[]", "What a buyer should know."),
    Column("settings", "VARCHAR", "The settings used, as JSON, without secrets."),
    Column("dagster_run_id", "VARCHAR", "The Dagster run that made it."),
)

SIZING_FLEET = _table(
    "sizing_fleet",
    "One row per sizing and truck type to own.",
    Column("vehicle_type", "VARCHAR", "The truck type."),
    Column("vehicles", "INTEGER", "How many to own."),
    Column("capex_usd_per_day", "DOUBLE", "Their capital for a day."),
    Column("most_out", "INTEGER", "Most that go out in one night."),
    Column("mean_out", "DOUBLE", "How many go out on average."),
)

SIZING_CANDIDATES = _table(
    "sizing_candidates",
    "One row per sizing and fleet that was solved on every night.",
    *_FLEET,
    Column("rules", "VARCHAR[]", "Which of chosen, peak and typical it is."),
    Column("on_frontier", "BOOLEAN", "Whether no other of them serves as many nights for less."),
)

SIZING_NIGHTS = _table(
    "sizing_nights",
    "One row per sizing and night, with the chosen fleet.",
    Column("night_date", "DATE", "The night."),
    Column("clients", "INTEGER", "Machines that need a charge and that some truck type suits."),
    Column("unserved", "INTEGER", "Those not charged."),
    Column("energy_kwh", "DOUBLE", "Energy that they all need."),
    Column("trucks_out", "VARCHAR", "The trucks that go out, in words."),
    Column("lateness_h", "DOUBLE", "Time by which charges end after their windows close."),
    Column("capex_usd", "DOUBLE", "A day's capital on the whole fleet."),
    Column("running_usd", "DOUBLE", "Routing and electricity."),
    Column("total_usd", "DOUBLE", "The two together."),
)

UNWRITTEN_SIZINGS = Table(
    "unwritten_sizings",
    "One row per sizing whose report is still to be written.",
    (
        _PERIOD,
        Column("dagster_run_id", "VARCHAR", "The run that made it."),
        Column("is_synthetic", "BOOLEAN", "Whether its report must say that the logs are made up."),
    ),
    nightly=True,
    by_period=True,
)

SIZING_TABLES = (SIZING, SIZING_FLEET, SIZING_CANDIDATES, SIZING_NIGHTS)
TABLES = (*SIZING_TABLES, UNWRITTEN_SIZINGS)
