"""Every command's arguments. It imports nothing heavy, so `--help` and a slip answer at once."""

import argparse
from pathlib import Path

from orchestration.cli.arguments import (
    EXPORT_FORMATS,
    add_period,
    delay,
    iso_date,
    positive,
    seed,
    share,
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nightcharge",
        description="Plans mobile fast-charger trucks from the GPS logs of electric loaders.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add_arguments) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        command.add_argument(
            "--workspace",
            type=lambda text: Path(text).expanduser().absolute(),
            default=None if name == "demo" else Path.cwd(),
            metavar="DIR",
            help=f"default: {'a new' if name == 'demo' else 'the current'} folder",
        )
        if add_arguments:
            add_arguments(command)
    return parser


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, which keeps `--help` quick."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(version("nightcharge"))
        parser.exit()


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=seed, default=0, help="seeds the logs (default: 0)")


def _ingest(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="default: whatever is new in inbox/"
    )


def _pull(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("feeds", nargs="*", metavar="FEED", help="default: every feed")


def _unload(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="its name in inbox/, or its path")
    versions = parser.add_mutually_exclusive_group()
    versions.add_argument(
        "--all",
        action="store_true",
        help="every version of a file that was replaced; by default, what it holds now stays",
    )
    versions.add_argument(
        "--file-id", type=int, action="append", default=[], metavar="N", help="only this version"
    )


def _plan(parser: argparse.ArgumentParser) -> None:
    add_period(parser, required=False)
    parser.epilog = "Without --date it plans tonight."
    parser.add_argument(
        "--scenario",
        default="daily",
        metavar="S",
        help="daily (default), the name of a what-if, or peak or typical, which make one plan of "
        "the period D to D2 (without --to, of the history_days that end on D)",
    )


def _replan(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("--date", type=iso_date, required=True, metavar="D", help="on which the night starts")
    option(
        "--at",
        required=True,
        metavar="TIME",
        help="a local time in that night such as 23:00, an ISO instant, or now",
    )
    option(
        "--without",
        action="extend",
        nargs="+",
        default=[],
        metavar="VEHICLE_ID",
        help="a truck that does nothing more; may be repeated",
    )
    option(
        "--late",
        action="extend",
        nargs="+",
        type=delay,
        default=[],
        metavar="TRUCK=MINUTES",
        help="a truck that is behind its run sheet, such as High-1=40; may be repeated",
    )
    option(
        "--missed",
        action="extend",
        nargs="+",
        default=[],
        metavar="EQUIPMENT_ID",
        help="a machine that its truck could not charge; may be repeated",
    )
    option("--region", metavar="R", help="default: that of what is named, or else every region")


def _serve(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: 3000, or the next that is free")


def _status(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--format", choices=("table", "json"), default="table")
    either.add_argument(
        "--send-test", action="store_true", help="only send a test message to every address"
    )


def _size(parser: argparse.ArgumentParser) -> None:
    add_period(parser)
    option = parser.add_argument
    option(
        "--coverage",
        type=share,
        metavar="SHARE",
        help="of nights to serve fully, such as 0.9 or 90%%",
    )
    option("--time-limit", type=positive, metavar="SECONDS", help="for each region")
    option("--scenario", default="daily", metavar="S", help="the name of a what-if")


def _business_case(parser: argparse.ArgumentParser) -> None:
    add_period(parser)
    option = parser.add_argument
    option("--time-limit", type=positive, metavar="SECONDS", help="for sizing a region's trucks")
    option("--scenario", default="daily", metavar="S", help="the name of a what-if")


def _compare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="NAME", help="a [scenarios.NAME] of the settings")
    add_period(parser)


def _export(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("tables", nargs="*", metavar="TABLE", help="tables or views (default: every table)")
    option("--format", choices=EXPORT_FORMATS, help="default: from --output's name, or else csv")
    option(
        "--output",
        type=Path,
        metavar="PATH",
        help="a folder, or one xlsx or geojson file (default: exports/)",
    )
    add_period(parser, required=False)
    option("--scenario", metavar="S", help="default: every scenario")


def _query(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sql", metavar="SQL")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def _solve(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    option("instance", type=Path, metavar="INSTANCE.json")
    option("--method", choices=("auto", "milp", "search"), default="auto")
    option("--backend", choices=("auto", "gurobi", "highs"), default="auto")
    option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="default: 10, or none with --max-iterations",
    )
    option(
        "--max-iterations", type=int, metavar="N", help="count work, so that a seed gives one plan"
    )
    option("--seed", type=int, default=0, metavar="N")
    option("--threads", type=int, metavar="N", help="default: every core")
    option("--output", type=Path, metavar="PLAN.json", help="default: standard output")


def _check(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, metavar="INSTANCE.json")
    parser.add_argument("plan", type=Path, metavar="PLAN.json")
    parser.add_argument("--json", action="store_true", help="print the priced plan as a plan file")


# Each is run by the module of its name.
_COMMANDS = {
    "demo": ("make a workspace of synthetic logs, and plan a night in two regions", _demo),
    "init": ("write a commented nightcharge.toml", None),
    "ingest": ("load log files, or whatever is new in inbox/", _ingest),
    "pull": ("fetch what is new from the telematics feeds, and load it", _pull),
    "unload": ("take a log file's rows out again", _unload),
    "plan": ("plan tonight, another night or a range, and publish the results", _plan),
    "replan": ("plan the rest of a night again, after a breakdown or an override", _replan),
    "publish": ("write results.duckdb and every plan's files again, as after a restore", None),
    "serve": ("run Dagster's web UI, the nightly schedule and the inbox sensor", _serve),
    "status": ("say whether all is well, and exit with 1 if someone must act", _status),
    "size": ("choose the fleet to own for a period", _size),
    "business-case": ("compare diesel with ways to electrify, in money and CO2", _business_case),
    "compare": ("compare a what-if scenario with the daily plans", _compare),
    "export": ("write result tables as CSV, xlsx, Parquet or GeoJSON", _export),
    "query": ("run SQL on the result tables", _query),
    "solve": ("solve an instance file", _solve),
    "check": ("check and price a plan file", _check),
}
