"""The table of what the plan takes charges and drives to be like."""

from assets.base.tables import Column, Table

_SESSIONS = tuple(
    f"deliveries.{name}"
    for name in ("start_at", "end_at", "energy_kwh", "truck_kwh", "start_soc_pct", "end_soc_pct")
)

LEARNED = Table(
    "learned",
    "One row per figure by which the plan is timed: for the whole fleet, and for each model and "
    "machine that has sessions enough for a charging curve of its own.",
    (
        Column("figure", "VARCHAR", "Its name; the manual's page on charging defines each."),
        Column("battery_kwh", "DOUBLE", "With max_power_kw, the model; null for the whole fleet."),
        Column("max_power_kw", "DOUBLE", "The model's stated power."),
        Column(
            "equipment_id",
            "VARCHAR",
            "The machine; null for a model or the fleet.",
            ("deliveries.equipment_id",),
        ),
        Column("value", "DOUBLE", "What the plan uses.", _SESSIONS),
        Column(
            "assumed",
            "DOUBLE",
            "Where learning started: the settings for the fleet, the fleet's figure for a model, "
            "and the model's for a machine.",
        ),
        Column("sessions", "INTEGER", "How many it was learned from; 0 if assumed.", _SESSIONS),
        Column("left_out", "INTEGER", "Sessions that too few others agreed with.", _SESSIONS),
    ),
    nightly=True,
    published=True,
    order_by=("figure", "battery_kwh", "max_power_kw", "equipment_id"),
)

TABLES = (LEARNED,)
