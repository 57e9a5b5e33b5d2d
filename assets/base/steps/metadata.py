"""What the UI shows of an asset. All of it follows from the table's declaration and rows."""

from collections.abc import Iterable, Mapping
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

# Tables of the logs that are shown as part of another asset.
_ASSET_OF = {"log_files": "raw_logs", "cleaned_rows": "activity"}


def table_spec(
    table: Table,
    group: str,
    deps: Iterable[str | dg.AssetDep],
    partitions: dg.PartitionsDefinition | None,
    freshness: dg.FreshnessPolicy | None = NIGHTLY,
    kind: str = "duckdb",
    shown_as: Mapping[str, str] | None = None,
) -> dg.AssetSpec:
    """A table's asset, with its schema and column lineage. `shown_as` maps tables to assets."""
    assets = _ASSET_OF | dict(shown_as or {})
    lineage = {
        column.name: [_column_dep(source, assets) for source in column.sources]
        for column in table.columns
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


def rows_metadata(rows: pl.DataFrame, row_count: int | None = None) -> dict[str, Any]:
    return {
        "dagster/row_count": rows.height if row_count is None else row_count,
        "preview": table_value(rows.head(PREVIEW_ROWS), _PREVIEW_CHARS),
    }


def table_value(rows: pl.DataFrame, most_chars: int | None = None) -> dg.TableMetadataValue:
    """A table value, unlike Markdown, shows users' text as text."""
    records = [
        dg.TableRecord({name: _shown(value, most_chars) for name, value in row.items()})
        for row in rows.iter_rows(named=True)
    ]
    schema = dg.TableSchema([dg.TableColumn(name) for name in rows.columns])
    return dg.MetadataValue.table(records, schema)


def _column_dep(source: str, assets: Mapping[str, str]) -> dg.TableColumnDep:
    table, column = source.split(".")
    return dg.TableColumnDep(dg.AssetKey(assets.get(table, table)), column)


def _shown(value: object, most_chars: int | None) -> str | float | None:
    if isinstance(value, float):
        return round(value, 5)
    return value if value is None or isinstance(value, int) else str(value)[:most_chars]
