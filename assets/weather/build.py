"""The weather that a night may know: the past, and the forecast as it stood at the cut-off."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets.activity.period import earliest_at
from assets.base.night import Horizon, Night, NightAt
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.machines.habits import DAY
from assets.machines.machine import HOUR
from assets.weather.file import FILE_NAME, WeatherFile, read_weather
from assets.weather.hours import merged
from assets.weather.pull import pull_weather, read_pulled
from assets.weather.tables import FORECAST, HINDSIGHT, OBSERVED, WEATHER

DAYS_AHEAD = 3
# An older forecast counts as none. This lets last evening's stand in when one pull fails.
OLDEST_FORECAST = timedelta(hours=30)
# A day's snow is known if this many of its hours have a figure, or any has snow.
KNOWN_HOURS = 12

NO_FORECAST = "There was no weather forecast, so every machine is kept ready for its heavy day."
IN_HINDSIGHT = (
    "No forecast was kept for this night, so it is planned with the weather that was observed. "
    "A real forecast would have been less sure."
)
# No service forecasts further, so a file that goes on for longer was written afterwards.
_LONGEST_FORECAST = timedelta(days=17)
_FAULTS_SHOWN = 5
_last_read = dict[str, WeatherFile]()


class KnownWeather(NamedTuple):
    hours: pl.DataFrame
    notes: list[str]


def known_weather(workspace: Workspace, settings: Settings, night: Night) -> KnownWeather:
    """`weather.csv` beats the provider, and both beat what earlier plans knew."""
    now = datetime.now(UTC)
    horizon = settings.horizon(night)
    path = workspace.root / FILE_NAME
    if not path.exists() and settings.weather.provider == "none":
        return KnownWeather(WEATHER.frame(), [])
    given, notes = _given(workspace, settings, night, now)
    cutoff_at = horizon.start_at.replace(minute=0)
    since_at = cutoff_at - settings.weather.lookback_days * DAY
    key = {"region": night.region, "plan_date": night.plan_date, "since_at": since_at}
    with open_warehouse(workspace) as warehouse:
        kept = query(warehouse, statement("weather/kept"), key)
        logged_at = query(warehouse, statement("weather/newest_log"), {"now": now}).item()
    hour_at = pl.col("hour_at")
    is_recent = hour_at >= earliest_at(settings, night) - DAY
    past = merged(given, WEATHER.conform(kept)).filter(
        hour_at < cutoff_at, is_recent | (hour_at >= since_at) & (pl.col("snowfall_cm") > 0)
    )
    ahead = given.filter(hour_at >= cutoff_at, hour_at < horizon.start_at + DAYS_AHEAD * DAY + HOUR)
    own = WEATHER.conform(kept.filter("is_own")).sort("hour_at")
    is_old = now > horizon.end_at
    kind = FORECAST
    if own.height and (is_old or isinstance(night, NightAt)) and not settings.weather.hindsight:
        if is_old and ahead.height and not ahead.drop("kind").equals(own.drop("kind")):
            notes.append(
                "This night is planned with the forecast that was kept for it, though the weather "
                "is now known otherwise. To use that, set weather.hindsight = true."
            )
        ahead = own
    elif is_old and ahead.height and _is_hindsight(given, ahead, horizon, logged_at):
        kind = HINDSIGHT
        notes.append(IN_HINDSIGHT)
    snow_cm = ahead.filter(hour_at < horizon.end_at)["snowfall_cm"]
    # A file may be meant for the other regions alone.
    is_wanted = given.height or notes or len(settings.regions) == 1
    if is_wanted and snow_cm.count() < KNOWN_HOURS and not snow_cm.sum():
        notes.append(NO_FORECAST)
    parts = (past.with_columns(kind=pl.lit(OBSERVED)), ahead.with_columns(kind=pl.lit(kind)))
    return KnownWeather(pl.concat(parts), notes)


def first_faults(faults: list[str], file_name: str) -> list[str]:
    more = len(faults) - _FAULTS_SHOWN
    return [*faults[:_FAULTS_SHOWN], *[f"{file_name} has {more} more such faults."] * (more > 0)]


def _given(workspace: Workspace, settings: Settings, night: Night, now: datetime) -> KnownWeather:
    """All that the file and the provider say today."""
    path = workspace.root / FILE_NAME
    hours = WEATHER.frame()
    notes = []
    if path.exists():
        file = _read_once(path, settings, night.region)
        hours = file.hours.with_columns(source=pl.lit(FILE_NAME))
        notes += first_faults(file.faults, FILE_NAME)
    if (provider := settings.weather.provider) != "none":
        pulled = read_pulled(workspace, night.region)
        if pulled.is_due(now):
            pulled = pull_weather(workspace, settings, settings.region(night.region), now)
        if pulled.error:
            notes.append(f"The weather could not be pulled from {provider}: {pulled.error}.")
        cutoff_at = settings.horizon(night).start_at
        is_stale = not pulled.issued_at or min(cutoff_at, now) - pulled.issued_at > OLDEST_FORECAST
        usable = pulled.hours.filter(pl.col("hour_at") < cutoff_at) if is_stale else pulled.hours
        hours = merged(hours, usable)
    return KnownWeather(hours, notes)


def _read_once(path: Path, settings: Settings, region: str) -> WeatherFile:
    """A sizing asks for the same file on each of its nights."""
    saved = path.stat()
    key = repr((path, saved.st_mtime_ns, saved.st_size, region, settings.logs, settings.regions))
    if not (file := _last_read.get(key)):
        _last_read.clear()
        file = _last_read[key] = read_weather(path, settings, region)
    return file


def _is_hindsight(
    given: pl.DataFrame, ahead: pl.DataFrame, horizon: Horizon, logged_at: datetime | None
) -> bool:
    """Whether an old night's days ahead were written after they had happened."""
    is_pulled = (ahead["source"] != FILE_NAME).any()
    runs_on = given["hour_at"][-1] > horizon.start_at + _LONGEST_FORECAST
    return bool(is_pulled or runs_on or (logged_at and logged_at > horizon.end_at))
