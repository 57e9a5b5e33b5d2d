"""Reading and replacing one night's rows of a nightly table."""

from typing import Any

import polars as pl

from assets.night import Night
from assets.tables import Table
from assets.warehouse.queries import Connection, identifier, query

_THIS_NIGHT = "region = $region AND plan_date = $plan_date AND scenario = $scenario"


def _key(night: Night) -> dict[str, Any]:
    return {"region": night.region, "plan_date": night.plan_date, "scenario": night.scenario}


def read_night(
    connection: Connection, table: Table, night: Night, schema: str = "main"
) -> pl.DataFrame:
    order = ", ".join(map(identifier, table.order_by)) or "rowid"
    sql = f"SELECT * FROM {schema}.{table.name} WHERE {_THIS_NIGHT} ORDER BY {order}"
    return table.conform(query(connection, sql, _key(night)))


def replace_night(
    connection: Connection, table: Table, night: Night, frame: pl.DataFrame, schema: str = "main"
) -> None:
    """Call inside a transaction, so that a failed insert does not erase the night."""
    name = f"{schema}.{table.name}"
    connection.execute(f"DELETE FROM {name} WHERE {_THIS_NIGHT}", _key(night))
    connection.register("night_rows", table.conform(frame).to_arrow())
    connection.execute(
        f"INSERT INTO {name} BY NAME "
        "SELECT $region AS region, $plan_date AS plan_date, $scenario AS scenario, * "
        "FROM night_rows",
        _key(night),
    )
    connection.unregister("night_rows")
