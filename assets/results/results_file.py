"""The analysts' `results.duckdb`: writing a new one, and reading the present one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from assets.catalog import TABLES
from assets.logs.tables import REJECTED_ROWS
from assets.results.views import VIEWS
from assets.warehouse.connection import connect
from assets.warehouse.queries import Connection, literal, query, statement
from assets.warehouse.schema import add_comments, create_table, record_version
from assets.workspace import Workspace
from solver.errors import InputError

RESULT_TABLES = (*(table for table in TABLES if table.published), REJECTED_ROWS)


def write_results(warehouse: Connection, path: Path) -> None:
    """Copies all that is accepted into a new file."""
    # BI tools embed DuckDB 1.x, which cannot open a newer storage format.
    warehouse.execute(f"ATTACH {literal(path)} AS results (STORAGE_VERSION 'v1.0.0')")
    warehouse.execute("BEGIN")
    for table in RESULT_TABLES:
        create_table(warehouse, table, "results.main")
        if table is REJECTED_ROWS:
            rows = statement("results/rejected_rows")
        else:
            order = "ORDER BY plan_date, region, scenario, rowid" if table.nightly else ""
            rows = f"SELECT * FROM published.{table.name} {order}"
        warehouse.execute(f"INSERT INTO results.main.{table.name} BY NAME {rows}")
    warehouse.execute("USE results")
    record_version(warehouse)
    for view in VIEWS:
        warehouse.execute(statement(f"views/{view.name}"))
        add_comments(warehouse, view, view.name, "VIEW")
    warehouse.execute("COMMIT")
    # Unlike closing, this raises if the disk is full.
    warehouse.execute("CHECKPOINT results")
    warehouse.execute("USE warehouse; DETACH results")


def open_results(workspace: Workspace) -> Connection:
    """A read-only connection to the results as they are now. It never blocks a run."""
    if not workspace.results_file.exists():
        raise InputError(f"{workspace.results_file}: not found. Run `nightcharge plan` first.")
    return connect(workspace.results_file, read_only=True)


def read_result(
    results: Connection, name: str, wanted: Mapping[str, Sequence[Any] | None]
) -> pl.DataFrame:
    """A table or view, cut to the wanted values of those columns that it has."""
    declared = {table.name: table for table in (*RESULT_TABLES, *VIEWS)}
    if name not in declared:
        raise InputError(f"there is no table {name!r}; there are {', '.join(declared)}")
    columns = {column.name for column in declared[name].stored_columns}
    given = {column: values for column, values in wanted.items() if values and column in columns}
    conditions = " AND ".join(
        ["TRUE", *(f"list_contains(${column}, {column})" for column in given)]
    )
    return query(results, f"FROM {name} WHERE {conditions}", given)
