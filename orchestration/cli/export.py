"""`nightcharge export`: result tables as files."""

import argparse
from collections.abc import Iterable, Iterator

import polars as pl

from assets.base.night import DAILY
from assets.base.tables import NIGHT_COLUMNS, Table
from assets.catalog import workspace_at
from assets.publication.results_file import open_results, read_result, result_tables
from assets.publication.views import VIEWS
from assets.reports import export
from assets.reports.workbook import write_workbook
from nightcharge_common.errors import InputError
from orchestration.cli.arguments import EXPORT_FORMATS, dates_in
from orchestration.cli.console import say, warn


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    output = args.output or workspace.root / "exports"
    kind = args.format or next(
        (kind for kind in EXPORT_FORMATS if output.suffix == f".{kind}"), "csv"
    )
    is_one_file = kind in ("xlsx", "geojson")
    target = (
        output / f"nightcharge.{kind}" if is_one_file and output.suffix != f".{kind}" else output
    )
    if any(path.is_file() for path in (*target.parents, *([] if is_one_file else [target]))):
        raise InputError(f"{output}: --output must be a folder for {kind}")
    if args.to and not args.date:
        raise InputError("--to needs --date")
    wanted = {
        "plan_date": args.date and dates_in(args.date, args.to),
        "region": args.region and [args.region],
        "scenario": args.scenario and [args.scenario],
    }
    with open_results(workspace) as results:
        runs = read_result(results, "runs", wanted)
        everything = [*result_tables(workspace.tables), *(VIEWS if kind == "xlsx" else ())]
        names = [] if kind == "geojson" else args.tables or [table.name for table in everything]
        tables = {name: read_result(results, name, wanted) for name in names}
        if (
            any(wanted.values())
            and runs.is_empty()
            and read_result(results, "sizing", wanted).is_empty()
        ):
            raise InputError(
                f"{workspace.results_file}: no plan has that date, region and scenario"
            )
        superseded = read_result(results, "superseded_plans", wanted)
        if kind == "geojson":
            export.write_geojson(results, runs, target)
        elif kind == "xlsx":
            zones = dict(runs.select("region", "timezone").rows())
            contents = {table.name: _described(table, bool(args.date)) for table in everything}
            write_workbook(tables, target, zones, None if args.tables else contents)
    for path in [target] if is_one_file else export.write_tables(tables, target, kind):
        say(str(path))
    for warning in _double_counts([runs] if kind == "geojson" else tables.values(), superseded):
        warn(warning)
    return 0


def _described(table: Table, has_dates: bool) -> str:
    is_cut = any(column.name == "plan_date" for column in table.stored_columns)
    whole = " It covers every night, not only those asked for." if has_dates and not is_cut else ""
    return table.comment + whole


def _double_counts(tables: Iterable[pl.DataFrame], superseded: pl.DataFrame) -> Iterator[str]:
    """Why a total over the exported rows may count a night twice."""
    planned = [table for table in tables if "scenario" in table.columns]
    scenarios = sorted({name for table in planned for name in table["scenario"].drop_nulls()})
    if len(scenarios) > 1:
        yield (
            f"This export mixes the scenarios {', '.join(scenarios)}, so a total over its rows "
            f"may count a night more than once. Add --scenario {DAILY}, or filter on that column."
        )
    key = [column.name for column in NIGHT_COLUMNS]
    nightly = (table for table in planned if set(key) <= set(table.columns))
    if any(table.join(superseded, key, "semi").height for table in nightly):
        regions = ", ".join(superseded["region"].unique().sort())
        yield (
            f"This export has plans of {regions} whose nights were planned again under another "
            "region's name, so a total counts them twice. The view superseded_plans lists them."
        )
