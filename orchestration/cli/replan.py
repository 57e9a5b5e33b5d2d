"""`nightcharge replan`: plan the rest of a night again, and say whom to phone."""

import argparse
from collections.abc import Sequence

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.replans.request import matching_id, news_of, night_at, truck_ids, visited_machine
from assets.replans.standing import NoPlanError, StandingPlan, read_standing
from nightcharge_common.errors import InputError
from orchestration.cli.console import note
from orchestration.cli.summary import report_outcomes
from orchestration.replan_step import ReplanConfig
from orchestration.runs import replan


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace)
    regions = settings.regions if args.region is None else [settings.region(args.region)]
    plans = _standing_plans(workspace, [Night(region.name, args.date) for region in regions])
    asked = _requests(settings, plans, args)
    outcomes = [replan(workspace, night, config, note) for night, config in asked.items()]
    return report_outcomes(workspace, outcomes)


def _standing_plans(workspace: Workspace, nights: Sequence[Night]) -> list[StandingPlan]:
    plans = []
    missing = []
    for night in nights:
        try:
            plans.append(read_standing(workspace, night))
        except NoPlanError as error:
            missing.append(f"{night}: {error}")
    if not plans:
        raise InputError(missing[0])
    for message in missing:
        note(message)
    return plans


def _requests(
    settings: Settings, plans: Sequence[StandingPlan], args: argparse.Namespace
) -> dict[Night, ReplanConfig]:
    """Trucks and machines that are named choose the regions.

    A slip is refused here, so that it is no failed run for the webhook to report.
    """
    requests = {}
    for plan in plans:
        without = [typed for typed in args.without if _with_truck(plans, typed) is plan]
        late = {typed: mins for typed, mins in args.late if _with_truck(plans, typed) is plan}
        missed = [typed for typed in args.missed if _with_machine(plans, typed) is plan]
        if without or late or missed or not (args.without or args.late or args.missed):
            news_of(plan, without, late, missed)
            at = night_at(settings, plan, args.at).at.isoformat()
            requests[plan.night] = ReplanConfig(at=at, without=without, late=late, missed=missed)
    return requests


def _with_truck(plans: Sequence[StandingPlan], typed: str) -> StandingPlan:
    owners = [plan for plan in plans if matching_id(typed, truck_ids(plan))]
    if not owners:
        known = (f"{p.night.region} has {', '.join(truck_ids(p)) or 'none'}" for p in plans)
        raise InputError(f"that night has no truck {typed!r}; {'; '.join(known)}")
    return _only(owners, f"a truck {typed!r}")


def _with_machine(plans: Sequence[StandingPlan], typed: str) -> StandingPlan:
    owners = [plan for plan in plans if visited_machine(plan, typed)]
    if not owners:
        raise InputError(f"no truck was to visit a machine {typed!r} that night")
    return _only(owners, f"a machine {typed!r}")


def _only(owners: Sequence[StandingPlan], what: str) -> StandingPlan:
    if len(owners) > 1:
        regions = " and ".join(plan.night.region for plan in owners)
        raise InputError(f"{regions} each have {what}; choose one with --region")
    return owners[0]
