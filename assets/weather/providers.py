"""Asking the National Weather Service or Open-Meteo for the weather at one place."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import polars as pl

from assets.base.settings.weather import Weather
from assets.feeds.service import FeedError, Service, optional
from assets.machines.machine import HOUR, Position
from assets.weather.hours import Stretch, by_hour, merged

URLS = {"nws": "https://api.weather.gov", "open_meteo": "https://api.open-meteo.com"}
KEY_VARIABLE = "NIGHTCHARGE_WEATHER_KEY"

# The National Weather Service refuses a request that does not say who makes it.
_HEADERS = {"User-Agent": "nightcharge", "Accept": "application/geo+json, application/json"}
_DURATION = re.compile(r"P(?:(\d{1,2})D)?(?:T(?:(\d{1,3})H)?(?:(\d{1,3})M)?)?")
_CM_PER = {"mm": 0.1, "cm": 1, "m": 100, "inch": 2.54}
_MOST_PAST_DAYS = 92
_ARCHIVE_LAG = timedelta(days=6)


class Answer(NamedTuple):
    hours: pl.DataFrame
    issued_at: datetime


def nws(service: Service, place: Position, now: datetime) -> Answer:
    """It has only a forecast, so past hours are known as they were last forecast."""
    url = service.feed.url.rstrip("/")
    lat, lon = (f"{degrees:.4f}".rstrip("0").rstrip(".") for degrees in place)
    point = _get(service, f"{url}/points/{lat},{lon}", "the grid point")["properties"]
    if not point["forecastGridData"]:
        raise FeedError("the service has no forecast for the main depot")
    # The link names the service's own host, which is not where a replaced `url` points.
    path = urlsplit(point["forecastGridData"]).path.partition("/gridpoints/")[2]
    grid = _get(service, f"{url}/gridpoints/{path}", "the forecast")["properties"]
    snow = grid.get("snowfallAmount") or {}
    cm_per = _CM_PER[snow.get("uom", "mm").rpartition(":")[2]]
    snowfalls = (stretch._replace(value=stretch.value * cm_per) for stretch in _layer(snow))
    temperatures = _in_celsius(_layer(grid["temperature"]), grid["temperature"].get("uom", ""))
    issued_at = datetime.fromisoformat(grid["updateTime"]) if grid.get("updateTime") else now
    return Answer(by_hour(temperatures, snowfalls), issued_at.astimezone(UTC))


def open_meteo(service: Service, place: Position, now: datetime, since: datetime) -> Answer:
    """With the past `since` then, as far as the forecast's own service has it."""
    days = {"past_days": min((now - since).days + 2, _MOST_PAST_DAYS), "forecast_days": 6}
    return Answer(_hourly(service, f"{service.feed.url.rstrip('/')}/v1/forecast", place, days), now)


def with_archive(
    answer: Answer, service: Service, weather: Weather, place: Position, now: datetime
) -> Answer:
    """Open-Meteo's past weather, for the storms before the first pull."""
    url = weather.archive_url or re.sub(
        r"//(customer-)?api\.open-meteo", r"//\1archive-api.open-meteo", service.feed.url
    )
    last = now - _ARCHIVE_LAG
    first = min(now - timedelta(days=weather.lookback_days), last)
    days = {"start_date": str(first.date()), "end_date": str(last.date())}
    past = _hourly(service, f"{url.rstrip('/')}/v1/archive", place, days)
    return answer._replace(hours=merged(answer.hours, past))


def _hourly(service: Service, url: str, place: Position, days: dict[str, Any]) -> pl.DataFrame:
    asked = {"latitude": place[0], "longitude": place[1], "hourly": "temperature_2m,snowfall"}
    if key := optional(KEY_VARIABLE):
        asked["apikey"] = service.guard(key)
    reply = _get(service, url, "the weather", asked | days)
    hourly = reply["hourly"]
    units = reply.get("hourly_units", {})
    # One offset holds for the whole reply, also where the clocks change within it.
    offset = timedelta(seconds=reply.get("utc_offset_seconds", 0))
    times = [datetime.fromisoformat(text).replace(tzinfo=UTC) - offset for text in hourly["time"]]
    temperatures = (
        Stretch(at, at + HOUR, float(degrees))
        for at, degrees in zip(times, hourly["temperature_2m"], strict=True)
        if degrees is not None
    )
    # Snow is that of the hour before.
    snowfalls = (
        Stretch(at - HOUR, at, snow * _CM_PER[units.get("snowfall", "cm")])
        for at, snow in zip(times, hourly["snowfall"], strict=True)
        if snow is not None
    )
    return by_hour(_in_celsius(temperatures, units.get("temperature_2m", "")), snowfalls)


def _get(service: Service, url: str, what: str, params: dict[str, Any] | None = None) -> Any:
    reply = service.ask("GET", url, headers=_HEADERS, params=params)
    if reply.status != 200 or not isinstance(body := reply.json(), dict):
        raise service.refused(reply, what)
    return body


def _layer(layer: dict[str, Any]) -> Iterator[Stretch]:
    for entry in layer.get("values", ()):
        start, _, duration = entry["validTime"].partition("/")
        if not (parts := _DURATION.fullmatch(duration)):
            raise ValueError(f"{duration!r} is not a duration")
        days, hours, minutes = (int(part or 0) for part in parts.groups())
        start_at = datetime.fromisoformat(start)
        if entry["value"] is not None:
            end_at = start_at + timedelta(days=days, hours=hours, minutes=minutes)
            yield Stretch(start_at, end_at, float(entry["value"]))


def _in_celsius(stretches: Iterator[Stretch], unit: str) -> Iterator[Stretch]:
    if not unit.endswith("F"):
        return stretches
    return (stretch._replace(value=(stretch.value - 32) / 1.8) for stretch in stretches)
