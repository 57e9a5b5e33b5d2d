"""What loading and unloading share: running `sql/logs/`, and taking loaded files out."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from assets.base.warehouse.queries import Connection, statement

# Every table whose rows have a file_id and an equipment_id.
ROW_TABLES = (
    "raw_logs",
    "repeated_logs",
    "machine_days",
    "machine_names",
    "rejected_rows",
    "cleaned_rows",
)


def run(
    connection: Connection,
    name: str,
    parameters: Mapping[str, Any] | None = None,
    rows: pl.DataFrame | None = None,
) -> int:
    """Runs `sql/logs/NAME.sql` with `rows` as `new_rows`. Returns how many rows it changed."""
    return run_sql(connection, statement(f"logs/{name}"), parameters, rows)


def run_sql(
    connection: Connection,
    sql: str,
    parameters: Mapping[str, Any] | None = None,
    rows: pl.DataFrame | None = None,
) -> int:
    if rows is not None:
        connection.register("new_rows", rows.to_arrow())
    try:
        return int(connection.execute(sql, dict(parameters or {})).fetchall()[0][0])
    finally:
        if rows is not None:
            connection.unregister("new_rows")


def pass_on_shared_rows(connection: Connection, file_ids: Sequence[int]) -> int:
    """Gives the files' rows to other files that hold them too. Returns how many there were."""
    files = {"file_ids": list(file_ids)}
    if passed := run(connection, "find_heirs", files):
        run(connection, "forget_passed_rows", files)
        connection.execute("INSERT INTO raw_logs BY NAME FROM heirs ORDER BY logged_at, line")
        run(connection, "forget_heirs")
        run(connection, "credit_heirs")
    return passed


def withdraw(connection: Connection, file_ids: Sequence[int]) -> None:
    """Takes files out, but for rows that others hold too. Call inside a transaction."""
    if not file_ids:
        return
    files = {"file_ids": list(file_ids)}
    pass_on_shared_rows(connection, file_ids)
    connection.execute(statement("publication/record_withdrawn_logs"), files)
    run(connection, "find_lost_days", files)
    for table in (*ROW_TABLES, "log_files"):
        connection.execute(f"DELETE FROM {table} WHERE list_contains($file_ids, file_id)", files)
    run(connection, "restore_machine_days")
