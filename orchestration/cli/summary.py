"""Printing what a `plan` did, from the published tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from assets.base.night import Night
from assets.base.warehouse.nights import read_night
from assets.base.warehouse.queries import Connection, query, statement
from assets.base.workspace import Workspace
from assets.batteries.rule import DUE, OPTIONAL
from assets.clients.overrides import APPLIED
from assets.clients.tables import OVERRIDES
from assets.publication.results_file import open_results
from assets.reports.page import clock
from assets.reports.plan_view import PlanView, Row
from assets.reports.timelines import COST_NAMES
from assets.results.route_tables import COSTS, FLEET
from assets.results.tables import CLIENTS, EXCLUDED
from assets.results.warnings import due_sentence
from assets.roads.credit import credit
from orchestration.cli.console import fail, print_table, say, warn
from orchestration.launch import RunOutcome

Summary = Mapping[str, Any]

_COST_NAMES = COST_NAMES | {
    "total_usd": "Total",
    "usd_per_kwh": "  per kWh",
    "usd_per_client": "  per machine",
}


def report_outcomes(workspace: Workspace, outcomes: Sequence[RunOutcome]) -> int:
    """Prints plans, warnings and faults, and returns the exit code."""
    faults = [outcome for outcome in outcomes if outcome.fault]
    planned = [outcome.night for outcome in outcomes if outcome.night and not outcome.fault]
    if planned and all(outcome.night for outcome in faults):
        _print_plans(workspace, planned)
    return report_faults(outcomes)


def report_faults(outcomes: Sequence[RunOutcome]) -> int:
    """Prints warnings and faults, and returns the exit code."""
    _print_warnings(outcomes)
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


def _print_warnings(outcomes: Sequence[RunOutcome]) -> None:
    about_workspace = ("files_are_readable", "plans_are_current", "files_are_written")
    latest: dict[str, str] = {}
    for outcome in outcomes:
        for check, warning in outcome.warnings.items():
            if check in about_workspace:
                latest |= dict.fromkeys(warning.splitlines(), check)
            # The plan's own summary says where its roads come from.
            elif check != "roads_are_real":
                for line in warning.splitlines():
                    warn(f"{outcome.night}: {line}")
    for warning in latest:
        warn(warning)


def _print_plans(workspace: Workspace, nights: Sequence[Night]) -> None:
    stored = plan_summaries(workspace)
    summaries = {night: stored[replace(night, period_start=None)] for night in nights}
    with open_results(workspace) as results:
        outdated = query(results, statement("batteries/outdated_nights"))
        for night in nights:
            if due := due_sentence(read_night(results, EXCLUDED, night)):
                say(f"{night}: {due}", style="bold white on red")
        for night, summary in summaries.items():
            if summary["stale_note"]:
                say(f"{night}: {summary['stale_note']}", style="bold red")
        if len(nights) > len({night.region for night in nights}):
            _print_season(summaries)
        else:
            for night in summaries:
                _print_calls(workspace, PlanView.read(results, night))
            for night, summary in summaries.items():
                _print_night(results, night, summary)
                say(f"Report: {workspace.plan_dir(night) / 'report.html'}")
    say()
    for region, scenario, first, last in outdated.iter_rows():
        say(
            f"Stale: {region} ({scenario}) from {first} to {last}, since an earlier night's plan "
            "changed. Plan those nights again.",
            style="bold",
        )
    for note in dict.fromkeys(note for row in summaries.values() for note in row["notes"]):
        say(f"Note: {note}")
    say(f"Roads: {roads_of(summaries.values())}")
    say(f"Tables: {workspace.results_file}")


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


def _print_night(results: Connection, night: Night, summary: Summary) -> None:
    say(
        f"\n{night}: {summary['charged']} machines charged, {summary['excluded']} not", style="bold"
    )
    needs = read_night(results, CLIENTS, night)["need"].drop_nulls().to_list()
    if needs:
        say(f"Of those charged, {needs.count(DUE)} are due and {needs.count(OPTIONAL)} topped up.")
    say(_quality(summary))
    if summary["charged"]:
        _print_fleet(results, night)
        _print_routes(PlanView.read(results, night))
        costs = read_night(results, COSTS, night).row(0, named=True)
        lines = ([name, f"{costs[key] or 0:,.2f}"] for key, name in _COST_NAMES.items())
        print_table("Costs", ["Item", "USD"], lines)
    # Rows that could not be used are among the warnings.
    if applied := read_night(results, OVERRIDES, night).filter(status=APPLIED).to_dicts():
        rows = ([row["line"], row["equipment_id"], row["detail"]] for row in applied)
        print_table("Overrides", ["Line", "Machine", "Says"], rows)
    excluded = read_night(results, EXCLUDED, night).group_by("reason").len().sort("reason")
    if excluded.height:
        say("\nNot charged: " + ", ".join(f"{n} {reason}" for reason, n in excluded.iter_rows()))


def _quality(summary: Summary) -> str:
    backend = "" if summary["backend"] == "none" else f" on {summary['backend']}"
    how = f"{summary['method']}{backend}, {summary['solve_s']:.1f} s"
    if summary["status"] == "optimal":
        return f"Proven optimal ({how})."
    gap = summary["gap"]
    bound = "no bound was computed" if gap is None else f"proven gap {gap:.2%}"
    return f"{summary['status'].capitalize()}; {bound} ({how})."


def _print_fleet(results: Connection, night: Night) -> None:
    print_table(
        "Fleet",
        ["Type", "Trucks", "kWh", "Utilisation", "Capital USD"],
        (
            [
                *(row["vehicle_type"], row["vehicles"], f"{row['energy_kwh']:,.0f}"),
                *(f"{row['utilization']:.0%}", f"{row['capex_usd']:,.2f}"),
            ]
            for row in read_night(results, FLEET, night).iter_rows(named=True)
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
    refills = {
        row["before_sequence"]: f"(refill at {row['depot_name']}) > " for row in route["recharges"]
    }
    calls = [refills.get(v["sequence"], "") + _marked(v) for v in route["visits"]]
    return " > ".join(calls + ["(lost)"] * route.get("is_lost", False))


def _marked(visit: Row) -> str:
    return (
        f"{visit['client_id']} ({visit['mark'].lower()})"
        if "mark" in visit
        else str(visit["client_id"])
    )
