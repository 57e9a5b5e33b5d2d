"""The tables of the ledger. They have rows only under the `state_of_charge` rule."""

from assets.base.tables import Column, Table

_WORK = ("activity.work_h",)
_READ = ("raw_logs.soc_pct",)
MACHINE = Column("equipment_id", "VARCHAR", "The machine.", ("activity.equipment_id",))

BATTERIES = Table(
    "batteries",
    "One row per machine: its charge at the cut-off, and what changed it since the one before.",
    (
        MACHINE,
        Column("cutoff_at", "TIMESTAMPTZ", "The cut-off."),
        Column("battery_kwh", "DOUBLE", "Its battery, or its electric equivalent's."),
        Column("max_power_kw", "DOUBLE", "The fastest that it charges."),
        Column("charge_limit_pct", "DOUBLE", "Where it stops charging; 100 if it fills.", _READ),
        Column("limit_source", "VARCHAR", "equipment.csv or readings; null with no limit.", _READ),
        Column(
            "charge_kwh",
            "DOUBLE",
            "What it holds: opening - used + delivered + plugged + assumed + correction.",
            (*_WORK, *_READ),
        ),
        Column("soc_pct", "DOUBLE", "That as a percentage of its battery.", (*_WORK, *_READ)),
        Column(
            "charge_source",
            "VARCHAR",
            "reading, if there is one since the cut-off before; otherwise estimate.",
            _READ,
        ),
        Column("read_at", "TIMESTAMPTZ", "Its last reading that is believed, if any.", _READ),
        Column("opening_kwh", "DOUBLE", "What it held at the cut-off before."),
        Column("work_h", "DOUBLE", "Hours worked since, unlogged_h included.", _WORK),
        Column("unlogged_h", "DOUBLE", "Hours of usual work assumed in gaps of its logs.", _WORK),
        Column("used_kwh", "DOUBLE", "What that work took from the battery.", _WORK),
        Column("short_kwh", "DOUBLE", "What that work needed beyond an empty battery.", _WORK),
        Column("delivered_kwh", "DOUBLE", "What it took from trucks."),
        Column(
            "delivery_source",
            "VARCHAR",
            "How last night's charging is known: deliveries.csv, plan, assumed, or no plan.",
        ),
        Column("plugged_kwh", "DOUBLE", "What it took from a station's plug."),
        Column("assumed_kwh", "DOUBLE", "A fill assumed for a night before the first plan."),
        Column(
            "correction_kwh",
            "DOUBLE",
            "What readings, late logs or a newly learned rate added to the estimate.",
            _READ,
        ),
        Column("kwh_per_h", "DOUBLE", "What it uses in an hour of work.", (*_WORK, *_READ)),
        Column("rate_source", "VARCHAR", "Where that comes from: readings or class.", _READ),
        Column("usual_day_h", "DOUBLE", "The hours of its median working day.", _WORK),
        Column("heavy_day_h", "DOUBLE", "The hours that it is kept ready for.", _WORK),
        Column("work_chance", "DOUBLE", "The chance (0 to 1) that it works next day.", _WORK),
        Column("plug_kw", "DOUBLE", "The plug at which it stands; 0 if none."),
        Column("doubt", "VARCHAR", "Why to doubt this row, if there is a reason.", _READ),
        Column(
            "follows_plan_at",
            "TIMESTAMPTZ",
            "When the newest plan of an earlier night was made. A newer one makes this stale.",
        ),
        Column(
            "other_plans",
            "VARCHAR",
            "The regions and dates of other regions' plans that charged it, in the plan's history.",
        ),
        Column(
            "replan_kwh",
            "DOUBLE",
            "What it would hold at the time of the latest replan, had no truck come that night. "
            "Null without a replan, or if it was then at work.",
            (*_WORK, *_READ),
        ),
    ),
    nightly=True,
    published=True,
    order_by=("equipment_id",),
)

CHARGE_HISTORY = Table(
    "charge_history",
    "One row per machine and turning point of its charge in the days before a plan.",
    (
        MACHINE,
        Column("held_at", "TIMESTAMPTZ", "The time.", ("activity.end_at",)),
        Column("charge_kwh", "DOUBLE", "What it held.", (*_WORK, *_READ)),
        Column("is_read", "BOOLEAN", "Whether that is a reading, and not an estimate.", _READ),
    ),
    nightly=True,
    published=True,
    order_by=("equipment_id", "held_at"),
)

LEDGER_NOTES = Table(
    "ledger_notes",
    "One row per remark on the ledger as a whole.",
    (Column("note", "VARCHAR", "The remark."),),
    nightly=True,
)

SHORT_TRUCKS = Table(
    "short_trucks",
    "One row per truck that the plan of the night before could not fill, under any demand rule.",
    (
        Column("vehicle_id", "VARCHAR", "The truck."),
        Column("vehicle_type", "VARCHAR", "Its type."),
        Column("depot_id", "VARCHAR", "Where it stands."),
        Column("short_kwh", "DOUBLE", "What it lacks as the night begins."),
    ),
    nightly=True,
)

TABLES = (BATTERIES, CHARGE_HISTORY, LEDGER_NOTES, SHORT_TRUCKS)
