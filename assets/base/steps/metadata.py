"""What the UI shows of an asset. All of it follows from the table's declaration and rows."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import dagster as dg
import polars as pl

from assets.base.tables import Table

PREVIEW_ROWS = 5
_PREVIEW_CHARS = 120

# One run a day, with room for the night on which the clocks go back.
NIGHTLY = dg.FreshnessPolicy.time_window(
    fail_window=timedelta(hours=27), warn_window=timedelta(hours=26)
)

# Bookkeeping tables are written with, and shown as part of, the asset named here.
_ASSET_OF = {
    "log_files": "raw_logs",
    "cleaned_rows": "activity",
    "unreachable": "matrix",
    "road_notes": "matrix",
}


def table_spec(
    table: Table,
    group: str,
    deps: Iterable[str],
    partitions: dg.PartitionsDefinition | None,
    freshness: dg.FreshnessPolicy | None = NIGHTLY,
    kind: str = "duckdb",
) -> dg.AssetSpec:
    """A table's asset, with its schema and column lineage."""
    lineage = {
        column.name: [_column_dep(source) for source in column.sources] for column in table.columns
    }
    columns = [dg.TableColumn(c.name, c.sql_type, c.comment) for c in table.stored_columns]
    return dg.AssetSpec(
        table.name,
        description=table.comment,
        group_name=group,
        deps=list(deps),
        kinds={kind},
        partitions_def=partitions,
        freshness_policy=freshness,
        metadata={
            "dagster/column_schema": dg.TableSchema(columns),
            "dagster/column_lineage": dg.TableColumnLineage(lineage),
        },
    )


def source_assets(table: Table) -> set[str]:
    """The assets that its columns are derived from."""
    sources = (source for column in table.columns for source in column.sources)
    return {_column_dep(source).asset_key.to_user_string() for source in sources}


def rows_metadata(rows: pl.DataFrame, row_count: int | None = None) -> dict[str, Any]:
    """A table value, unlike Markdown, shows users' text as text."""
    records = [
        dg.TableRecord({name: _shown(value) for name, value in row.items()})
        for row in rows.head(PREVIEW_ROWS).iter_rows(named=True)
    ]
    schema = dg.TableSchema([dg.TableColumn(name) for name in rows.columns])
    return {
        "dagster/row_count": rows.height if row_count is None else row_count,
        "preview": dg.MetadataValue.table(records, schema),
    }


def _column_dep(source: str) -> dg.TableColumnDep:
    table, column = source.split(".")
    return dg.TableColumnDep(dg.AssetKey(_ASSET_OF.get(table, table)), column)


def _shown(value: object) -> str | float | None:
    if isinstance(value, float):
        return round(value, 5)
    return value if value is None or isinstance(value, int) else str(value)[:_PREVIEW_CHARS]
