"""The tables of the days ahead."""

from assets.base.tables import Column, Table

HABIT = "habit"
CALM = "calm"
SNOW = "snow"
JOB = "job"
NO_JOB = "no_job"

_WORK = ("activity.work_h", "weather.snowfall_cm", "jobs.start_at", "jobs.end_at")
_RATE = ("batteries.kwh_per_h", "weather.temperature_c")
_MACHINE = Column("equipment_id", "VARCHAR", "The machine.", ("activity.equipment_id",))
DAY_COLUMNS = (
    Column("days_ahead", "INTEGER", "1 for the 24 hours from the cut-off, then 2 and 3."),
    Column("work_date", "DATE", "The local date on which most of those hours lie."),
    Column(
        "snowfall_cm",
        "DOUBLE",
        "The snow that bears on that day's work; null with no forecast.",
        ("weather.snowfall_cm",),
    ),
)

JOBS_CSV = Table(
    "jobs_csv",
    "The optional file jobs.csv in the workspace: one row per scheduled job.",
    (
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("start", "TIMESTAMPTZ", "When the job begins."),
        Column("end", "TIMESTAMPTZ", "When it ends."),
        Column("lat", "DOUBLE", "Its latitude."),
        Column("lon", "DOUBLE", "Its longitude."),
    ),
)

JOBS = Table(
    "jobs",
    "One row per job of jobs.csv that a plan knew, in its history or in the days ahead.",
    (
        Column("equipment_id", "VARCHAR", "The machine.", ("jobs_csv.equipment_id",)),
        Column("start_at", "TIMESTAMPTZ", "When the job begins.", ("jobs_csv.start",)),
        Column("end_at", "TIMESTAMPTZ", "When it ends.", ("jobs_csv.end",)),
        Column("is_timed", "BOOLEAN", "False if it names only days, on which usual hours hold."),
        Column("lat", "DOUBLE", "Its latitude, if given.", ("jobs_csv.lat",)),
        Column("lon", "DOUBLE", "Its longitude, if given.", ("jobs_csv.lon",)),
    ),
    nightly=True,
    published=True,
    order_by=("equipment_id", "start_at", "end_at"),
)

FORECAST_NOTES = Table(
    "forecast_notes",
    "One row per remark on the weather or on jobs.csv.",
    (
        Column("cause", "VARCHAR", "weather or jobs_file."),
        Column("detail", "VARCHAR", "The remark."),
    ),
    nightly=True,
)

WORK_FORECAST = Table(
    "work_forecast",
    "One row per machine and each of the three days after a plan's cut-off: the work expected.",
    (
        _MACHINE,
        *DAY_COLUMNS,
        Column(
            "kind",
            "VARCHAR",
            "job; no_job, if it works only when scheduled; snow; calm; habit, if snow is unsure.",
            _WORK,
        ),
        Column("work_chance", "DOUBLE", "The chance (0 to 1) that it works.", _WORK),
        Column("start_at", "TIMESTAMPTZ", "When it starts, if it works and that is known.", _WORK),
        Column("usual_h", "DOUBLE", "The hours that it then most likely works.", _WORK),
        Column("heavy_h", "DOUBLE", "The hours if it is a heavy day.", _WORK),
        Column("kwh_per_h", "DOUBLE", "What an hour takes at that day's temperature.", _RATE),
        Column("usual_kwh", "DOUBLE", "The energy of usual_h.", (*_WORK, *_RATE)),
        Column("heavy_kwh", "DOUBLE", "The energy of heavy_h.", (*_WORK, *_RATE)),
        Column(
            "standby_kwh",
            "DOUBLE",
            "On a calm day in the snow season, what it keeps in case snow comes unforecast.",
            _WORK,
        ),
        Column("basis", "VARCHAR", "What it rests on, in words.", _WORK),
    ),
    nightly=True,
    published=True,
    order_by=("equipment_id", "days_ahead"),
)

TABLES = (JOBS, FORECAST_NOTES, WORK_FORECAST)
