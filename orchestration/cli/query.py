"""`nightcharge query`: SQL on the result tables, which it opens read-only."""

import argparse
import json
import sys
from datetime import datetime

import duckdb

from assets.catalog import workspace_at
from assets.publication.results_file import open_results
from assets.reports.export import csv_text
from nightcharge_common.errors import InputError
from orchestration.cli.console import print_table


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
            frame = relation.pl()
        except duckdb.Error as error:
            raise InputError(f"{workspace.results_file}: {error}") from None
    if args.format == "csv":
        sys.stdout.write(csv_text(frame))
    elif args.format == "json":
        print(json.dumps(frame.to_dicts(), ensure_ascii=False, indent=1, default=str))
    else:
        print_table(
            "",
            frame.columns,
            ([_shown(value) for value in row] for row in frame.iter_rows()),
            fit=False,
        )
    return 0


def _shown(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return f"{value:.10g}" if isinstance(value, float) else value
