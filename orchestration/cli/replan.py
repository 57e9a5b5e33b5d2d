"""`nightcharge replan`: plan the rest of a night again, and say whom to phone."""

import argparse
from collections.abc import Sequence

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.replans.request import matching_id, newly_lost, night_at, truck_ids
from assets.replans.standing import NoPlanError, StandingPlan, read_standing
from nightcharge_common.errors import InputError
from orchestration.cli.console import note
from orchestration.cli.summary import report_outcomes
from orchestration.runs import replan


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace)
    regions = settings.regions if args.region is None else [settings.region(args.region)]
    plans = _standing_plans(workspace, [Night(region.name, args.date) for region in regions])
    asked = _requests(settings, plans, args.at, args.without)
    return report_outcomes(workspace, [replan(workspace, *request, note) for request in asked])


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
    settings: Settings, plans: Sequence[StandingPlan], time: str, without: Sequence[str]
) -> list[tuple[Night, str, list[str]]]:
    """Each night with its instant and lost trucks. Trucks that are named choose the regions.

    A slip is refused here, so that it is no failed run for the webhook to report.
    """
    lost: dict[Night, list[str]] = {}
    for typed in without:
        owners = [plan for plan in plans if matching_id(typed, truck_ids(plan))]
        if len(owners) > 1:
            regions = " and ".join(plan.night.region for plan in owners)
            raise InputError(f"{regions} each have a truck {typed!r}; choose one with --region")
        if not owners:
            known = (f"{p.night.region} has {', '.join(truck_ids(p)) or 'none'}" for p in plans)
            raise InputError(f"that night has no truck {typed!r}; {'; '.join(known)}")
        lost.setdefault(owners[0].night, []).extend(newly_lost(owners[0], [typed]))
    return [
        (plan.night, night_at(settings, plan, time).at.isoformat(), lost.get(plan.night, []))
        for plan in plans
        if plan.night in lost or not without
    ]
