"""Checking what a dispatcher asks of a replan against the plan that stands."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from assets.base.night import Horizon, NightAt
from assets.base.settings.model import Settings
from assets.logs.ids import match_ids
from assets.machines.habits import wall
from assets.replans.moment import instant_in_night
from assets.replans.news import News, Session
from assets.replans.standing import StandingPlan
from assets.replans.tables import LOST_TRUCKS, MISSED_VISITS, REPLANS
from assets.results.route_tables import STOPS
from nightcharge_common.errors import InputError

_LATEST_MIN = 12 * 60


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


def news_of(
    standing: StandingPlan,
    without: Iterable[str] = (),
    late_min: Mapping[str, float] | None = None,
    missed: Iterable[str] = (),
    sessions: Mapping[str, Session] | None = None,
) -> News:
    """From ids as they were typed. What an earlier replan was told is no news."""
    sessions = sessions or {}
    lost_before = set(standing.tables[LOST_TRUCKS]["vehicle_id"])
    lost = dict.fromkeys(_truck(standing, typed) for typed in without)
    late = {}
    for typed, minutes in (late_min or {}).items():
        if not 0 <= minutes <= _LATEST_MIN:
            raise InputError(f"{typed} can be 0 to {_LATEST_MIN} minutes late, not {minutes:g}")
        late[_truck(standing, typed)] = timedelta(minutes=minutes)
    gave_nothing = {name for name, session in sessions.items() if not session.energy_kwh}
    for typed in missed:
        if (name := visited_machine(standing, typed)) is None:
            raise InputError(f"no truck was to visit a machine {typed!r} that night")
        if name in sessions.keys() - gave_nothing:
            raise InputError(
                f"{name} was not missed: deliveries.csv has {sessions[name].energy_kwh:g} kWh for "
                "it that night. If that row is wrong, take it out."
            )
        gave_nothing.add(name)
    return News(
        [name for name in lost if name not in lost_before],
        late,
        gave_nothing & set(standing.tables[STOPS]["client_id"]),
        {name: session for name, session in sessions.items() if session.energy_kwh},
    )


def visited_machine(standing: StandingPlan, typed: str) -> str | None:
    """Its id, if the plan has a stop at it, or had one that was missed."""
    names = (
        name for table in (STOPS, MISSED_VISITS) for name in standing.tables[table]["client_id"]
    )
    return match_ids([typed], {name: [] for name in names}).machines.get(typed)


def _truck(standing: StandingPlan, typed: str) -> str:
    ids = truck_ids(standing)
    if (name := matching_id(typed, ids)) is None:
        raise InputError(f"the plan has no truck {typed!r}; it has {', '.join(ids) or 'none'}")
    return name


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name).casefold()
