"""The table that sets what the trucks gave beside what was planned."""

from assets.base.tables import Column, Table

_FILE = "deliveries_csv"


def _read(name: str, sql_type: str, comment: str, heading: str | None = None) -> Column:
    return Column(name, sql_type, comment, (f"{_FILE}.{heading or name}",))


DELIVERIES_CSV = Table(
    _FILE,
    "The optional file deliveries.csv in the workspace: one row per charge that a truck gave.",
    (
        Column("equipment_id", "VARCHAR", "The machine. A charger's export has none."),
        Column("time", "TIMESTAMPTZ", "When power began."),
        Column("energy_kwh", "DOUBLE", "What the machine took."),
        Column("vehicle_id", "VARCHAR", "The truck, or its charger."),
        Column("end", "TIMESTAMPTZ", "When power ended."),
        Column("start_soc_pct", "DOUBLE", "The machine's state of charge before."),
        Column("end_soc_pct", "DOUBLE", "Its state of charge after."),
        Column("truck_kwh", "DOUBLE", "What left the truck."),
    ),
)
"""Describes the Dagster asset. It is no table of the warehouse."""

DELIVERIES = Table(
    "deliveries",
    "One row per session in deliveries.csv, and per planned stop that got none. The rows are "
    "under the night on which the truck went out, and come with the next plan or replan. A stop "
    "with several sessions has its planned figures in each.",
    (
        Column("night_region", "VARCHAR", "The region of that night; in the results, region."),
        Column("night_date", "DATE", "The date of that night; in the results, plan_date."),
        _read("equipment_id", "VARCHAR", "The machine; null if a charger's session fits no stop."),
        _read("vehicle_id", "VARCHAR", "The truck of the planned stop, or else as in the file."),
        Column("vehicle_type", "VARCHAR", "That truck's type, where there is a sequence."),
        Column(
            "sequence",
            "INTEGER",
            "The planned stop's place on its route; null too for one in missed_visits.",
        ),
        Column(
            "outcome",
            "VARCHAR",
            "Of the whole stop: as planned or missed; or, if the machine took less, why: full, "
            "left, truck empty, or short for no known cause. With no stop: unplanned, or "
            "unmatched if the machine is not known.",
            ("activity.kind", f"{_FILE}.energy_kwh"),
        ),
        _read("start_at", "TIMESTAMPTZ", "When power began; null with no session.", "time"),
        _read("end_at", "TIMESTAMPTZ", "When it ended, if the file says.", "end"),
        _read("energy_kwh", "DOUBLE", "What the machine took."),
        _read("truck_kwh", "DOUBLE", "What left the truck, if the file says."),
        _read("start_soc_pct", "DOUBLE", "The machine's state of charge before."),
        _read("end_soc_pct", "DOUBLE", "Its state of charge after."),
        Column("planned_arrive_at", "TIMESTAMPTZ", "When the truck was to arrive."),
        Column("planned_start_at", "TIMESTAMPTZ", "When it was to start setting up."),
        Column("planned_end_at", "TIMESTAMPTZ", "When charging was to end."),
        Column("planned_kwh", "DOUBLE", "What the machine was to be given."),
        Column("truck_power_kw", "DOUBLE", "The power of the planned truck's charger."),
        _read(
            "late_min",
            "DOUBLE",
            "The stop's end less its planned end. If the file has no ends, the same of its start, "
            "allowing for set-up.",
            "end",
        ),
        _read("is_late", "BOOLEAN", "Whether that is more than 30 minutes.", "end"),
        _read("is_timed", "BOOLEAN", "False if the file gives only a date.", "time"),
        Column("line", "INTEGER", "The session's line in the file."),
        Column("doubt", "VARCHAR", "What else a session that was matched by time may be."),
    ),
    nightly=True,
    published=True,
    order_by=("night_date", "night_region", "vehicle_id", "sequence", "start_at", "line"),
)

TABLES = (DELIVERIES,)
