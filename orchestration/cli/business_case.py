"""`nightcharge business-case`: whether to electrify, which machines first, and how."""

import argparse

from assets.base.night import PEAK, TYPICAL, Night
from assets.base.settings.load import load_settings
from assets.base.warehouse.nights import read_night
from assets.base.workspace import Workspace
from assets.business.tables import BUSINESS_CASE, BUSINESS_SUMMARY, MACHINE_CASE, TABLES
from assets.catalog import workspace_at
from assets.publication.results_file import open_results
from assets.reports.business_report import MACHINES_SHOWN, too_small
from nightcharge_common.errors import InputError
from orchestration.cli.arguments import dates_in
from orchestration.cli.console import note, print_table, say, warn
from orchestration.cli.summary import report_faults
from orchestration.runs import make_business_case

_FIGURES = {
    "usd_per_year": "USD a year",
    "capital_usd": "Capital USD",
    "usd_per_work_h": "USD an hour",
    "co2_t_per_year": "t CO2 a year",
    "work_lost_h_per_year": "Hours lost",
}


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace, args.scenario)
    dates = dates_in(args.date, args.to)
    if args.scenario in (PEAK, TYPICAL):
        raise InputError(f"--scenario {args.scenario}: a business case needs every day's own work")
    outcomes = []
    for region in settings.regions if args.region is None else [settings.region(args.region)]:
        period = Night(region.name, dates[-1], args.scenario, dates[0])
        outcomes.append(make_business_case(workspace, period, args.time_limit, note))
        if not outcomes[-1].fault:
            _print_case(workspace, period)
    return report_faults(outcomes)


def _print_case(workspace: Workspace, period: Night) -> None:
    with open_results(workspace) as results:
        tables = {table: read_night(results, table, period) for table in TABLES}
    summary = tables[BUSINESS_SUMMARY].row(0, named=True)
    span = f"{period.region}, {period.period_start} to {period.plan_date}"
    say(f"\n{span}: {summary['headline']}", style="bold")
    say("\n".join([*summary["answer"], " ".join(summary["year"])]))
    print_table(
        "The options",
        ["Option", *_FIGURES.values(), "What it buys"],
        (
            [row["option"], *(f"{row[key]:,.0f}" for key in _FIGURES), row["description"]]
            for row in tables[BUSINESS_CASE].to_dicts()
        ),
    )
    machines = tables[MACHINE_CASE].drop_nulls("rank").to_dicts()
    print_table(
        "The first machines to electrify",
        ["Machine", "Choose", "Saving if electric", "Why"],
        (
            [m["equipment_id"], m["option"], f"{m['saving_usd_per_year']:+,.0f}", m["reason"]]
            for m in machines[:MACHINES_SHOWN]
        ),
    )
    say("\n".join(["", *filter(None, [too_small(machines)]), *summary["limits"]]))
    if summary["is_synthetic"]:
        say("These logs are synthetic.")
    folder = workspace.business_case_dir(period)
    say(f"Report: {folder / 'report.html'}\nWorkbook: {folder / 'business_case.xlsx'}")
    for warning in summary["warnings"]:
        warn(warning)
