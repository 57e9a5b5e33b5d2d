"""`nightcharge size`: which fleet to own for a period."""

import argparse
import json

from assets.base.night import PEAK, TYPICAL, Night
from assets.base.settings.load import load_settings
from assets.base.warehouse.nights import read_night
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.publication.results_file import open_results
from assets.reports.sizing_report import RULE_NAMES, worst_nights
from assets.roads.credit import credit
from assets.sizing.tables import SIZING_TABLES
from nightcharge_common.errors import InputError
from orchestration.cli.arguments import dates_in
from orchestration.cli.console import note, print_table, say, warn
from orchestration.cli.summary import report_faults
from orchestration.runs import size_period


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    settings, dates = load_settings(workspace, args.scenario), dates_in(args.date, args.to)
    if args.scenario in (PEAK, TYPICAL):
        raise InputError(
            f"--scenario {args.scenario}: every sizing is already compared with that rule"
        )

    outcomes = []
    for region in settings.regions if args.region is None else [settings.region(args.region)]:
        period = Night(region.name, dates[-1], args.scenario, dates[0])
        outcomes.append(size_period(workspace, period, args.coverage, args.time_limit, note))
        if not outcomes[-1].fault:
            _print_sizing(workspace, period)
    return report_faults(outcomes)


def _print_sizing(workspace: Workspace, period: Night) -> None:

    with open_results(workspace) as results:
        sizing, fleet, candidates, nights = (
            read_night(results, table, period) for table in SIZING_TABLES
        )
    row = sizing.row(0, named=True)
    say(
        f"\n{period.region}, {period.period_start} to {period.plan_date}: own {row['fleet']}",
        style="bold",
    )
    quality = (
        "Proven."
        if row["status"] == "proven"
        else f"Best found; at most {row['gap']:.1%} from optimal."
    )
    say(
        f"{row['annual_usd']:,.0f} USD a year, serving "
        f"{row['nights_served']} of {row['nights']} nights fully. {quality}"
    )
    say(
        f"A night costs {row['median_night_usd']:,.0f} USD at the median and "
        f"{row['p90_night_usd']:,.0f} at the 90th percentile."
    )
    print_table(
        "The frontier, and the paper's two rules",
        ["Fleet", "Nights served", "Charges missed", "USD a year", ""],
        (
            [
                c["fleet"],
                f"{c['coverage']:.0%}",
                c["unserved"],
                f"{c['annual_usd']:,.0f}",
                ", ".join(RULE_NAMES[r] for r in c["rules"]),
            ]
            for c in candidates.sort("coverage", "annual_usd", descending=[True, False]).to_dicts()
            if c["on_frontier"] or c["rules"]
        ),
    )
    print_table(
        "The worst nights",
        ["Night", "Machines", "Unserved", "Trucks out", "USD"],
        (
            [
                n["night_date"],
                n["clients"],
                n["unserved"],
                n["trucks_out"],
                f"{n['total_usd']:,.2f}",
            ]
            for n in worst_nights(nights)
        ),
    )
    owned = ", ".join(
        f"{json.dumps(name, ensure_ascii=False)} = {count}"
        for name, count in fleet.select("vehicle_type", "vehicles").rows()
    )
    say(
        f"\nTo dispatch only these trucks, add to the region in nightcharge.toml:\n"
        f"  owned = {{ {owned} }}"
    )
    say(f"Roads: {credit(row['road_source'].split('+'))}")
    say(f"Report: {workspace.sizing_dir(period) / 'report.html'}")
    for remark in row["notes"]:
        warn(remark)
