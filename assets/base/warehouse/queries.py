"""Running the statements in `sql/`, and quoting the few things that cannot be parameters."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection


@cache
def statement(name: str) -> str:
    """The text of `sql/NAME.sql`, such as `statement("logs/deduplicate")`."""
    return files("nightcharge_sql").joinpath(f"{name}.sql").read_text(encoding="utf-8")


def statements_in(folder: str) -> list[str]:
    """The names of a folder's statements, in order."""
    path = files("nightcharge_sql").joinpath(folder)
    names = [entry.name for entry in path.iterdir()] if path.is_dir() else []
    return [f"{folder}/{name[:-4]}" for name in sorted(names) if name.endswith(".sql")]


def query(
    connection: Connection, sql: str, parameters: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """A query's rows; parameters are written `$name`."""
    relation = connection.sql(sql, params=dict(parameters) if parameters else None)
    frame: pl.DataFrame = relation.pl()
    return frame


def literal(text: object) -> str:
    """Quoted as an SQL string."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Quoted as an SQL name."""
    return '"' + name.replace('"', '""') + '"'
