"""`nightcharge plan`: load what is new, plan, publish, and print a summary."""

import argparse
from datetime import timedelta

from assets.base.night import PEAK, TYPICAL
from assets.base.settings.load import load_settings
from assets.catalog import workspace_at
from orchestration.cli.arguments import dates_in
from orchestration.cli.console import note
from orchestration.cli.summary import report_outcomes
from orchestration.runs import nights_of, plan_nights


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace, args.scenario)
    regions = settings.regions if args.region is None else [settings.region(args.region)]
    dates = dates_in(args.date, args.to)
    if args.scenario in (PEAK, TYPICAL) and args.to is None:
        dates = dates_in(args.date - timedelta(days=settings.planning.history_days - 1), args.date)

    nights = nights_of(workspace, [region.name for region in regions], dates, args.scenario, note)
    return report_outcomes(workspace, plan_nights(workspace, nights, note))
