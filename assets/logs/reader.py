"""The one reader: any format's cells in, typed rows with reasons out. It stores nothing."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import polars as pl

from assets.logs import values
from assets.logs.clocks import abbreviations_min
from assets.logs.columns import VAGUE_IDS, plain_name
from assets.logs.instants import Timing, with_instants
from assets.logs.limits import MAX_ID_CHARS, MAX_ROWS, Unreadable, check_size
from assets.logs.screening import REASONS, check_positions, with_duplicates_marked, with_reasons
from assets.logs.sheet import LINE, MALFORMED, Sheet
from assets.logs.tables import RAW_LOGS
from assets.logs.times import parse_times, with_date
from assets.settings.logs import FileRule
from assets.settings.model import Settings

_OPTIONAL = ("start_lat", "start_lon", "ignition", "speed_mph", "engine_h", "idle_h", "soc_pct")
_NUMBERS = {"lat": 7, "lon": 7, "start_lat": 7, "start_lon": 7, "idle_h": 4, "soc_pct": 3}
# Samsara's end of a trip that is still under way.
_NEVER = str(2**63 - 1)


@dataclass(frozen=True)
class Log:
    rows: pl.DataFrame
    """In time order: `raw_logs`' columns but `file_id`, and `reason` where a row is set aside."""
    timing: Timing
    warnings: list[str]


def read_log(sheet: Sheet, rule: FileRule, settings: Settings) -> Log:
    zones = [rule.timezone] if rule.timezone else [r.timezone for r in settings.regions]
    convert = partial(_typed, sheet=sheet, rule=rule, zones_min=abbreviations_min(zones))
    batches, count = [], 0
    for batch in _side_by_side(convert, sheet.batches):
        check_size(count := count + batch.height, MAX_ROWS, "rows")
        batches.append(batch)
    if not count:
        empty = RAW_LOGS.frame().drop("file_id").with_columns(reason=pl.lit(None, pl.String))
        return Log(empty, Timing(), [*sheet.warnings, "it has no rows"])
    rows = pl.concat(batches, how="diagonal")
    batches.clear()
    rows = values.respelt(rows, ())
    header = sheet.headers.get("start") or sheet.headers["timestamp"]
    warnings = sheet.warnings + check_positions(rows, sheet.headers, settings)
    if (
        "ignition" in rows
        and rows["ignition"].null_count() == rows.height
        and "ignition" in sheet.headers
    ):
        warnings.append(f"{sheet.headers['ignition']!r} has no on or off values, and was ignored")
    rows, timing = with_instants(rows, header, rule, settings)
    absent = {name: pl.lit(None, RAW_LOGS.schema[name]) for name in _OPTIONAL if name not in rows}
    rows = with_reasons(rows.with_columns(**absent), settings)
    _require_sense(rows, sheet, rule)
    if not rows["logged_at"].is_sorted():
        order = rows.select(pl.arg_sort_by("logged_at", maintain_order=True)).to_series()
        # A column at a time, so that the file is never in memory twice.
        for name in rows.columns:
            if rows[name].null_count() < rows.height:
                rows = rows.with_columns(rows[name].rechunk().gather(order))
    return Log(with_duplicates_marked(rows), timing, warnings + timing.warnings)


