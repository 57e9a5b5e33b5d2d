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
_LOST_WORK = Column("lost_work_h", "DOUBLE", "Hours of work lost to flat batteries.", _LOGS)
_PURCHASE = Column("purchase_usd", "DOUBLE", "What the trucks cost to buy; null if not known.")
_OUTCOME = (
    _LOST_WORK,
    Column("lost_work_usd", "DOUBLE", "Those at sizing.lost_work_usd_per_h.", _LOGS),
    Column(
        "refill_usd",
        "DOUBLE",
        "What it would cost to bring the batteries back up to where the period began.",
        _LOGS,
    ),
    Column(
        "weighed_usd",
        "DOUBLE",
        "total_usd + lost_work_usd + refill_usd. Under state_of_charge the least is chosen.",
        _LOGS,
    ),
    _PURCHASE,
)
_TYPE = Column("vehicle_type", "VARCHAR", "The truck type.")
_DEPOT = Column("depot_name", "VARCHAR", "The station at which it is kept.")
_COUNT = Column("vehicles", "INTEGER", "How many to own.")
_OUT = (
    Column("most_out", "INTEGER", "Most that go out in one night."),
    Column("mean_out", "DOUBLE", "How many go out on average."),
)


def _table(name: str, comment: str, *columns: Column) -> Table:
    return Table(name, comment, (_PERIOD, *columns), nightly=True, published=True, by_period=True)


SIZING = _table(
    "sizing",
    "One row per sizing: the one fleet that costs least over a period.",
    *_FLEET,
    Column("status", "VARCHAR", "proven, best_found, or short if no fleet found serves enough."),
    Column(
        "lower_bound_usd",
        "DOUBLE",
        "No fleet that serves enough nights has a lower total. Null under state_of_charge.",
    ),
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
    *_OUTCOME,
    Column("work_h", "DOUBLE", "Hours of work that the logs show for the period.", _LOGS),
    Column("demand_rule", "VARCHAR", "The rule that said who needs a charge, and how much."),
    Column("assumptions", "VARCHAR[]", "What the answer rests on, in sentences."),
)

SIZING_FLEET = _table(
    "sizing_fleet",
    "One row per sizing and truck type to own.",
    _TYPE,
    _COUNT,
    Column("capex_usd_per_day", "DOUBLE", "Their capital for a day."),
    *_OUT,
    _PURCHASE,
)

SIZING_DEPOTS = _table(
    "sizing_depots",
    "One row per sizing, depot and truck type to keep there.",
    _DEPOT,
    _TYPE,
    _COUNT,
    Column("capex_usd_per_day", "DOUBLE", "Their capital for a day."),
    *_OUT,
    _PURCHASE,
)

SIZING_OUTAGES = _table(
    "sizing_outages",
    "One row per sizing, depot and truck type: the period with one such truck out of service.",
    _DEPOT,
    _TYPE,
    Column("nights_served", "INTEGER", "Nights on which the others charge every machine.", _LOGS),
    Column("unserved", "INTEGER", "Charges that they miss.", _LOGS),
    _LOST_WORK,
    Column("total_usd", "DOUBLE", "The period's cost, with capital on the whole fleet.", _LOGS),
    Column("weighed_usd", "DOUBLE", "That with lost work and the refill, as in sizing.", _LOGS),
)

SIZING_CANDIDATES = _table(
    "sizing_candidates",
    "One row per sizing and fleet that was solved on every night.",
    *_FLEET,
    Column("rules", "VARCHAR[]", "Which of chosen, peak and typical it is."),
    Column("on_frontier", "BOOLEAN", "Whether no other of them serves as many nights for less."),
    *_OUTCOME,
    Column("on_work_frontier", "BOOLEAN", "Whether no other of them loses as little for less."),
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
    Column("delivered_kwh", "DOUBLE", "Energy delivered, to optional machines too."),
    Column(
        "lost_work_h",
        "DOUBLE",
        "Hours of work lost before the next night's plan; null if that day lacks logs.",
        _LOGS,
    ),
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

SIZING_TABLES = (
    SIZING,
    SIZING_FLEET,
    SIZING_CANDIDATES,
    SIZING_NIGHTS,
    SIZING_DEPOTS,
    SIZING_OUTAGES,
)
TABLES = (*SIZING_TABLES, UNWRITTEN_SIZINGS)
