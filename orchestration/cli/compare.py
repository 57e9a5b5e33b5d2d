"""`nightcharge compare`: plan a what-if, and set it beside the daily plans."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from assets.base.night import DAILY, Night
from assets.base.settings.load import PAPER_SCENARIOS, load_settings
from assets.catalog import workspace_at
from assets.reports.timelines import COST_NAMES
from nightcharge_common.errors import InputError
from orchestration.cli.arguments import dates_in
from orchestration.cli.console import note, print_table, say
from orchestration.cli.summary import plan_summaries, report_faults, roads_of
from orchestration.runs import plan_nights


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace, args.scenario)
    if args.scenario in PAPER_SCENARIOS:
        raise InputError(
            f"{args.scenario} is not a what-if; add a [scenarios.NAME] to the settings"
        )
    regions = settings.regions if args.region is None else [settings.region(args.region)]
    daily = [Night(region.name, day) for day in dates_in(args.date, args.to) for region in regions]
    tried = [Night(night.region, night.plan_date, args.scenario) for night in daily]

    # A daily plan that exists stands: drivers may have it.
    stored = plan_summaries(workspace) if workspace.results_file.exists() else {}
    if code := report_faults(
        plan_nights(workspace, [n for n in daily if n not in stored] + tried, note)
    ):
        return code
    stored = plan_summaries(workspace)
    before, after = [stored[night] for night in daily], [stored[night] for night in tried]
    _print_comparison(before, after, (DAILY, args.scenario))
    say(f"\nRoads: {roads_of(before + after)}")
    return 0


def _print_comparison(
    before: Sequence[Mapping[str, Any]], after: Sequence[Mapping[str, Any]], names: tuple[str, str]
) -> None:

    def change(key: str, places: int) -> list[str]:
        old, new = (sum(row[key] for row in side) for side in (before, after))
        return [f"{old:,.{places}f}", f"{new:,.{places}f}", f"{new - old:+,.{places}f}"]

    print_table(
        "Each night",
        ["Night", *(f"{name} {what}" for name in names for what in ("trucks", "USD", "gap"))],
        (
            [f"{pair[0]['region']} {pair[0]['plan_date']}"]
            + [
                cell
                for row in pair
                for cell in (row["fleet"], f"{row['total_usd']:,.2f}", f"{row['gap'] or 0:.2%}")
            ]
            for pair in zip(before, after, strict=True)
        ),
    )
    costs = (
        [name, *change(key, 2)] for key, name in (COST_NAMES | {"total_usd": "Total USD"}).items()
    )
    print_table(
        "In all", ["", *names, "Change"], [*costs, ["Machines charged", *change("charged", 0)]]
    )
