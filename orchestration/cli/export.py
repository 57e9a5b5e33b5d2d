"""`nightcharge export`: result tables as files."""

import argparse

from assets.catalog import workspace_at
from assets.publication.results_file import open_results, read_result, result_tables
from assets.reports import export
from nightcharge_common.errors import InputError
from orchestration.cli.arguments import EXPORT_FORMATS, dates_in
from orchestration.cli.console import say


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
        everything = [table.name for table in result_tables(workspace.tables)]
        names = [] if kind == "geojson" else args.tables or everything
        tables = {name: read_result(results, name, wanted) for name in names}
        if (
            any(wanted.values())
            and runs.is_empty()
            and read_result(results, "sizing", wanted).is_empty()
        ):
            raise InputError(
                f"{workspace.results_file}: no plan has that date, region and scenario"
            )
        if kind == "geojson":
            export.write_geojson(results, runs, target)
        elif kind == "xlsx":
            export.write_workbook(tables, target, dict(runs.select("region", "timezone").rows()))
    for path in [target] if is_one_file else export.write_tables(tables, target, kind):
        say(str(path))
    return 0
