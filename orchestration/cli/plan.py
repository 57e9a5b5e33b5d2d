"""`nightcharge plan`: load what is new, plan, publish, and print a summary."""

import argparse
from datetime import timedelta

from orchestration.cli.arguments import add_period, dates_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_period(parser)
    parser.add_argument(
        "--scenario",
        default="daily",
        metavar="S",
        help="daily (default), the name of a what-if, or peak or typical, which make one plan of "
        "the period D to D2 (without --to, of the history_days that end on D)",
    )


def run(args: argparse.Namespace) -> int:
    from assets.night import PEAK, TYPICAL
    from assets.quality.examiner import start_early
    from assets.settings.load import load_settings
    from assets.workspace import Workspace

    workspace = Workspace(args.workspace)
    settings = load_settings(workspace, args.scenario)
    regions = settings.regions if args.region is None else [settings.region(args.region)]
    dates = dates_in(args.date, args.to)
    if args.scenario in (PEAK, TYPICAL) and args.to is None:
        dates = dates_in(args.date - timedelta(days=settings.planning.history_days - 1), args.date)

    start_early()
    from orchestration.cli.console import note
    from orchestration.cli.summary import report_outcomes
    from orchestration.runs import nights_of, plan_nights

    nights = nights_of(workspace, [region.name for region in regions], dates, args.scenario, note)
    return report_outcomes(workspace, plan_nights(workspace, nights, note))
