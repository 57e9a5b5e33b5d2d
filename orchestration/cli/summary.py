"""Printing what a `plan` did, from the published tables.

What someone must act on comes first, then the plans, and then notes that ask nothing of anyone.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from assets.base.night import Night
from assets.base.warehouse.nights import read_night
from assets.base.warehouse.queries import Connection, query, statement
from assets.base.workspace import Workspace
from assets.batteries.rule import DUE, OPTIONAL
from assets.clients.overrides import APPLIED, OVERRULED
from assets.deliveries.split import split_notes
from assets.publication.results_file import open_results
from assets.reports.page import clock
from assets.reports.plan_view import PlanView, Row
from assets.reports.risks import machines_at_risk
from assets.reports.timelines import COST_NAMES
from assets.results.reasons import in_words
from assets.results.tables import EXCLUDED
from assets.results.warnings import due_sentence, listed
from assets.roads.credit import credit
from orchestration.cli.console import fail, note, print_table, say, warn
from orchestration.launch import RunOutcome

Summary = Mapping[str, Any]

_COST_NAMES = COST_NAMES | {
    "total_usd": "Total",
    "usd_per_kwh": "  per kWh",
    "usd_per_client": "  per machine",
}

# Checks whose warnings come first, the most urgent first. Any other check's follow.
_URGENT_CHECKS = (
    "feed_is_alive",
    "all_are_served",
    "files_are_written",
    "overrides_are_readable",
    "feeds_are_pulled",
    "none_is_late",
    "power_suffices",
    "files_are_readable",
    "plans_are_current",
)
# These are alike for every night of a run.
_WORKSPACE_CHECKS = ("files_are_readable", "plans_are_current", "files_are_written")
# The plan is safe to drive as it is.
_NOTE_CHECKS = ("gap_is_narrow",)
# The summary itself says where its roads come from.
_UNSHOWN_CHECKS = ("roads_are_real",)


def report_outcomes(workspace: Workspace, outcomes: Sequence[RunOutcome]) -> int:
    """Prints plans, warnings and faults, and returns the exit code."""
    faults = [outcome for outcome in outcomes if outcome.fault]
    planned = [outcome.night for outcome in outcomes if outcome.night and not outcome.fault]
    if not planned or not all(outcome.night for outcome in faults):
        return report_faults(outcomes)
    _print_plans(workspace, planned, *_warnings_and_notes(outcomes))
    return _print_faults(outcomes)


def report_faults(outcomes: Sequence[RunOutcome]) -> int:
    """Prints warnings and faults, and returns the exit code."""
    warnings, notes = _warnings_and_notes(outcomes)
    for warning in warnings:
        warn(warning)
    for remark in notes:
        note(f"Note: {remark}")
    return _print_faults(outcomes)


def _print_faults(outcomes: Sequence[RunOutcome]) -> int:
    faults = [(outcome.night, outcome.fault) for outcome in outcomes if outcome.fault]
    causes: dict[str, list[str]] = {}
    for night, fault in faults:
        causes.setdefault(fault.message, []).extend([str(night)] if night else [])
    for message, nights in causes.items():
        more = f" and {len(nights) - 1} more" if len(nights) > 1 else ""
        fail(f"{nights[0]}{more}: {message}" if nights else message)
    if not faults:
        return 0
    return 2 if all(fault.bad_input for _, fault in faults) else 1


def plan_summaries(workspace: Workspace) -> dict["Night", Summary]:
    """Each published plan's headline figures."""
    with open_results(workspace) as results:
        rows = query(results, statement("results/plan_summaries")).to_dicts()
    return {Night(row["region"], row["plan_date"], row["scenario"]): row for row in rows}


def roads_of(summaries: Iterable[Summary]) -> str:
    return credit(source for row in summaries for source in row["road_source"].split("+"))


