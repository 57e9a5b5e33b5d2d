"""The one reader: any format's cells in, typed rows with reasons out. It stores nothing."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from assets.base.settings.logs import FileRule
from assets.base.settings.model import Settings
from assets.logs.ids import respelt
from assets.logs.reading import charge, plausibility, screening, stops
from assets.logs.reading.cells import Remarks, typed
from assets.logs.reading.column_names import VAGUE_IDS, plain_name
from assets.logs.reading.instants import Timing, with_instants
from assets.logs.reading.limits import MAX_ROWS, Unreadable, check_size
from assets.logs.reading.sheet import LINE, Sheet
from assets.logs.reading.zones import zone_of_header
from assets.logs.tables import RAW_LOGS

_OPTIONAL = ("start_lat", "start_lon", "ignition", "speed_mph", "engine_h", "idle_h", *charge.ROLES)
Batch = tuple[pl.DataFrame, Remarks]


@dataclass(frozen=True)
class Log:
    rows: pl.DataFrame
    """In time order: `raw_logs`' columns but `file_id`, and `reason` where a row is set aside."""
    timing: Timing
    warnings: list[str]
    notes: list[str] = field(default_factory=list)
    """What is worth knowing, but asks nothing of anyone."""


def read_log(sheet: Sheet, rule: FileRule, settings: Settings) -> Log:
    """Raises `Unreadable` for a file that was more likely misunderstood than dirty."""
    zones = [rule.timezone] if rule.timezone else [r.timezone for r in settings.regions]
    convert = partial(typed, sheet=sheet, rule=rule, zones=zones)
    batches = []
    remarks = Remarks()
    count = 0
    for batch, own in _side_by_side(convert, sheet.batches):
        check_size(count := count + batch.height, MAX_ROWS, "rows")
        batches.append(batch)
        remarks.add(own)
    if not count:
        empty = RAW_LOGS.frame().drop("file_id").with_columns(reason=pl.lit(None, pl.String))
        return Log(empty, Timing(), sheet.warnings + ["it has no rows"] * (not sheet.feed))
    rows = pl.concat(batches, how="diagonal")
    batches.clear()
    rows = respelt(rows, ())
    warnings = list[str]()
    if not sheet.feed:
        rows, warnings = screening.with_positions_checked(rows, sheet.headers, settings)
    header = sheet.headers.get("start") or sheet.headers["timestamp"]
    rows, timing = with_instants(rows, header, rule, settings)
    if rule.timezone and (stated := zone_of_header(header, zones)[0]) not in (None, rule.timezone):
        warnings.append(f"{header!r} says {stated}, but logs.timezone overrides that")
    is_stops = sheet.is_stops if rule.lists_stops is None else rule.lists_stops
    if is_stops and "start" in sheet.headers:
        rows = stops.as_trips(rows)
        warnings.append("it lists stops (parking), so the gaps between them were taken as work")
    elif rule.lists_stops is None:
        warnings += stops.doubts(rows)
    absent = {name: pl.lit(None, RAW_LOGS.schema[name]) for name in _OPTIONAL if name not in rows}
    rows = screening.with_reasons(rows.with_columns(**absent), settings)
    _require_sense(rows, sheet, rule)
    if not rows["logged_at"].is_sorted():
        order = rows.select(pl.arg_sort_by("logged_at", maintain_order=True)).to_series()
        # A column at a time, so that the file is never in memory twice.
        for name in rows.columns:
            if rows[name].null_count() < rows.height:
                rows = rows.with_columns(rows[name].rechunk().gather(order))
    if not sheet.feed:
        hours = sheet.headers.get("engine_hours", "hours")
        rows, meter = plausibility.with_meter_checked(rows, hours)
        warnings += meter
    gauge = sheet.headers.get("soc_pct") or sheet.headers.get("start_soc_pct", "soc")
    rows, level = charge.with_charge_in_percent(rows, gauge, is_unit_known=bool(sheet.feed))
    warnings += level
    rows, lost, notes = screening.with_signals_kept(rows)
    warnings += lost + plausibility.letter_doubts(rows, remarks.letters)
    if remarks.has_epochs and not rule.epochs_are_local:
        warnings += plausibility.epoch_doubts(rows, zones)
    warnings = sheet.warnings + remarks.warnings(sheet.headers) + warnings + timing.warnings
    rows = screening.with_duplicates_marked(rows)
    if sheet.feed:
        # A feed's snapshots and history overlap by design, which is no fault of the logs.
        rows = rows.filter(pl.col("reason").ne_missing("duplicate"))
    return Log(rows, timing, warnings, notes)


def _side_by_side(
    convert: Callable[[pl.DataFrame], Batch], batches: Iterable[pl.DataFrame]
) -> Iterator[Batch]:
    """Converts a few batches while the next is being read."""
    waiting: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(2) as pool:
        for batch in batches:
            waiting.append(pool.submit(convert, batch))
            if len(waiting) > 2:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _require_sense(rows: pl.DataFrame, sheet: Sheet, rule: FileRule) -> None:
    """Refuses a file that was more likely misunderstood than dirty."""
    reason = pl.col("reason")
    unread = reason.is_in(
        ["malformed", "no_equipment_id", "unreadable_time", "unreadable_position"]
    )
    has_no_fix = reason.is_in(["zero_position", "invalid_fix"])
    hopeless = rows.select(reason.is_not_null().all() & ~has_no_fix.any()).item()
    if sheet.feed:
        # One pull may hold nothing but a bad row, or a list of machines that have never reported.
        hopeless = False
        unread = unread & pl.col("lat").is_not_null()
    if hopeless or rows.select(unread.sum()).item() > max(10, rows.height / 2):
        commonest = rows.select(reason.drop_nulls().mode().sort().first()).item()
        bad = rows.filter(reason == commonest)
        raise Unreadable(
            f"line {bad[LINE][0]} {screening.REASONS[commonest]}, as do {bad.height:,} of its "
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
