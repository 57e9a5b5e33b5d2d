"""The analysts' `results.duckdb`: writing a new one, and reading the present one."""

from pathlib import Path

from assets.catalog import TABLES
from assets.logs.tables import REJECTED_ROWS
from assets.warehouse.connection import connect
from assets.warehouse.queries import Connection, literal, statement, statements_in
from assets.warehouse.schema import create_table, record_version
from assets.workspace import Workspace
from solver.errors import InputError

RESULT_TABLES = (*(table for table in TABLES if table.published), REJECTED_ROWS)


def write_results(warehouse: Connection, path: Path) -> None:
    """Copies all that is accepted into a new file."""
    # BI tools embed DuckDB 1.x, which cannot open a newer storage format.
    warehouse.execute(f"ATTACH {literal(path)} AS results (STORAGE_VERSION 'v1.0.0')")
    try:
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
        for view in statements_in("views"):
            warehouse.execute(statement(view))
        warehouse.execute("COMMIT")
        # Unlike closing, this raises if the disk is full.
        warehouse.execute("CHECKPOINT results")
    finally:
        warehouse.close()


def open_results(workspace: Workspace) -> Connection:
    """A read-only connection to the results as they are now. It never blocks a run."""
    if not workspace.results_file.exists():
        raise InputError(f"{workspace.results_file}: not found. Run `nightcharge plan` first.")
    return connect(workspace.results_file, read_only=True)
