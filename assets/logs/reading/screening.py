"""Setting aside rows that cannot be true, each with its reason."""

from datetime import UTC, datetime, time, timedelta

import numpy as np
import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.settings.model import Settings
from assets.logs.reading.limits import Unreadable
from assets.logs.tables import RAW_LOGS

REASONS = {
    "total_line": "is a line of totals",
    "malformed": "cannot be split into the file's columns",
    "no_equipment_id": "names no machine",
    "unreadable_time": "has no time that can be read",
    "impossible_date": "is dated in the future, before logs.earliest_date, or 1,024 weeks early",
    "impossible_trip": "is a trip that ends before it starts, or lasts over a week",
    "unreadable_position": "has a position that cannot be read",
    "zero_position": "is at (0, 0), which trackers send when they have no fix",
    "impossible_position": "has a latitude beyond ±90 or a longitude beyond ±180",
    "invalid_fix": "has a position that the tracker marks as invalid",
    "duplicate": "repeats an earlier row",
}
LOST_POSITION = ["unreadable_position", "zero_position", "impossible_position", "invalid_fix"]
VALUES = [column.name for column in RAW_LOGS.columns if column.name not in ("file_id", "line")]

_REASON = pl.Enum(list(REASONS))
_GPS_ROLLOVER = timedelta(weeks=1024)
_NEAR_MI = 300
# Every tracker loses a fix now and then. More than both of these is a fault to look into.
_FEW_LOST_FIXES = 5
_LOST_FIX_SHARE = 0.05


def with_reasons(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Adds `reason`, null for a usable row. A trip is work even if its positions are unusable."""
    at = pl.col("logged_at")
    stop = pl.col("stop_at")
    latest = datetime.now(UTC) + timedelta(days=1)
    earliest = datetime.combine(settings.logs.earliest_date, time(0), UTC)
    if newest := rows.select(at.filter(at <= latest).max()).item():
        earliest = max(earliest, newest - _GPS_ROLLOVER + timedelta(days=366))
    rows = _with_totals_told_apart(rows)
    is_ping = stop.is_null()
    faults = {
        "total_line": pl.col("is_total"),
        "malformed": pl.col("malformed"),
        "no_equipment_id": pl.col("equipment_id").is_null(),
        "unreadable_time": at.is_null() | pl.col("bad_stop"),
        "impossible_date": ~at.is_between(earliest, latest),
        "impossible_trip": ~stop.is_between(at, at + timedelta(weeks=1)),
        "unreadable_position": is_ping & pl.col("bad_position"),
        "zero_position": is_ping & _is_zero(""),
        "impossible_position": is_ping & _is_impossible(""),
        "invalid_fix": is_ping & pl.col("bad_fix"),
    }
    reason = pl.coalesce(
        pl.when(fault).then(pl.lit(name, _REASON)) for name, fault in faults.items()
    )
    rows = rows.with_columns(reason=reason)
    if rows["stop_at"].null_count() < rows.height:
        rows = rows.with_columns(
            pl.when(~(_is_zero(end) | _is_impossible(end) | pl.col("bad_fix")))
            .then(pl.col(end + axis))
            .alias(end + axis)
            for end in ("", "start_")
            for axis in ("lat", "lon")
        )
    return rows.drop("is_total", "malformed", "bad_stop", "bad_position", "bad_fix")


def _with_totals_told_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """`Total` is a machine if it has a time and a place. Its rows without a time are still sums."""
    if not rows["is_total"].any():
        return rows
    is_timed = pl.col("logged_at").is_not_null()
    is_placed = (~_is_zero("") & ~_is_impossible("")).fill_null(False)
    is_total = pl.col("is_total") & ~(is_timed & (is_timed & is_placed).any().over("equipment_id"))
    return rows.with_columns(is_total, equipment_id=pl.when(~is_total).then("equipment_id"))


def with_signals_kept(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[str], list[str]]:
    """Takes back, without its position, a ping that says something else. `rows` are in order.

    Returns the rows, warnings and notes.
    """
    reason = pl.col("reason")
    ignition = pl.col("ignition")
    is_lost = reason.is_in(LOST_POSITION).fill_null(False)
    if not rows.select(is_lost.any()).item():
        return rows, [], []
    invalid = rows.select((reason == "invalid_fix").sum()).item()
    doubts = [f"{invalid:,} of its {rows.height:,} fixes are marked invalid"] * (
        invalid > rows.height / 2
    )
    has_news = (pl.col("engine_h") > 0) | pl.col("soc_pct").is_not_null()
    if rows["ignition"].null_count() < rows.height:
        state = pl.when(reason.is_null() | is_lost).then(ignition)
        before = state.forward_fill().shift().over("equipment_id")
        # What came before a machine's first row is in another file, so that row may be a change.
        is_seen = reason.is_null().any().over("equipment_id")
        has_news |= (ignition != before).fill_null(ignition.is_not_null() & (ignition | is_seen))
    is_kept = rows.select((is_lost & has_news).fill_null(False)).to_series()
    if not is_kept.any():
        return rows, doubts, []
    kept = rows.select("line", "reason").filter(is_kept)
    causes = ", ".join(f"{n:,} {why}" for why, n in kept["reason"].value_counts(sort=True).rows())
    sentence = (
        f"rows kept without a position, for their engine state, meter or charge: {causes} "
        f"(the first is line {kept['line'].min()!s})"
    )
    # A receiver with no fix has no speed either.
    lost = pl.when(~pl.lit(is_kept)).then(pl.col("lat", "lon", "speed_mph", "reason")).name.keep()
    rows = rows.with_columns(lost)
    if kept.height > max(_FEW_LOST_FIXES, _LOST_FIX_SHARE * rows.height):
        return rows, [sentence, *doubts], []
    return rows, doubts, [sentence]


def with_duplicates_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """`rows` are in time order, then file order. Hashes find suspects; values decide."""
    names = dict.fromkeys(name for name in (*VALUES, "vendor_id") if name in rows)
    present = [name for name in names if rows[name].null_count() < rows.height]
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


def with_positions_checked(
    rows: pl.DataFrame, headers: dict[str, str], settings: Settings
) -> tuple[pl.DataFrame, list[str]]:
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
    if swapped > len(lat) / 2 and "lat" not in headers:
        # One cell says nothing of its order.
        other = {"lat": "lon", "lon": "lat", "start_lat": "start_lon", "start_lon": "start_lat"}
        warning = f"{headers['position']!r} was read as longitude, then latitude"
        return rows.rename(other, strict=False), [warning]
    if swapped > len(lat) / 2:
        raise Unreadable(
            f"latitude and longitude look swapped: {headers['lat']!r} holds {lat[0, 0]:g} and "
            f"{headers['lon']!r} holds {lon[0, 0]:g}. Exchange them in logs.columns"
        )
    if swapped:
        return rows, [
            f"latitude and longitude look swapped in about {swapped / len(lat):.1%} of rows"
        ]
    if len(lat) and not as_given.any():
        return rows, [
            f"no position is within {_NEAR_MI} miles of a station; "
            f"one is {lat[0, 0]:g}, {lon[0, 0]:g}"
        ]
    return rows, []


def _is_zero(end: str) -> pl.Expr:
    return (pl.col(f"{end}lat").abs() < 1e-4) & (pl.col(f"{end}lon").abs() < 1e-4)


def _is_impossible(end: str) -> pl.Expr:
    return (pl.col(f"{end}lat").abs() > 90) | (pl.col(f"{end}lon").abs() > 180)
