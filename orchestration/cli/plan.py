"""`nightcharge plan`: load what is new, plan, publish, and print a summary."""

import argparse
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from assets.base.night import PEAK, TYPICAL, Night
from assets.base.settings.load import load_settings
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from nightcharge_common.errors import InputError
from orchestration.cli.arguments import dates_in
from orchestration.cli.console import note
from orchestration.cli.summary import report_outcomes
from orchestration.runs import nights_of, plan_nights
from orchestration.tonight import tonight
from orchestration.webhook import telling_failure


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    # A slip on the command line is not posted, since whoever made it is there to see it.
    with telling_failure(workspace):
        load_settings(workspace)
    nights = _nights(workspace, args)
    with telling_failure(workspace):
        outcomes = plan_nights(workspace, nights, note)
    return report_outcomes(workspace, outcomes)


def _nights(workspace: Workspace, args: argparse.Namespace) -> list[Night]:
    if args.to and not args.date:
        raise InputError("--to needs --date")
    settings = load_settings(workspace, args.scenario)
    regions = settings.regions if args.region is None else [settings.region(args.region)]
    # Tonight's date may differ from one time zone to another.
    names_by_date = defaultdict(list)
    for region in regions:
        day = args.date or tonight(region, settings.planning, datetime.now(UTC))
        names_by_date[day].append(region.name)
    nights = []
    for day, names in names_by_date.items():
        dates = dates_in(day, args.to)
        if args.scenario in (PEAK, TYPICAL) and args.to is None:
            dates = dates_in(day - timedelta(days=settings.planning.history_days - 1), day)
        nights += nights_of(workspace, names, dates, args.scenario, note)
    return nights
