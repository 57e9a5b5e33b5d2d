"""The analysts' views. Each is defined in `sql/views`, in SQL that DuckDB 1.x also runs."""

from dataclasses import replace

from assets.base.tables import NIGHT_COLUMNS, Column, Table
from assets.results.route_tables import COST_SHARES
from assets.yard.tables import BILL_COLUMNS

_REGION, _PLAN_DATE, _SCENARIO = NIGHT_COLUMNS
_ENERGY = Column("energy_kwh", "DOUBLE", "Energy delivered.")
_MONTH = Column("month", "DATE", "First day of the month.")
_SHARE_PARTS = ("own_usd", "driving_usd", "overhead_usd")
_SHARED = (
    Column("charges", "BIGINT", "Charges given."),
    Column("missed_visits", "BIGINT", "Visits that gave nothing."),
    _ENERGY,
    Column("capex_usd", "DOUBLE", "The part of the cost that is capital."),
    Column("total_usd", "DOUBLE", "Its share. A month's rows add up to that of cost_by_month."),
    Column("usd_per_kwh", "DOUBLE", "That per kWh delivered."),
)


def _view(name: str, comment: str, *columns: Column) -> Table:
    return Table(name, comment, (_REGION, _SCENARIO, *columns))


# A view may read those before it. One that adds up plans leaves out `superseded_plans`.
VIEWS = (
    _view(
        "superseded_plans",
        "One row per plan whose night was planned again after its region was renamed, split or "
        "merged. The tables keep such a plan; the other views leave it out.",
        _PLAN_DATE,
        Column("superseded_by", "VARCHAR", "The regions whose plans took its place."),
    ),
    _view(
        "cost_by_month",
        "One row per region, scenario and month: what the planned nights cost.",
        _MONTH,
        Column("nights", "BIGINT", "Nights planned."),
        Column("charges", "BIGINT", "Charges given."),
        _ENERGY,
        Column("capex_usd", "DOUBLE", "The part of the cost that is capital."),
        Column("total_usd", "DOUBLE", "The whole cost. The column capital says what is in it."),
        Column("usd_per_kwh", "DOUBLE", "The whole cost per kWh delivered."),
        Column("running_usd", "DOUBLE", "The cost without capital, which is alike for all nights."),
        Column("running_usd_per_kwh", "DOUBLE", "That per kWh delivered."),
        Column(
            "nights_without_capital", "BIGINT", "Nights of an owned fleet, whose capital is sunk."
        ),
        Column(
            "capital",
            "VARCHAR",
            "included in every night of total_usd, left out of all, or mixed. Unless two months "
            "are both included or both left out, compare their running_usd.",
        ),
    ),
    _view(
        "cost_by_visit",
        "One row per row of cost_shares. A plan stored before there were shares has its routes' "
        "costs shared by energy alone, and no sites.",
        _PLAN_DATE,
        *(column for column in COST_SHARES.columns if column.name not in _SHARE_PARTS),
    ),
    _view(
        "cost_by_machine",
        "One row per region, scenario, month and machine: its share of the cost, dearest first.",
        _MONTH,
        Column("equipment_id", "VARCHAR", "The machine; null for trucks that reached none."),
        Column("sites", "BIGINT", "Sites at which it was visited."),
        *_SHARED,
    ),
    _view(
        "cost_by_site",
        "One row per region, scenario, month and site: its share of the cost, dearest first.",
        _MONTH,
        Column("site", "VARCHAR", "The site; null for what cost_by_visit has at none."),
        Column("machines", "BIGINT", "Machines visited there."),
        *_SHARED,
    ),
    _view(
        "electricity_bills",
        "One row per region, scenario, station and month: the bill for what the plans draw there. "
        "A what-if's has the daily plans' load for the nights on which it was not planned.",
        *(replace(column, sources=()) for column in BILL_COLUMNS),
        Column("nights", "BIGINT", "The scenario's planned nights that reach into the month."),
    ),
    _view(
        "utilization_by_type",
        "One row per region, scenario and truck type: how well its trucks are used.",
        Column("vehicle_type", "VARCHAR", "The truck type."),
        Column("nights", "BIGINT", "Nights on which one went out."),
        Column("most_out", "INTEGER", "Most out in one night."),
        _ENERGY,
        Column("utilization", "DOUBLE", "The same as battery_turns."),
        Column(
            "battery_turns", "DOUBLE", "Nominal batteries that a truck delivers in a night out."
        ),
        Column(
            "in_use_h", "DOUBLE", "Hours from leaving to returning, for a truck in a night out."
        ),
    ),
    _view(
        "often_missed",
        "One row per machine that has gone without a charge that it may have needed, worst first.",
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("nights", "BIGINT", "Nights on which it was charged, or may have needed to be."),
        Column("nights_missed", "BIGINT", "Those on which it was not charged."),
        Column("last_missed", "DATE", "The latest of them."),
        Column("reasons", "VARCHAR", "Their reasons, from excluded."),
    ),
    _view(
        "machines_at_risk",
        "One row per plan and machine that is due and not charged, or that would not last a heavy "
        "day once the plan is carried out, even if an override skips it. The newest plan and "
        "the worst machine are first.",
        _PLAN_DATE,
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("is_missed", "BOOLEAN", "Whether it is due, and not charged or cut short."),
        Column("reason", "VARCHAR", "Why it is not charged, from excluded; null if it is."),
        Column("soc_pct", "DOUBLE", "Its state of charge at the cut-off."),
        Column("charge_source", "VARCHAR", "reading or estimate."),
        Column("planned_kwh", "DOUBLE", "What the plan gives it."),
        Column("lasts_h", "DOUBLE", "Hours of work that it can then do."),
        Column("usual_day_h", "DOUBLE", "The hours of its median working day."),
        Column("heavy_day_h", "DOUBLE", "The hours of a heavy day."),
        Column("need_detail", "VARCHAR", "Its charge against a heavy day's use, in words."),
        Column("is_cut_short", "BOOLEAN", "Whether its charge was broken off and is not finished."),
        Column("full_lasts_h", "DOUBLE", "Hours of work that it can do when charged to its limit."),
    ),
    _view(
        "plan_vs_actual",
        "One row per region and night that deliveries.csv covers: the plan beside what the trucks "
        "gave. The newest is first.",
        _PLAN_DATE,
        Column("planned_stops", "BIGINT", "Stops in the plan, of those that are known to be over."),
        Column("made_stops", "BIGINT", "Those at which a charge was given."),
        Column("missed_stops", "BIGINT", "Those at which none was."),
        Column("short_stops", "BIGINT", "Those that gave less, to a machine that was not full."),
        Column("full_stops", "BIGINT", "Those that gave less because the machine was full."),
        Column("late_stops", "BIGINT", "Those that were over 30 minutes behind the plan."),
        Column("sessions", "BIGINT", "Sessions in the file, without repeats."),
        Column("unplanned_sessions", "BIGINT", "Those that belong to no planned stop."),
        Column("doubtful_sessions", "BIGINT", "Those whose match by time is in doubt."),
        Column("planned_kwh", "DOUBLE", "What the planned stops were to give."),
        Column("delivered_kwh", "DOUBLE", "What all the sessions gave."),
        Column("truck_kwh", "DOUBLE", "What left the trucks, in the sessions that say."),
        Column("median_late_min", "DOUBLE", "The median of the stops' deliveries.late_min."),
        Column("worst_late_min", "DOUBLE", "The greatest."),
    ),
    _view(
        "forecast_scores",
        "One row per plan, day ahead and method: how its work_forecast compares with the work that "
        "followed. A day is scored once the daily plan at its end is made.",
        _PLAN_DATE,
        Column("days_ahead", "INTEGER", "1 for the 24 hours from the cut-off, then 2 and 3."),
        Column("method", "VARCHAR", "forecast; or habit, the rule that knows no weather or jobs."),
        Column("machines", "BIGINT", "Machines scored: those with no gap in that day's logs."),
        Column("machines_worked", "BIGINT", "Those that worked."),
        Column("chance_error", "DOUBLE", "Brier score of work_chance: 0 is perfect, 0.25 a coin."),
        Column("error_kwh", "DOUBLE", "Mean miss of a machine's expected energy."),
        Column("over_heavy", "BIGINT", "Machines that needed more than their heavy day's energy."),
        Column("heavy_kwh", "DOUBLE", "Mean energy of a heavy day, which is what caution costs."),
    ),
    _view(
        "what_ifs",
        "One row per plan of another scenario that has a daily plan beside it.",
        _PLAN_DATE,
        Column("total_usd", "DOUBLE", "The scenario's cost."),
        Column(
            "extra_usd",
            "DOUBLE",
            "That, less the daily plan's. If either owns its trucks, both are without capital.",
        ),
        Column("extra_charges", "BIGINT", "Machines that it charges, less the daily plan's."),
    ),
)