def _warnings_and_notes(outcomes: Sequence[RunOutcome]) -> tuple[list[str], list[str]]:
    """The lines of the checks that failed, each once."""
    lines: dict[str, dict[str, None]] = {check: {} for check in _URGENT_CHECKS}
    for outcome in outcomes:
        for check, warning in outcome.warnings.items():
            whose = f"{outcome.night}: " if outcome.night and check not in _WORKSPACE_CHECKS else ""
            said = lines.setdefault(check, {})
            said |= dict.fromkeys(whose + line for line in warning.splitlines())
    warned = (check for check in lines if check not in (*_NOTE_CHECKS, *_UNSHOWN_CHECKS))
    return (
        [line for check in warned for line in lines[check]],
        [line for check in _NOTE_CHECKS for line in lines.get(check, ())],
    )


def _print_plans(
    workspace: Workspace, nights: Sequence[Night], warnings: list[str], notes: list[str]
) -> None:
    stored = plan_summaries(workspace)
    summaries = {night: stored[replace(night, period_start=None)] for night in nights}
    is_season = len(nights) > len({night.region for night in nights})
    with open_results(workspace) as results:
        views = [] if is_season else [PlanView.read(results, night) for night in nights]
        _print_alarms(results, summaries)
        for view in views:
            _print_calls(workspace, view)
        for warning in warnings:
            warn(warning)
        _print_outdated(results)
        for day in sorted({view.night.plan_date for view in views}):
            for sentence in split_notes(results, day):
                say(f"{day}: {sentence}", style="bold")
    for view in views:
        _print_at_risk(view)
    if is_season:
        _print_season(summaries)
    for view in views:
        _print_night(view, summaries[view.night])
        say(f"Report: {workspace.plan_dir(view.night) / 'report.html'}")
    say()
    say(f"Roads: {roads_of(summaries.values())}")
    say(f"Tables: {workspace.results_file}")
    for remark in dict.fromkeys([*(n for row in summaries.values() for n in row["notes"]), *notes]):
        say(f"Note: {remark}", style="dim")
    if warnings:
        # The plans have pushed them off the screen.
        note(f"See the {f'{len(warnings)} warnings' if warnings[1:] else 'warning'} above.")


def _print_alarms(results: Connection, summaries: Mapping[Night, Summary]) -> None:
    for night in summaries:
        if due := due_sentence(read_night(results, EXCLUDED, night)):
            say(f"{night}: {due}", style="bold white on red")
    for night, summary in summaries.items():
        if summary["stale_note"]:
            say(f"{night}: {summary['stale_note']}", style="bold red")


def _print_outdated(results: Connection) -> None:
    outdated = query(results, statement("batteries/outdated_nights"))
    for region, scenario, first, last in outdated.iter_rows():
        say(
            f"Stale: {region} ({scenario}) from {first} to {last}, since an earlier night's plan "
            "changed. Plan those nights again.",
            style="bold",
        )


def _print_at_risk(view: PlanView) -> None:
    if names := [f"{row['equipment_id']} ({row['cause']})" for row in machines_at_risk(view)]:
        said = listed(names)
        say(f"{view.night}: Still at risk on a heavy day: {said}.", style="bold")


def _print_calls(workspace: Workspace, view: PlanView) -> None:
    """After a replan, whom the dispatcher must phone."""
    if not (at := view.replanned_at):
        return
    zone = view.run["timezone"]
    opening = f"{view.night}, replanned at {clock(at, zone)}"
    if view.phone_calls:
        rows = (
            [
                call["vehicle_id"],
                "now" if call["phone_by_at"] <= at else clock(call["phone_by_at"], zone),
                *(call["change"], call["detail"]),
            ]
            for call in view.phone_calls
        )
        print_table(f"{opening}. Phone these drivers:", ["Truck", "By", "Change", "Say"], rows)
    else:
        say(f"\n{opening}. No driver needs a call.", style="bold")
    say(f"\nThe night's cost changes by {view.replans[-1]['extra_usd']:+,.2f} USD.")
    say(f"Run sheets: {workspace.plan_dir(view.night) / 'run_sheets.html'}")


