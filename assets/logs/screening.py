"""Setting aside rows that cannot be true, each with its reason."""

from datetime import UTC, datetime, time, timedelta

import numpy as np
import polars as pl

from assets.geo import great_circle_mi
from assets.logs.limits import Unreadable
from assets.logs.tables import RAW_LOGS
from assets.settings.model import Settings

REASONS = {
    "malformed": "cannot be split into the file's columns",
    "no_equipment_id": "names no machine",
    "unreadable_time": "has no time that can be read",
    "impossible_date": "is dated in the future, before logs.earliest_date, or 1,024 weeks early",
    "impossible_trip": "is a trip that ends before it starts, or lasts over a week",
    "unreadable_position": "has a position that cannot be read",
    "zero_position": "is at (0, 0), which trackers send when they have no fix",
    "impossible_position": "has a latitude beyond ±90 or a longitude beyond ±180",
    "duplicate": "repeats an earlier row",
}
VALUES = [column.name for column in RAW_LOGS.columns if column.name not in ("file_id", "line")]

_REASON = pl.Enum(list(REASONS))
_GPS_ROLLOVER = timedelta(weeks=1024)
_NEAR_MI = 300


def with_reasons(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Adds `reason`, null for a usable row. A trip is work even if its positions are unusable."""
    at, stop = pl.col("logged_at"), pl.col("stop_at")
    latest = datetime.now(UTC) + timedelta(days=1)
    earliest = datetime.combine(settings.logs.earliest_date, time(0), UTC)
    if newest := rows.select(at.filter(at <= latest).max()).item():
        earliest = max(earliest, newest - _GPS_ROLLOVER + timedelta(days=366))
    is_ping = stop.is_null()
    faults = {
        "malformed": pl.col("malformed"),
        "no_equipment_id": pl.col("equipment_id").is_null(),
        "unreadable_time": at.is_null() | pl.col("bad_stop"),
        "impossible_date": ~at.is_between(earliest, latest),
        "impossible_trip": ~stop.is_between(at, at + timedelta(weeks=1)),
        "unreadable_position": is_ping & pl.col("bad_position"),
        "zero_position": is_ping & _is_zero(""),
        "impossible_position": is_ping & _is_impossible(""),
    }
    reason = pl.coalesce(
        pl.when(fault).then(pl.lit(name, _REASON)) for name, fault in faults.items()
    )
    rows = rows.with_columns(reason=reason).drop("malformed", "bad_stop", "bad_position")
    if rows["stop_at"].null_count() == rows.height:
        return rows
    return rows.with_columns(
        pl.when(~(_is_zero(end) | _is_impossible(end))).then(pl.col(end + axis)).alias(end + axis)
        for end in ("", "start_")
        for axis in ("lat", "lon")
    )


def with_duplicates_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` are in time order, then file order. Hashes find suspects; values decide."""
    present = [name for name in VALUES if rows[name].null_count() < rows.height]
    if not present:
        return rows
    hashes = rows.select(present).hash_rows()
    ordered = hashes.sort()
    repeated = ordered.filter(ordered == ordered.shift())
    if repeated.is_empty():
        return rows
    suspects = (hashes.is_in(repeated.implode()) & rows["reason"].is_null()).arg_true()
    repeats = suspects.filter(
        ~rows[suspects].select(pl.struct(present).is_first_distinct()).to_series()
    )
    is_repeat = pl.zeros(rows.height, pl.Boolean, eager=True).scatter(repeats, True)
    return rows.with_columns(
        reason=pl.when(is_repeat).then(pl.lit("duplicate", _REASON)).otherwise("reason")
    )


def check_positions(rows: pl.DataFrame, headers: dict[str, str], settings: Settings) -> list[str]:
    """Refuses a file whose latitude and longitude look swapped, and warns where a part's do."""
    sample = rows.select("lat", "lon").gather_every(max(1, rows.height // 5000)).drop_nulls()
    lat, lon = sample.filter(~_is_zero("")).to_numpy().reshape(-1, 2).T[:, :, None]
    stations = np.array([(s.lat, s.lon) for r in settings.regions for s in r.stations]).T

    def is_near(north: np.ndarray, east: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            near = (great_circle_mi(north, east, *stations) < _NEAR_MI) & (np.abs(north) <= 90)
        return np.asarray(near.any(axis=1))

    as_given = is_near(lat, lon)
    swapped = int((is_near(lon, lat) & ~as_given).sum())
    if swapped > len(lat) / 2:
        raise Unreadable(
            f"latitude and longitude look swapped: {headers['lat']!r} holds {lat[0, 0]:g} and "
            f"{headers['lon']!r} holds {lon[0, 0]:g}. Exchange them in logs.columns"
        )
    if swapped:
        return [f"latitude and longitude look swapped in about {swapped / len(lat):.1%} of rows"]
    if len(lat) and not as_given.any():
        return [
            f"no position is within {_NEAR_MI} miles of a station; "
            f"one is {lat[0, 0]:g}, {lon[0, 0]:g}"
        ]
    return []


def _is_zero(end: str) -> pl.Expr:
    return (pl.col(f"{end}lat").abs() < 1e-4) & (pl.col(f"{end}lon").abs() < 1e-4)


def _is_impossible(end: str) -> pl.Expr:
    return (pl.col(f"{end}lat").abs() > 90) | (pl.col(f"{end}lon").abs() > 180)
