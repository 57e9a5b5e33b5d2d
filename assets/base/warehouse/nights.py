"""Reading and replacing one night's rows of a nightly table."""

from typing import Any

import duckdb
import polars as pl

from assets.base.night import Night
from assets.base.tables import Table
from assets.base.warehouse.queries import Connection, identifier, query


def _key(night: Night) -> dict[str, Any]:
    return {"region": night.region, "plan_date": night.plan_date, "scenario": night.scenario}


def _selection(table: Table, night: Night) -> tuple[str, dict[str, Any]]:
    key = _key(night) | ({"period_start": night.period_start} if table.by_period else {})
    return " AND ".join(f"{name} = ${name}" for name in key), key


def read_night(
    connection: Connection, table: Table, night: Night, schema: str = "main"
) -> pl.DataFrame:
    """In the table's natural order, and without the columns that name the night."""
    order = ", ".join(map(identifier, table.order_by)) or "rowid"
    condition, key = _selection(table, night)
    rows = f"SELECT * FROM {schema}.{table.name} WHERE {condition}"
    try:
        return table.conform(query(connection, f"{rows} ORDER BY {order}", key))
    except duckdb.BinderException:
        if table.order_by:
            raise
        # Older results are read through views, which have no rowid but keep the stored order.
        return table.conform(query(connection, rows, key))


def in_natural_order(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The rows as `read_night` would give them back."""
    rows = table.conform(frame)
    return (
        rows.sort(table.order_by, nulls_last=True, maintain_order=True) if table.order_by else rows
    )


def replace_night(
    connection: Connection, table: Table, night: Night, frame: pl.DataFrame, schema: str = "main"
) -> None:
    """Call inside a transaction, so that a failed insert does not erase the night."""
    name = f"{schema}.{table.name}"
    condition, key = _selection(table, night)
    connection.execute(f"DELETE FROM {name} WHERE {condition}", key)
    if frame.is_empty():
        return
    connection.register("night_rows", table.conform(frame).to_arrow())
    connection.execute(
        f"INSERT INTO {name} BY NAME "
        "SELECT $region AS region, $plan_date AS plan_date, $scenario AS scenario, * "
        "FROM night_rows",
        _key(night),
    )
    connection.unregister("night_rows")