def _print_season(summaries: Mapping["Night", Summary]) -> None:
    print_table(
        "Plans",
        ["Night", "Charged", "Excluded", "Trucks", "Total USD", "Status", "Gap", "Roads"],
        (
            [
                *(night, row["charged"], row["excluded"], row["fleet"], f"{row['total_usd']:,.2f}"),
                *(row["status"], "" if row["gap"] is None else f"{row['gap']:.2%}"),
                row["road_source"],
            ]
            for night, row in summaries.items()
        ),
    )


def _print_night(view: PlanView, summary: Summary) -> None:
    counts = f"{summary['charged']} machines charged, {summary['excluded']} not"
    say(f"\n{view.night}: {counts}", style="bold")
    left_out = {row["equipment_id"] for row in view.excluded}
    charged = {v["client_id"]: v["need"] for v in view.visits if v["client_id"] not in left_out}
    needs = Counter(filter(None, charged.values()))
    if needs:
        say(f"Of those charged, {needs[DUE]} are due and {needs[OPTIONAL]} topped up.")
    say(_quality(summary))
    if summary["charged"]:
        _print_fleet(view)
        _print_routes(view)
        lines = ([name, f"{view.costs[key] or 0:,.2f}"] for key, name in _COST_NAMES.items())
        print_table("Costs", ["Item", "USD"], lines)
    # Rows that could not be used are among the warnings.
    if applied := [row for row in view.overrides if row["status"] in (APPLIED, OVERRULED)]:
        rows = ([row["line"], row["equipment_id"], row["detail"]] for row in applied)
        print_table("Overrides", ["Line", "Machine", "Says"], rows)
    if reasons := sorted(Counter(in_words(row["reason"]) for row in view.excluded).items()):
        say("\nNot charged: " + ", ".join(f"{count} {reason}" for reason, count in reasons))


def _quality(summary: Summary) -> str:
    backend = "" if summary["backend"] == "none" else f" on {summary['backend']}"
    how = f"{summary['method']}{backend}, {summary['solve_s']:.1f} s"
    if summary["status"] == "optimal":
        return f"Proven optimal ({how})."
    gap = summary["gap"]
    bound = "no bound was computed" if gap is None else f"proven gap {gap:.2%}"
    return f"{summary['status'].capitalize()}; {bound} ({how})."


def _print_fleet(view: PlanView) -> None:
    print_table(
        "Fleet",
        ["Type", "Trucks", "kWh", "Hours in use", "Battery turns", "Capital USD"],
        (
            [
                *(row["vehicle_type"], row["vehicles"], f"{row['energy_kwh']:,.0f}"),
                *(f"{row['in_use_h']:.1f}", f"{row['utilization']:.2f}"),
                f"{row['capex_usd']:,.2f}",
            ]
            for row in view.fleet
        ),
    )


def _print_routes(view: PlanView) -> None:
    zone = view.run["timezone"]
    shows_depot = view.has_several_depots
    print_table(
        "Routes (local time)",
        [
            *("Truck", *["Depot"] * shows_depot, "Leaves", "Returns"),
            *("Miles (estimate)" if view.is_estimate else "Miles", "kWh", "Stops"),
        ],
        (
            [
                *(route["vehicle_id"], *[route["depot_name"]] * shows_depot),
                *(clock(route["depart_at"], zone), clock(route["return_at"], zone)),
                *(f"{route['distance_mi']:,.1f}", f"{route['energy_kwh']:,.0f}", _calls(route)),
            ]
            for route in view.routes
        ),
    )


def _calls(route: Row) -> str:
    calls = [
        *((row["start_at"], _marked(row)) for row in route["visits"]),
        *((row["start_at"], f"(refill at {row['depot_name']})") for row in route["recharges"]),
        *((row["arrive_at"], f"{row['missed_id']} (missed)") for row in route["misses"]),
        *((row["start_at"], "(break)") for row in route["breaks"]),
    ]
    said = [words for _, words in sorted(calls, key=lambda call: call[0])]
    return " > ".join(said + ["(lost)"] * route.get("is_lost", False))


def _marked(visit: Row) -> str:
    return (
        f"{visit['client_id']} ({visit['mark'].lower()})"
        if "mark" in visit
        else str(visit["client_id"])
    )
