"""Checking what a dispatcher asks of a replan against the plan that stands."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from assets.base.night import Horizon, NightAt
from assets.base.settings.model import Settings
from assets.machines.habits import wall
from assets.replans.moment import instant_in_night
from assets.replans.standing import StandingPlan
from assets.replans.tables import LOST_TRUCKS, REPLANS
from nightcharge_common.errors import InputError


def night_at(settings: Settings, standing: StandingPlan, time: str) -> NightAt:
    night = standing.night
    run = standing.run
    zone = settings.region(night.region).zone
    horizon = Horizon(run["horizon_start_at"], run["horizon_end_at"])
    at = instant_in_night(time, horizon, zone, datetime.now(UTC)).astimezone(UTC)
    for earlier_at in standing.tables[REPLANS]["replanned_at"][-1:]:
        if at < earlier_at:
            raise InputError(
                f"the night was already replanned at {wall(earlier_at, zone):%a %H:%M}, and "
                f"{wall(at, zone):%a %H:%M} is before that. To start it afresh, run: "
                f"nightcharge plan --date {night.plan_date}"
            )
    return NightAt(night.region, night.plan_date, at=at)


def truck_ids(standing: StandingPlan) -> list[str]:
    """Those that may be named: the plan's trucks, and any that are lost already."""
    lost = standing.tables[LOST_TRUCKS]["vehicle_id"]
    return list(dict.fromkeys([*(route["vehicle_id"] for route in standing.routes), *lost]))


def matching_id(typed: str, ids: Sequence[str]) -> str | None:
    """Case, spaces and dashes do not count, unless they tell two trucks apart."""
    alike = [name for name in ids if _plain(name) == _plain(typed)]
    return typed if typed in ids else alike[0] if len(alike) == 1 else None


def newly_lost(standing: StandingPlan, without: Iterable[str]) -> list[str]:
    ids = truck_ids(standing)
    lost = list[str]()
    for typed in without:
        if (name := matching_id(typed, ids)) is None:
            raise InputError(f"the plan has no truck {typed!r}; it has {', '.join(ids) or 'none'}")
        lost += [name] * (name not in [*lost, *standing.tables[LOST_TRUCKS]["vehicle_id"]])
    return lost


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name).casefold()
