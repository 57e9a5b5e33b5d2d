"""`nightcharge query`: SQL on the result tables, which it opens read-only."""

import argparse
import json
import math
import re
import sys
from datetime import datetime

import duckdb
import polars as pl

from assets.base.warehouse.queries import Connection, identifier, query
from assets.catalog import workspace_at
from assets.publication.results_file import open_results
from assets.reports.export import csv_text
from nightcharge_common.errors import InputError
from orchestration.cli.console import print_table

# Types that Polars lacks or would print as raw bytes, alone or inside a list, struct or map.
_AWKWARD = re.compile(
    r"\b(INTERVAL|TIME WITH TIME ZONE|TIME_NS|BLOB|BIT|BIGNUM|UHUGEINT"
    r"|UNION|VARIANT|UUID|GEOMETRY)\b"
)
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    with open_results(workspace) as results:
        zones = results.execute("SELECT DISTINCT timezone FROM runs").fetchall()
        if len(zones) == 1:
            results.execute("SET TimeZone = ?", zones[0])
        try:
            relation = results.sql(args.sql)
            if relation is None:
                return 0
            frame = _printable(results, relation)
        except duckdb.Error as error:
            raise InputError(f"{workspace.results_file}: {error}") from None
    if args.format == "csv":
        sys.stdout.write(csv_text(frame))
    elif args.format == "json":
        print(json.dumps(_finite(frame.to_dicts()), ensure_ascii=False, indent=1, default=str))
    else:
        print_table(
            "",
            frame.columns,
            ([_shown(value) for value in row] for row in frame.iter_rows()),
            fit=False,
        )
    return 0


def _printable(results: Connection, relation: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """The rows, with DuckDB's own text for each column that Polars or Python cannot hold."""
    # In a table, so that the query runs once, and so that columns of one name get distinct ones.
    results.register("asked", relation)
    results.execute("CREATE TEMP TABLE answer AS FROM asked")
    answer = results.sql("FROM answer")
    columns = []
    for name, kind in zip(map(identifier, answer.columns), map(str, answer.types), strict=True):
        is_awkward = _AWKWARD.search(_QUOTED.sub("", kind))
        if kind.startswith(("DATE", "TIMESTAMP")) and not kind.endswith("]"):
            beyond = f"NOT coalesce(year({name}) BETWEEN 2 AND 9998, {name} IS NULL)"
            is_awkward = query(results, f"SELECT bool_or({beyond}) FROM answer").item()
        elif kind == "HUGEINT":
            beyond = f"abs({name}::DOUBLE) >= 1e37"
            is_awkward = query(results, f"SELECT bool_or({beyond}) FROM answer").item()
        columns.append(f"{name}::VARCHAR AS {name}" if is_awkward else name)
    return query(results, f"SELECT {', '.join(columns)} FROM answer")


def _finite(value: object) -> object:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _shown(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return f"{value:.10g}" if isinstance(value, float) else value
