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

TABLES = (UNWRITTEN_PLANS, LOG_WATERMARKS)
