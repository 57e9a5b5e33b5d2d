"""The tables that loading logs writes."""

from assets.base.tables import Column, Table

LOG_FILES = Table(
    "log_files",
    "One row per log file or source table that has been read.",
    (
        Column("file_id", "INTEGER", "Identifies the file in raw_logs."),
        Column("file", "VARCHAR", "The file's name."),
        Column("loaded_at", "TIMESTAMPTZ", "When it was loaded."),
        Column("sha256", "VARCHAR", "Digest of its contents."),
        Column("reading", "VARCHAR", "Digest of the settings under which it was read."),
        Column("format", "VARCHAR", "What it was taken to be."),
        Column("rows_kept", "BIGINT", "Rows that it added to raw_logs."),
        Column("rows_known", "BIGINT", "Rows that an earlier file had already added."),
        Column("first_at", "TIMESTAMPTZ", "Time of the earliest row that it added."),
        Column("last_at", "TIMESTAMPTZ", "Time of the latest row that it added."),
        Column("path", "VARCHAR", "Where it was read from; null if it was loaded in format 1."),
        Column("grew_into", "INTEGER", "The later version of the file that holds all its rows."),
        Column("is_corrected", "BOOLEAN", "Whether a later version tells its hours differently."),
    ),
)

SEEN_FILES = Table(
    "seen_files",
    "One row per state of a file that need not be opened again.",
    (Column("stamp", "VARCHAR", "Its name, size, time of change and reading settings."),),
)

MACHINE_DAYS = Table(
    "machine_days",
    "One row per file, machine and UTC day: where it was last seen, without reading raw_logs.",
    (
        Column("file_id", "INTEGER", "The file in log_files."),
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("logged_at", "TIMESTAMPTZ", "Its last row that day, by preference with a position."),
        Column("lat", "DOUBLE", "Its latitude then."),
        Column("lon", "DOUBLE", "Its longitude then."),
    ),
)

RAW_LOGS = Table(
    "raw_logs",
    "One row per distinct ping or trip segment. Each file's rows are stored in time order.",
    (
        Column("file_id", "INTEGER", "The row's file in log_files."),
        Column("line", "BIGINT", "Line or record number in that file, from 1."),
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("logged_at", "TIMESTAMPTZ", "Time of the ping, or of the trip's start."),
        Column("stop_at", "TIMESTAMPTZ", "End of the trip; null for a ping."),
        Column("lat", "DOUBLE", "Latitude of the ping or of the trip's end; null if unknown."),
        Column("lon", "DOUBLE", "Longitude of the ping or of the trip's end; null if unknown."),
        Column("start_lat", "DOUBLE", "Latitude of the trip's start, if given."),
        Column("start_lon", "DOUBLE", "Longitude of the trip's start, if given."),
        Column("ignition", "BOOLEAN", "Whether the engine was running, if given."),
        Column("speed_mph", "DOUBLE", "Reported speed, if given."),
        Column("engine_h", "DOUBLE", "The engine's hour meter, if given."),
        Column("idle_h", "DOUBLE", "Hours that the engine ran on after the trip's end, if given."),
        Column("soc_pct", "DOUBLE", "The battery's state of charge, from 0 to 100, if given."),
        Column("start_soc_pct", "DOUBLE", "That at a trip's start; soc_pct is then at its end."),
    ),
)

REPEATED_LOGS = Table(
    "repeated_logs",
    "One row per row of a file that raw_logs already had. It takes over if that one is unloaded.",
    RAW_LOGS.columns,
)

SKIPPED_FILES = Table(
    "skipped_files",
    "One row per file whose contents are not loaded under its name.",
    (
        Column("file", "VARCHAR", "The file's name."),
        Column("sha256", "VARCHAR", "Digest of its contents."),
        Column("reason", "VARCHAR", "copy, of a loaded file, or unloaded."),
    ),
)

MACHINE_NAMES = Table(
    "machine_names",
    "One row per file, name and vendor id: which machine they were taken to be.",
    (
        Column("file_id", "INTEGER", "The file in log_files; null for an id from format 1."),
        Column("equipment_id", "VARCHAR", "The machine, as in raw_logs."),
        Column("name", "VARCHAR", "What the file calls it."),
        Column("vendor_id", "VARCHAR", "The vendor's stable id for it, if given."),
        Column("feed", "VARCHAR", "The kind of export, within which vendor ids are comparable."),
        Column("first_at", "TIMESTAMPTZ", "Time of its earliest usable row."),
        Column("last_at", "TIMESTAMPTZ", "Time of its latest usable row."),
        Column("first_lat", "DOUBLE", "Its first latitude, if it has a vendor id."),
        Column("first_lon", "DOUBLE", "Its first longitude, if it has a vendor id."),
        Column("last_lat", "DOUBLE", "Its last latitude, if it has a vendor id."),
        Column("last_lon", "DOUBLE", "Its last longitude, if it has a vendor id."),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "One row per raw row that is not used.",
    (
        Column("file", "VARCHAR", "Name of the log file."),
        Column("line", "BIGINT", "Line or record number in that file, from 1."),
        Column("reason", "VARCHAR", "Why the row was set aside."),
        Column("equipment_id", "VARCHAR", "The row's machine, where it could be read."),
        Column("logged_at", "TIMESTAMPTZ", "The row's time, where it could be read."),
        Column("file_id", "INTEGER", "The row's file in the warehouse's log_files."),
    ),
)

TABLES = (
    LOG_FILES,
    SEEN_FILES,
    SKIPPED_FILES,
    RAW_LOGS,
    REPEATED_LOGS,
    MACHINE_DAYS,
    MACHINE_NAMES,
    REJECTED_ROWS,
)
