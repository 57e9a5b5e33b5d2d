"""Whether all is well in a workspace. It waits for no run, and does not load Dagster."""

import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import duckdb

from assets.base.night import DAILY
from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.settings.regions import Region
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.feeds.folder import read_progress
from assets.publication.results_file import open_results
from assets.weather.build import OLDEST_FORECAST
from assets.weather.file import FILE_NAME as WEATHER_FILE
from assets.weather.file import read_weather
from assets.weather.pull import read_pulled
from nightcharge_common.errors import InputError
from orchestration.pulse import is_served, last_pulse, pulse_file
from orchestration.receivers import receivers
from orchestration.tonight import last_due, tonight
from orchestration.webhook import waiting

# A plan is late once this has passed since `plan_at`.
_PLANNING_TIME = timedelta(hours=1)
# A daemon reloads its code now and then, and a busy machine delays its sensors.
_LONGEST_PAUSE = timedelta(minutes=5)
# Without a daemon, only the nightly plan fetches anything.
_NIGHTLY = timedelta(hours=26)
_LEAST_FREE_BYTES = 500 * 10**6


@dataclass(frozen=True)
class Finding:
    topic: str
    name: str | None
    """The region or the feed."""
    text: str
    must_act: bool = False
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class _Look:
    workspace: Workspace
    settings: Settings
    now: datetime

    def ago(self, at: datetime) -> str:
        minutes = max(0.0, (self.now - at) / timedelta(minutes=1))
        if minutes < 120:
            return f"{minutes:.0f} min ago"
        return f"{minutes / 60:.0f} h ago" if minutes < 2880 else f"{minutes / 1440:,.0f} days ago"

    def rows(self, sql: str) -> list[dict[str, Any]]:
        if not self.workspace.results_file.exists():
            return []
        with open_results(self.workspace) as results:
            return query(results, sql).to_dicts()


def findings(workspace: Workspace, now: datetime | None = None) -> list[Finding]:
    try:
        look = _Look(workspace, load_settings(workspace), now or datetime.now(UTC))
    except InputError as error:
        if not workspace.settings_file.exists():
            raise
        return [Finding("settings", None, f"No night can be planned. {error}", True)]
    found: list[Finding] = []
    for topic, find in _TOPICS.items():
        try:
            found += find(look)
        except (OSError, duckdb.Error) as error:
            cause = str(error).splitlines()[0]
            found.append(Finding(topic, None, f"It could not be read: {cause}", True))
    return found


def _plans(look: _Look) -> Iterator[Finding]:
    plans = look.rows(statement("results/plan_health"))
    daily = [plan for plan in plans if plan["scenario"] == DAILY]
    latest = []
    for region in look.settings.regions:
        planning = look.settings.planning
        # One that was made days ahead says nothing of tonight.
        last_date = max(tonight(region, planning, look.now), last_due(region, planning, look.now))
        own = [p for p in daily if p["region"] == region.name and p["plan_date"] <= last_date]
        latest += own[:1]
        yield _last_plan(look, region, own[0] if own else None)
    stale = [plan for plan in plans if plan["is_stale"]]
    # A night that is over cannot be mended.
    urgent = [p for p in latest if p["is_stale"] and p["ends_at"] > look.now]
    text = f"{len(stale):,}, listed in the table stale_plans." if stale else "None."
    for plan in urgent:
        text += f" Logs or an earlier night changed after {plan['region']} {plan['plan_date']}"
        text += " was planned; plan or replan it."
    yield Finding("stale_plans", None, text, bool(urgent), {"count": len(stale)})


def _last_plan(look: _Look, region: Region, plan: dict[str, Any] | None) -> Finding:
    due = last_due(region, look.settings.planning, look.now - _PLANNING_TIME)
    if plan is None:
        facts = {"due_date": due, "plan_date": None, "planned_at": None}
        return Finding("plan", region.name, "None yet. Run `nightcharge plan`.", True, facts)
    faults = []
    if plan["plan_date"] < due:
        faults.append(f"The plan for {due} is missing.")
    else:
        faults += [plan["stale_note"]] if plan["stale_note"] else []
        faults += [f"{plan['due_missed']} due and not charged."] if plan["due_missed"] else []
    made = f", made {look.ago(plan['planned_at'])}" if plan["planned_at"] else ""
    text = f"{plan['plan_date']}{made}: {plan['charged']} charged."
    shown = ("plan_date", "planned_at", "charged", "due_missed")
    facts = {"due_date": due} | {key: plan[key] for key in shown}
    return Finding("plan", region.name, " ".join([text, *faults]), bool(faults), facts)


def _source(
    look: _Look,
    topic: str,
    name: str | None,
    fetched_at: datetime | None,
    every: timedelta,
    error: str | None = None,
    notes: tuple[str, ...] = (),
) -> Finding:
    """Anything that is fetched `every` so often while the schedule runs."""
    limit = max(4 * every, timedelta(hours=1)) if _is_running(look) else max(2 * every, _NIGHTLY)
    is_old = fetched_at is None or look.now - fetched_at > limit
    text = f"Fetched {look.ago(fetched_at)}" if fetched_at else "Never fetched"
    text += ", which is too long." if fetched_at and is_old else "."
    text += f" The last try failed: {error}." if error else ""
    text += "".join(f" Note: {note}." for note in notes)
    age_h = fetched_at and round((look.now - fetched_at) / timedelta(hours=1), 2)
    facts = {"fetched_at": fetched_at, "age_h": age_h, "error": error, "notes": list(notes)}
    return Finding(topic, name, text, is_old or bool(error), facts)


