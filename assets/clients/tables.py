"""The tables that say who needs a charge, and who does not."""

from assets.base.tables import Column, Table

_TIMES = ("activity.kind", "activity.start_at", "activity.end_at", "work_forecast.start_at")

_LEDGER = (
    "batteries.charge_kwh",
    "batteries.heavy_day_h",
    "batteries.kwh_per_h",
    "work_forecast.heavy_kwh",
)

NEED_COLUMNS = (
    Column(
        "need",
        "VARCHAR",
        "due, optional, enough_charge or plugged_in; null without a ledger of its battery.",
        _LEDGER,
    ),
    Column("need_detail", "VARCHAR", "Its charge against a heavy day's use, in words.", _LEDGER),
    Column("ready_kwh", "DOUBLE", "What it holds when it next starts, if no truck comes.", _LEDGER),
    Column("safe_kwh", "DOUBLE", "What it should hold then: with less it is due.", _LEDGER),
    Column(
        "work_at_risk_h", "DOUBLE", "Hours it can expect to lose next day with no truck.", _LEDGER
    ),
    Column("plug_kwh", "DOUBLE", "The part of ready_kwh that a station's plug gives it.", _LEDGER),
)
REST_COLUMNS = (
    Column("window_start_at", "TIMESTAMPTZ", "With a ledger: when its rest begins.", _TIMES),
    Column("window_end_at", "TIMESTAMPTZ", "With a ledger: when its rest ends.", _TIMES),
)

CANDIDATES = Table(
    "candidates",
    "One row per machine that needs a charge and has a site and a window.",
    (
        Column("client_id", "VARCHAR", "The machine's equipment id.", ("activity.equipment_id",)),
        Column("lat", "DOUBLE", "Latitude of its site.", ("activity.lat",)),
        Column("lon", "DOUBLE", "Longitude of its site.", ("activity.lon",)),
        Column("battery_kwh", "DOUBLE", "Its battery, or its electric equivalent's."),
        Column("energy_kwh", "DOUBLE", "The charge that it needs.", ("activity.work_h",)),
        Column("max_power_kw", "DOUBLE", "The fastest that it charges."),
        Column("window_start_at", "TIMESTAMPTZ", "Earliest start of charging.", _TIMES),
        Column("window_end_at", "TIMESTAMPTZ", "When charging should have ended.", _TIMES),
        Column("work_h", "DOUBLE", "Hours that it worked that day.", ("activity.work_h",)),
        Column("electric_class", "VARCHAR", "Its catalogue class; null if its battery is given."),
        Column("site_source", "VARCHAR", "How the site was chosen.", ("activity.site_source",)),
        Column(
            "equipment_source",
            "VARCHAR",
            "Where battery and power come from: equipment.csv, catalogue, or default class.",
        ),
        Column("demand_source", "VARCHAR", "battery_share, hours_worked or state_of_charge."),
        Column("window_start_source", "VARCHAR", "What opens the window.", _TIMES),
        Column("window_end_source", "VARCHAR", "What closes the window.", _TIMES),
        Column(
            "work_source",
            "VARCHAR",
            "The evidence for its hours: hour meter, engine state, trips, position or speed.",
            ("activity.evidence",),
        ),
        *NEED_COLUMNS,
        Column("skip_usd", "DOUBLE", "If it is optional, what a visit saves later.", _LEDGER),
        Column(
            "work_saved_kwh",
            "DOUBLE",
            "If it is due, the work that a visit is expected to save, as energy. If an override "
            "asks for it, a larger figure that puts the emptiest first.",
            _LEDGER,
        ),
        Column(
            "early_for",
            "DATE",
            "If it is charged early, the day of snow, a job or short trucks that this is for.",
            ("work_forecast.heavy_kwh",),
        ),
        Column("override", "VARCHAR", "What overrides.csv says of it; null if nothing."),
    ),
    nightly=True,
    order_by=("client_id",),
)

SET_ASIDE = Table(
    "set_aside",
    "One row per machine of the region that is not a candidate.",
    (
        Column("equipment_id", "VARCHAR", "The machine.", ("activity.equipment_id",)),
        Column(
            "reason",
            "VARCHAR",
            "idle, outside_region, no_position, no_window, enough_charge, plugged_in or skipped.",
            _TIMES,
        ),
        Column("detail", "VARCHAR", "A sentence on why.", _TIMES),
        Column("lat", "DOUBLE", "Its latitude, if known.", ("activity.lat",)),
        Column("lon", "DOUBLE", "Its longitude, if known.", ("activity.lon",)),
        *NEED_COLUMNS,
        *REST_COLUMNS,
    ),
    nightly=True,
    order_by=("equipment_id",),
)

DOUBTS = Table(
    "doubts",
    "One row per reason to doubt what the plan takes a machine, or the region's logs, to be doing.",
    (
        Column(
            "equipment_id",
            "VARCHAR",
            "The machine; null for a doubt about several.",
            ("activity.equipment_id",),
        ),
        Column(
            "cause",
            "VARCHAR",
            "A short name for the doubt, such as stuck_ignition or guessed_battery.",
            ("activity.evidence",),
        ),
        Column("detail", "VARCHAR", "What was seen, and what was believed.", ("activity.detail",)),
    ),
    nightly=True,
    published=True,
    order_by=("cause", "equipment_id", "detail"),
)

FEED_HEALTH = Table(
    "feed_health",
    "One row per plan: the state of its region's logs at the cut-off.",
    (
        Column(
            "feed_silent",
            "BOOLEAN",
            "True if there were no logs at all for the night: the feed was probably down.",
            ("activity.end_at",),
        ),
        Column(
            "logs_age_h",
            "DOUBLE",
            "Hours from the region's newest log to the cut-off; null if it has none.",
            ("activity.end_at",),
        ),
        Column("stale_note", "VARCHAR", "What is stale about the logs; null if they are fresh."),
    ),
    nightly=True,
)

OVERRIDES = Table(
    "overrides",
    "One row per line of overrides.csv that bears on the plan, or that could not be used.",
    (
        Column("line", "INTEGER", "Its line in the file; null for a fault of the whole file."),
        Column("equipment_id", "VARCHAR", "The machine, or the id as it was typed."),
        Column(
            "status",
            "VARCHAR",
            "applied, overruled (by another row), unmatched (no such machine) or refused.",
        ),
        Column("detail", "VARCHAR", "What it asks for, or what is wrong with it."),
    ),
    nightly=True,
    published=True,
    order_by=("line", "status", "detail"),
)

TABLES = (CANDIDATES, SET_ASIDE, DOUBTS, OVERRIDES, FEED_HEALTH)
