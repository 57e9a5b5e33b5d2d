"""What the warehouse remembers about a plan on its way to publication."""

from assets.base.tables import Column, Table

UNWRITTEN_PLANS = Table(
    "unwritten_plans",
    "One row per accepted plan whose files in plans/ are still to be written.",
    (
        Column("dagster_run_id", "VARCHAR", "The run that made the plan."),
        Column("instance_json", "VARCHAR", "The text of instance.json."),
        Column("plan_json", "VARCHAR", "The text of plan.json."),
    ),
    nightly=True,
)

WRITTEN_PLANS = Table(
    "written_plans",
    "One row per plan whose files were written, so that they can be written again after a restore.",
    UNWRITTEN_PLANS.columns,
    nightly=True,
)

LOG_WATERMARKS = Table(
    "log_watermarks",
    "One row per accepted plan: how far later logs have been compared with it.",
    (
        Column("reads_from_at", "TIMESTAMPTZ", "Earliest log time that the plan depends on."),
        Column("reads_to_at", "TIMESTAMPTZ", "Latest log time that the plan may see."),
        Column("compared_at", "TIMESTAMPTZ", "Files loaded up to here are accounted for."),
    ),
    nightly=True,
)

WITHDRAWN_LOGS = Table(
    "withdrawn_logs",
    "One row per file, machine and UTC day of logs that were unloaded or replaced.",
    (
        Column("file", "VARCHAR", "The file's name."),
        Column("equipment_id", "VARCHAR", "The machine."),
        Column("first_at", "TIMESTAMPTZ", "Time of its first row that day."),
        Column("last_at", "TIMESTAMPTZ", "Time of its last row that day."),
        Column("row_count", "BIGINT", "How many rows went."),
        Column("withdrawn_at", "TIMESTAMPTZ", "When. A plan that was then being made is stale."),
    ),
)

TABLES = (UNWRITTEN_PLANS, WRITTEN_PLANS, LOG_WATERMARKS, WITHDRAWN_LOGS)
