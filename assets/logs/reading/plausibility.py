"""Checks that need a file's rows in time order: units left unsaid, and clocks that seem wrong."""

from collections.abc import Iterable
from datetime import timedelta

import polars as pl

from assets.logs.reading.zones import abbreviations_min

# More rows find the same answer more slowly.
_SAMPLE_ROWS = 300_000
_METER_UNITS = {60: "minutes", 3600: "seconds", 3_600_000: "milliseconds"}
_WORKING_HOURS = (6, 18)


def with_meter_checked(rows: pl.DataFrame, header: str) -> tuple[pl.DataFrame, list[str]]:
    """An hour meter does not keep falling, nor keep rising faster than the clock."""
    meter = pl.col("engine_h")
    at = pl.coalesce("stop_at", "logged_at")
    if rows["engine_h"].null_count() == rows.height:
        return rows, []
    # An hour apart, so that the steps of a coarse meter do not look like a fast one.
    steps = (
        rows.head(_SAMPLE_ROWS)
        .filter(pl.col("reason").is_null(), meter > 0)
        .group_by("equipment_id", at.dt.truncate("1h").alias("hour"), maintain_order=True)
        .agg(meter.first(), at.first().alias("at"))
        .select(
            rise=meter.diff().over("equipment_id"),
            span_h=pl.col("at").diff().over("equipment_id").dt.total_seconds() / 3600,
        )
        .filter(pl.col("span_h") >= 0.5)
    )
    rises = steps.filter(pl.col("rise") > 0)
    falls = (steps["rise"] < 0).sum()
    is_trips = rows["stop_at"].null_count() < rows.height
    is_per_trip = is_trips and rows.select(meter.max() <= 24).item()
    if is_per_trip or (falls >= 5 and falls > 0.7 * rises.height):
        warning = f"{header!r} does not count upward as an hour meter does, and was ignored"
        return rows.with_columns(engine_h=pl.lit(None, pl.Float64)), [warning]
    rate = pl.col("rise") / pl.col("span_h")
    if rises.height < 3 or rises.select(rate.quantile(0.25) < 3).item():
        return rows, []
    fastest = rises.select(rate.quantile(0.75)).item()
    for per_hour, unit in _METER_UNITS.items():
        if 0.25 < fastest / per_hour < 1.1:
            warning = f"{header!r} rises too fast to be hours, and was read as {unit}"
            return rows.with_columns((meter / per_hour).round(4)), [warning]
    return rows, [f"{header!r} rises faster than the clock, so it may not be an hour meter"]


def epoch_doubts(rows: pl.DataFrame, zones: Iterable[str]) -> list[str]:
    """Some trackers count seconds from 1970 on the local clock, which moves work into the night."""
    lat, lon, meter = (pl.col(n).diff().over("equipment_id") for n in ("lat", "lon", "engine_h"))
    is_working = pl.coalesce(
        pl.when(pl.col("stop_at").is_not_null()).then(True),
        "ignition",
        meter > 0,
        pl.col("speed_mph") > 1,
        lat.abs() + lon.abs() > 3e-4,
    )
    times = rows.head(_SAMPLE_ROWS).filter(pl.col("reason").is_null()).filter(is_working)

    def by_day(zone: str) -> float:
        hour = pl.col("logged_at").dt.convert_time_zone(zone).dt.hour()
        return float(times.select(hour.is_between(*_WORKING_HOURS, "left").mean()).item())

    if times.height < 3 or by_day("UTC") < 0.9 or any(by_day(zone) > 0.8 for zone in zones):
        return []
    return [
        "its epoch times put much of the work at night, but by day if they count local time and "
        "not UTC. If they do, set epochs_are_local = true for it in [[logs.files]]"
    ]


def letter_doubts(rows: pl.DataFrame, letters: Iterable[tuple[str, str]]) -> list[str]:
    """`PST` in a header may mean the Pacific clock all year, or eight hours behind UTC."""
    found = []
    for zone, stated in sorted(letters):
        local = rows["logged_at"].head(_SAMPLE_ROWS).dt.convert_time_zone(zone)
        ahead = local.dt.base_utc_offset() + local.dt.dst_offset()
        if (ahead != timedelta(minutes=abbreviations_min([zone])[stated])).any():
            found.append(
                f"it says {stated}, which is not in force on all its dates, so its times were read "
                f"on the clock of {zone}. logs.timezone says otherwise"
            )
    return found
