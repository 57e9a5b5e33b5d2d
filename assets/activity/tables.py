"""The tables that cleaning writes."""

from assets.base.tables import Column, Table

_WHEN = ("raw_logs.logged_at", "raw_logs.stop_at")
_SIGNS = (
    "raw_logs.ignition",
    "raw_logs.speed_mph",
    "raw_logs.engine_h",
    "raw_logs.lat",
    "raw_logs.lon",
)

ACTIVITY = Table(
    "activity",
    "One row per bout of work at a site, per flatbed ride, and per machine's state at the cut-off.",
    (
        Column("equipment_id", "VARCHAR", "The machine.", ("raw_logs.equipment_id",)),
        Column(
            "kind",
            "VARCHAR",
            "work or ride; at the cut-off, working or resting; seen, where regions are told apart; "
            "doubt, where its signals disagree.",
            _SIGNS,
        ),
        Column(
            "start_at", "TIMESTAMPTZ", "When the bout began; for a state, the first log.", _WHEN
        ),
        Column("end_at", "TIMESTAMPTZ", "When it ended; for a state, the last log.", _WHEN),
        Column("work_h", "DOUBLE", "Hours of the bout worked at this site.", (*_WHEN, *_SIGNS)),
        Column("lat", "DOUBLE", "The site's latitude; null if unknown.", ("raw_logs.lat",)),
        Column("lon", "DOUBLE", "The site's longitude; null if unknown.", ("raw_logs.lon",)),
        Column("site_source", "VARCHAR", "For a state, how its position was chosen."),
        Column("evidence", "VARCHAR", "The signal that showed a bout, or a doubt's cause.", _SIGNS),
        Column("detail", "VARCHAR", "For a doubt, a sentence on it.", _SIGNS),
    ),
    nightly=True,
    order_by=("equipment_id", "kind", "start_at", "work_h", "lat", "lon", "evidence", "detail"),
)

CLEANED_ROWS = Table(
    "cleaned_rows",
    "One row per stored row that cleaning drops because of its neighbours.",
    (
        Column("file_id", "INTEGER", "The row's file in log_files."),
        Column("line", "BIGINT", "Line or record number in that file, from 1."),
        Column("reason", "VARCHAR", "conflicting_fix, leap or superseded_trip."),
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("logged_at", "TIMESTAMPTZ", "The row's time."),
    ),
)

NIGHT_INPUTS = Table(
    "night_inputs",
    "One row per plan: when its logs were read.",
    (Column("logs_read_at", "TIMESTAMPTZ", "Logs loaded after this are not in the plan."),),
    nightly=True,
)

TABLES = (ACTIVITY, CLEANED_ROWS, NIGHT_INPUTS)
