"""Loading logs. A file spans dates and regions, so this asset has no partitions."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg

from assets.base.settings.load import load_settings
from assets.base.steps.checks import warning_result
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import PREVIEW_ROWS, rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.feeds.assets import FEED_PAGES
from assets.logs.ingest import ingest
from assets.logs.stale import stale_plans, stale_sentence
from assets.logs.summary import loaded_lines, warning_lines
from assets.logs.tables import RAW_LOGS
from nightcharge_common.errors import InputError

_READABLE = dg.AssetCheckSpec(
    "files_are_readable", asset=RAW_LOGS.name, description="Every file in inbox/ could be loaded."
)
_CURRENT = dg.AssetCheckSpec(
    "plans_are_current", asset=RAW_LOGS.name, description="No logs came too late for a past plan."
)


class LoadConfig(dg.Config):
    files: list[str] | None = None
    """By default, whatever is new."""


@dg.multi_asset(
    specs=[table_spec(RAW_LOGS, "logs", [FEED_PAGES], None)],
    check_specs=[_READABLE, _CURRENT],
    retry_policy=RETRIES,
)
def load_logs(
    context: dg.AssetExecutionContext, config: LoadConfig, night_context: NightResource
) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
    with sorting_faults():
        files = None if config.files is None else [Path(name) for name in config.files]
        # The logs are shared by every scenario, so a what-if has no say in how they are read.
        reports = ingest(night_context.workspace, load_settings(night_context.workspace), files)
        with open_warehouse(night_context.workspace) as connection:
            row_count = query(connection, "SELECT count(*) FROM raw_logs").item()
            preview = query(connection, f"FROM raw_logs LIMIT {PREVIEW_ROWS}")
            stale = stale_plans(connection)
        refused = [report.error for report in reports if report.error]
        if refused and not row_count:
            raise InputError(f"no logs could be loaded. {' '.join(refused)}")
    for line in loaded_lines(reports):
        announcer(context)(line)
    errors = refused + warning_lines(reports)
    yield dg.MaterializeResult(
        metadata=rows_metadata(preview, row_count)
        | {"new_rows": sum(report.rows_kept for report in reports), "stale_plans": stale.height}
    )
    yield warning_result(_READABLE, "\n".join(errors)).with_metadata({"refused": refused})
    yield warning_result(_CURRENT, stale_sentence(stale))
