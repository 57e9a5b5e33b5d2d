"""Reading the time of a replan, as a dispatcher types it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from assets.base.night import Horizon
from nightcharge_common.errors import InputError

_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]?(\d\d)(?::(\d\d))?)?\s*(?:([ap])\.?m\.?)?")


def instant_in_night(text: str, horizon: Horizon, zone: ZoneInfo, now: datetime) -> datetime:
    """`text` is a local clock time, an ISO date and time, or `now`.

    Of a clock time that the night has twice, it takes the pass nearer to `now`. One that the
    clocks skip is read on a clock that has not been put forward yet.
    """
    instants = _readings(text.strip(), horizon, zone, now)
    within = [at for at in instants if horizon.start_at <= at < horizon.end_at]
    if not within:
        start, end = (at.astimezone(zone) for at in (horizon.start_at, horizon.end_at))
        raise InputError(
            f"the time {text!r} is not within that night, which runs from {start:%Y-%m-%d %H:%M} "
            f"to {end:%Y-%m-%d %H:%M}. A night has the date on which it starts."
        )
    return min(within, key=lambda at: abs(at - now))


def _readings(text: str, horizon: Horizon, zone: ZoneInfo, now: datetime) -> list[datetime]:
    if text.lower() == "now":
        return [now.replace(microsecond=0)]
    with suppress(ValueError, OverflowError):
        if match := _CLOCK.fullmatch(text.lower()):
            first = datetime.combine(horizon.start_at.astimezone(zone), _clock(*match.groups()))
            return [at for days in (0, 1) for at in _passes(first + timedelta(days=days), zone)]
        if re.search(r"\d[T ]\d", text.upper()):
            given = datetime.fromisoformat(text.upper())
            return [given.astimezone(UTC)] if given.tzinfo else _passes(given, zone)
    raise InputError(f"{text!r} is not a time such as 23:00 or 2025-03-04T23:00-08:00")


def _clock(hours: str, minutes: str | None, seconds: str | None, half: str | None) -> time:
    hour = int(hours)
    # A bare 11 could be either of two times in one night.
    if (half and not 1 <= hour <= 12) or not (half or minutes):
        raise ValueError(hours)
    if half:
        hour = hour % 12 + 12 * (half == "p")
    elif (hour, minutes) == (24, "00"):
        hour = 0
    return time(hour, int(minutes or 0), int(seconds or 0))


def _passes(wall: datetime, zone: ZoneInfo) -> list[datetime]:
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [first, second] if first < second else [first]