def _side_by_side(
    convert: Callable[[pl.DataFrame], pl.DataFrame], batches: Iterable[pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    """Converts a few batches while the next is being read."""
    waiting: deque[Future[pl.DataFrame]] = deque()
    with ThreadPoolExecutor(2) as pool:
        for batch in batches:
            waiting.append(pool.submit(convert, batch))
            if len(waiting) > 2:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _typed(
    cells: pl.DataFrame, sheet: Sheet, rule: FileRule, zones_min: dict[str, int]
) -> pl.DataFrame:
    rows = {
        LINE: cells[LINE].cast(pl.UInt32),
        "equipment_id": _ids(cells, rule),
        MALFORMED: cells[MALFORMED] if MALFORMED in cells else _all(False, cells),
        "bad_stop": _all(False, cells),
        **{
            n: values.numbers(cells[n]).round(places)
            for n, places in _NUMBERS.items()
            if n in cells
        },
    }
    rows["bad_position"] = _all(False, cells)
    if rows["lat"].has_nulls() or rows["lon"].has_nulls():
        is_given = ~(values.is_blank(cells["lat"]) & values.is_blank(cells["lon"]))
        rows["bad_position"] = is_given & (rows["lat"].is_null() | rows["lon"].is_null())
    if "ignition" in cells:
        rows["ignition"] = values.flags(cells["ignition"])
    if "rpm" in cells:
        is_turning = values.numbers(cells["rpm"]) > 0
        rows["ignition"] = rows.get("ignition", is_turning).fill_null(is_turning)
    if "valid" in cells:
        is_valid = values.flags(cells["valid"]).fill_null(True)
        rows |= {axis: rows[axis].set(~is_valid, None) for axis in ("lat", "lon")}
    if "vendor_id" in cells:
        rows["vendor_id"] = _cleaned_ids(cells["vendor_id"])
    if "speed" in cells:
        per_unit = values.mph_per_unit(sheet.headers.get("speed", ""))
        rows["speed_mph"] = (values.numbers(cells["speed"]) * per_unit).round(2)
    if "engine_hours" in cells:
        rows["engine_h"] = values.numbers(cells["engine_hours"]).round(4)
    first = "start" if "start" in cells else "timestamp"
    rows |= _time_parts(cells, first, "logged_at", zones_min)
    if "stop" not in cells:
        return pl.DataFrame(rows)
    rows |= _time_parts(cells, "stop", "stop_at", zones_min)
    is_open = values.is_blank(cells["stop"]) | values.as_text(cells["stop"]).eq_missing(_NEVER)
    is_read = (
        rows["stop_at.wall"].is_not_null()
        | rows.get("stop_at.day_first", rows["stop_at.wall"]).is_not_null()
    )
    return _under_way(pl.DataFrame(rows | {"bad_stop": ~is_open & ~is_read}), is_open)


def _under_way(trips: pl.DataFrame, is_open: pl.Series) -> pl.DataFrame:
    """A trip with no end is a ping of a running engine, where the trip began."""
    ignition = pl.col("ignition") if "ignition" in trips else pl.lit(None, pl.Boolean)
    trips = trips.with_columns(ignition=pl.when(is_open).then(True).otherwise(ignition))
    if "start_lat" not in trips:
        return trips
    return trips.with_columns(
        pl.when(is_open).then(f"start_{axis}").otherwise(axis).alias(axis)
        for axis in ("lat", "lon")
    )


def _time_parts(
    cells: pl.DataFrame, role: str, name: str, zones_min: dict[str, int]
) -> dict[str, pl.Series]:
    dates = next((cells[date] for date in (f"{role}_date", "date") if date in cells), None)
    parsed = parse_times(cells[role] if dates is None else with_date(dates, cells[role]), zones_min)
    if not parsed["is_either"].any():
        parsed = parsed.drop("day_first", "is_either")
    return {f"{name}.{part.name}": part for part in parsed}


def _ids(cells: pl.DataFrame, rule: FileRule) -> pl.Series:
    if rule.equipment_id:
        return _all(rule.equipment_id, cells).cast(pl.Categorical)
    return _cleaned_ids(cells["equipment_id"])


def _cleaned_ids(given: pl.Series) -> pl.Series:
    text = given if given.dtype == pl.String else values.as_text(given)
    cleaned = {raw: values.clean_id(raw) for raw in text.unique().drop_nulls()}
    mended = {
        raw: name if 0 < len(name) <= MAX_ID_CHARS else None
        for raw, name in cleaned.items()
        if name != raw or not 0 < len(name) <= MAX_ID_CHARS
    }
    return (text.replace(mended) if mended else text).cast(pl.Categorical)


def _all(value: bool | str, cells: pl.DataFrame) -> pl.Series:
    return pl.repeat(value, cells.height, eager=True)


def _require_sense(rows: pl.DataFrame, sheet: Sheet, rule: FileRule) -> None:
    """Refuses a file that was more likely misunderstood than dirty."""
    reason = pl.col("reason")
    unread = reason.is_in(
        ["malformed", "no_equipment_id", "unreadable_time", "unreadable_position"]
    )
    hopeless = rows.select(reason.is_not_null().all() & (reason != "zero_position").all()).item()
    if hopeless or rows.select(unread.sum()).item() > max(10, rows.height / 2):
        commonest = rows.select(reason.drop_nulls().mode().sort().first()).item()
        bad = rows.filter(reason == commonest)
        raise Unreadable(
            f"line {bad[LINE][0]} {REASONS[commonest]}, as do {bad.height:,} of its "
            f"{rows.height:,} rows. Its columns were taken as {describe_columns(sheet.headers)}"
        )
    header = sheet.headers.get("equipment_id", "")
    ids = rows["equipment_id"]
    is_vague = plain_name(header) in VAGUE_IDS and not rule.columns.equipment_id
    if not (is_vague and 20 < rows.height == ids.n_unique()):
        return
    # Otherwise it is a snapshot of a fleet.
    if rows.height > 3000 or ids.cast(pl.String).str.contains(r"^\d+$").all():
        raise Unreadable(
            f"{header!r} differs in every row, so it seems to number rows, not machines. Name the "
            "machine's column in logs.columns"
        )


def describe_columns(headers: dict[str, str]) -> str:
    return ", ".join(f"{role} = {header}" for role, header in headers.items())
