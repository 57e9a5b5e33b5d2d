"""Pulling a region's weather from the provider, and keeping it. A pull that fails loses nothing."""

import json
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets.base.settings.feeds import Feed
from assets.base.settings.model import Settings
from assets.base.settings.regions import Region
from assets.base.workspace import Workspace
from assets.feeds.service import FeedError, Service
from assets.weather.hours import merged
from assets.weather.providers import URLS, Answer, nws, open_meteo, with_archive
from assets.weather.tables import WEATHER
from nightcharge_common.files import replacing

# Forecasts change about hourly. A backfill or a sizing then asks once, and not for every night.
_FRESH = timedelta(minutes=30)
_RETRY = timedelta(minutes=5)


class Pulled(NamedTuple):
    """Every hour pulled so far, each as it was last given."""

    hours: pl.DataFrame
    issued_at: datetime | None = None
    """When the newest forecast was made."""
    tried_at: datetime | None = None
    error: str | None = None
    """Why the last pull failed."""
    has_archive: bool = False

    def is_due(self, now: datetime) -> bool:
        wait = _RETRY if self.error else _FRESH
        return not (self.tried_at and self.tried_at <= now < self.tried_at + wait)


def read_pulled(workspace: Workspace, region: str) -> Pulled:
    """A file that is missing or damaged is pulled afresh."""
    with suppress(OSError, ValueError, KeyError, pl.exceptions.PolarsError):
        path = _path(workspace, region)
        state = json.loads(pl.read_parquet_metadata(path)["pull"])
        issued_at, tried_at = (at and datetime.fromisoformat(at) for at in state[:2])
        return Pulled(WEATHER.conform(pl.read_parquet(path)), issued_at, tried_at, *state[2:])
    return Pulled(WEATHER.frame())


def pull_weather(
    workspace: Workspace, settings: Settings, region: Region, now: datetime | None = None
) -> Pulled:
    """Never raises for a service's fault."""
    now = now or datetime.now(UTC)
    weather = settings.weather
    last = read_pulled(workspace, region.name)
    url = weather.url or URLS[weather.provider]
    feed = Feed.model_construct(name="weather", kind="iso_15143", url=url, wait_s=weather.wait_s)
    place = region.depot_station.lat, region.depot_station.lon
    answer: Answer | None = None
    error = None
    has_archive = last.has_archive
    with closing(Service(feed, time.monotonic() + weather.wait_s)) as service:
        try:
            if weather.provider == "nws":
                answer = nws(service, place, now)
            else:
                since = last.issued_at or now - timedelta(days=weather.lookback_days)
                answer = open_meteo(service, place, now, since)
                if not has_archive:
                    answer = with_archive(answer, service, weather, place, now)
                    has_archive = True
        except FeedError as fault:
            error = f"its archive of past weather failed: {fault}" if answer else str(fault)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as fault:
            said = service.quoted(f"{type(fault).__name__}: {fault}")
            error = f"a reply was not in the documented shape ({said})"
    pulled = last._replace(tried_at=now, error=error, has_archive=has_archive)
    if answer:
        new = answer.hours.with_columns(source=pl.lit(weather.provider))
        # An hour ahead that the new forecast leaves out is unknown, whatever an older one said.
        past = last.hours.filter(pl.col("hour_at") < now)
        pulled = pulled._replace(hours=merged(new, past), issued_at=answer.issued_at)
    with replacing(_path(workspace, region.name)) as draft:
        pulled.hours.write_parquet(draft, metadata={"pull": json.dumps(pulled[1:], default=str)})
    return pulled


def _path(workspace: Workspace, region: str) -> Path:
    return workspace.root / ".nightcharge" / "weather" / f"{region}.parquet"
