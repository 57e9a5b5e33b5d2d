"""What the warehouse remembers about a plan on its way to publication."""

from assets.tables import Column, Table

NIGHT_INPUTS = Table(
    "night_inputs",
    "One row per plan: the state of the logs when they were read.",
    (
        Column("logs_read_at", "TIMESTAMPTZ", "Logs loaded after this are not in the plan."),
        Column(
            "feed_silent",
            "BOOLEAN",
            "Whether there were no logs at all for the night.",
            ("raw_logs.logged_at",),
        ),
    ),
    nightly=True,
)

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

TABLES = (NIGHT_INPUTS, UNWRITTEN_PLANS, LOG_WATERMARKS)