def _sources(look: _Look) -> Iterator[Finding]:
    for feed in look.settings.logs.feeds:
        last = read_progress(look.workspace, feed)
        every = timedelta(minutes=feed.every_min)
        yield _source(look, "feed", feed.name, last.pulled_at, every, last.error, (*last.notes,))


def _forecasts(look: _Look) -> Iterator[Finding]:
    """Each plan pulls the weather for itself, so between plans a forecast may be a day old."""
    has_file = (look.workspace.root / WEATHER_FILE).exists()
    is_pulled = look.settings.weather.provider != "none"
    for region in look.settings.regions if has_file or is_pulled else ():
        pulled = read_pulled(look.workspace, region.name)
        made_at = pulled.issued_at
        hours = pulled.hours
        error = pulled.error
        if not is_pulled:
            path = look.workspace.root / WEATHER_FILE
            made_at = datetime.fromtimestamp(int(path.stat().st_mtime), UTC)
            hours = read_weather(path, look.settings, region.name).hours
            error = None
        until_at = max(hours["hour_at"], default=None)
        text = f"Forecast made {look.ago(made_at)}." if made_at else "Never fetched."
        is_old = not (made_at and until_at and until_at > look.now)
        is_old = is_old or bool(is_pulled and made_at and look.now - made_at > OLDEST_FORECAST)
        text += (
            " It is too old or does not reach today, so plans have none."
            if made_at and is_old
            else ""
        )
        text += f" The last try failed: {error}." if error else ""
        age_h = made_at and round((look.now - made_at) / timedelta(hours=1), 2)
        facts = {"fetched_at": made_at, "age_h": age_h, "until_at": until_at, "error": error}
        yield Finding("weather", region.name, text, is_old or bool(error), facts)


def _logs(look: _Look) -> Iterator[Finding]:
    """Whether they were fresh enough is a finding of each plan."""
    rows = look.rows("SELECT max(last_at) AS newest_at FROM log_files")
    newest_at = rows[0]["newest_at"] if rows else None
    text = f"The newest that is published is from {look.ago(newest_at)}." if newest_at else "None."
    yield Finding("logs", None, text, facts={"newest_at": newest_at})


def _messages(look: _Look) -> Iterator[Finding]:
    paths = waiting(look.workspace)
    count = len(receivers(look.workspace))
    if paths:
        queued_at = datetime.fromtimestamp(int(paths[0].name.split("-")[0]) / 1e9, UTC)
        text = (
            f"{len(paths):,} waiting, the oldest from {look.ago(queued_at)}. "
            "`nightcharge status --send-test` shows which address fails."
        )
    else:
        text = "None waiting." if count else "No address is set, so nobody is told of faults."
    yield Finding("messages", None, text, bool(paths), {"waiting": len(paths), "addresses": count})


def _is_running(look: _Look) -> bool:
    pulse = last_pulse(look.workspace)
    pause = _LONGEST_PAUSE + timedelta(seconds=2 * look.settings.operations.sensor_interval_s)
    is_fresh = pulse and look.now - pulse.at < pause
    return bool(pulse and is_fresh and (not pulse.is_served or is_served(look.workspace)))


def _schedule(look: _Look) -> Iterator[Finding]:
    pulse = last_pulse(look.workspace)
    is_running = _is_running(look)
    if pulse is None:
        text = "Not running. `nightcharge serve` plans every night."
    elif not is_running:
        text = (
            f"Stopped; last seen {look.ago(pulse.at)}. Start it again. If you now plan some other "
            f"way, delete {pulse_file(look.workspace).relative_to(look.workspace.root)}."
        )
    elif pulse.stopped:
        text = f"Switched off in Dagster's UI for {', '.join(pulse.stopped)}."
    else:
        text = f"Running; it plans at {look.settings.planning.plan_at:%H:%M}."
    is_well = pulse is None or (is_running and not pulse.stopped)
    facts = {"is_running": is_running, "seen_at": pulse and pulse.at}
    yield Finding("schedule", None, text, not is_well, facts)


def _disk(look: _Look) -> Iterator[Finding]:
    workspace = look.workspace
    free_bytes = shutil.disk_usage(workspace.root).free
    # Each of these is replaced by writing a copy.
    files = (workspace.warehouse_file, workspace.results_file)
    needed = _LEAST_FREE_BYTES + sum(path.stat().st_size for path in files if path.exists())
    is_writable = os.access(workspace.root, os.W_OK)
    text = f"{free_bytes / 1e9:,.1f} GB free."
    text += f" Keep at least {needed / 1e9:,.1f} GB free." if free_bytes < needed else ""
    text += "" if is_writable else " This user cannot write to the workspace."
    facts = {"free_bytes": free_bytes, "is_writable": is_writable}
    yield Finding("disk", None, text, free_bytes < needed or not is_writable, facts)


_TOPICS: dict[str, Callable[[_Look], Iterator[Finding]]] = {
    "plan": _plans,
    "feed": _sources,
    "weather": _forecasts,
    "logs": _logs,
    "messages": _messages,
    "schedule": _schedule,
    "disk": _disk,
}
