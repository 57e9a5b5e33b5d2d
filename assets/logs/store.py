"""Adding one read file to the warehouse, whole or not at all."""

from datetime import UTC, datetime
from typing import Any

import polars as pl

from assets.base.warehouse.queries import Connection, query, statement
from assets.logs import versions
from assets.logs.inbox import Source
from assets.logs.machine_names import forget_absent_machines, with_machine_ids
from assets.logs.reading.sheet import Sheet
from assets.logs.tables import LOG_FILES, MACHINE_DAYS, RAW_LOGS, REJECTED_ROWS, SEEN_FILES
from assets.logs.writing import run

_ROWS_AT_ONCE = 1_228_800


def is_loaded(connection: Connection, source: Source, sha256: str) -> bool:
    facts = {"file": source.name, "sha256": sha256, "reading": source.reading}
    return query(connection, statement("logs/same_contents"), facts).height > 0


def is_unloaded(connection: Connection, source: Source, sha256: str) -> bool:
    sql = "FROM skipped_files WHERE (file, sha256, reason) = ($file, $sha256, 'unloaded')"
    return query(connection, sql, {"file": source.name, "sha256": sha256}).height > 0


def mark_seen(connection: Connection, stamp: str) -> None:
    connection.execute(f"INSERT INTO {SEEN_FILES.name} VALUES (?)", [stamp])


def mark_copy(connection: Connection, file: str, sha256: str) -> None:
    """Notes that a file holds what was loaded under another name, if it does."""
    facts = {"file": file, "sha256": sha256}
    connection.execute("DELETE FROM skipped_files WHERE file = $file AND sha256 = $sha256", facts)
    run(connection, "add_copy", facts)


def store_log(
    connection: Connection, source: Source, sha256: str, sheet: Sheet, rows: pl.DataFrame
) -> tuple[dict[str, Any], list[str], list[str]]:
    """Call inside a transaction. Returns the file's row of `log_files`, warnings and notes."""
    file_id = query(connection, "SELECT coalesce(max(file_id), 0) + 1 FROM log_files").item()
    same = versions.other_readings(connection, source, sha256)
    times = pl.concat([same["first_at"], same["last_at"], _ends(rows)])
    before = None if same.is_empty() else _fingerprint(connection, times)
    versions.forget_readings(connection, source, same["file_id"].to_list())
    feed = f"{sheet.format}: {sheet.headers.get('vendor_id', '')}"
    rows, warnings = with_machine_ids(connection, rows, file_id, feed)
    rows = rows.with_columns(file_id=pl.lit(file_id, pl.Int32))
    replaced = versions.replace_misread(connection, source, rows)
    kept, known = _add_rows(connection, source, sheet.format, rows)
    span = "SELECT min(logged_at), max(logged_at) FROM raw_logs WHERE file_id = $file_id"
    first_at, last_at = query(connection, span, {"file_id": file_id}).row(0)
    # Reading a file again to the same effect makes no plan stale.
    is_unchanged = before is not None and before == _fingerprint(connection, times)
    entry = {
        "file_id": file_id,
        "file": source.name,
        "loaded_at": same["loaded_at"].max() if is_unchanged else datetime.now(UTC),
        "sha256": sha256,
        "reading": source.reading,
        "format": sheet.format,
        "rows_kept": kept,
        "rows_known": known,
        "first_at": first_at,
        "last_at": last_at,
        "path": str(source.path).encode(errors="replace").decode(),
    }
    run(connection, "add_log_file", rows=LOG_FILES.frame([entry]))
    for name in {source.name, *same.filter(sha256=sha256)["file"]}:
        mark_copy(connection, name, sha256)
    forget_absent_machines(connection)
    if replaced and not is_unchanged:
        warnings.append(f"{replaced:,} rows of its earlier versions were replaced by this reading")
    is_reread = source.reading not in same["reading"] and not same.is_empty()
    lacks, notes = versions.compare(connection, source, entry, is_reread=is_reread)
    return entry, warnings + lacks, notes


def _ends(rows: pl.DataFrame) -> pl.Series:
    ends = [rows["logged_at"].min(), rows["logged_at"].max()]
    return pl.Series(ends, dtype=RAW_LOGS.schema["logged_at"])


def _fingerprint(connection: Connection, times: pl.Series) -> tuple[Any, ...]:
    span = {"first_at": times.min(), "last_at": times.max()}
    return connection.execute(statement("logs/fingerprint"), span).fetchall()[0]


def _add_rows(
    connection: Connection, source: Source, kind: str, rows: pl.DataFrame
) -> tuple[int, int]:
    """Returns how many usable rows were new, and how many known."""
    is_usable = pl.col("reason").is_null()
    set_aside = REJECTED_ROWS.conform(
        rows.filter(~is_usable).with_columns(file=pl.lit(source.name))
    )
    if set_aside.height:
        run(connection, "forget_rejected_rows", rows=set_aside)
        run(connection, "add_rejected_rows", rows=set_aside)
    kept = 0
    is_record = "JSON" in kind or "XML" in kind
    for part in rows.iter_slices(_ROWS_AT_ONCE):
        kept += _add_new(connection, part.filter(is_usable).select(*RAW_LOGS.schema))
        days = MACHINE_DAYS.conform(_last_each_day(part, is_record))
        run(connection, "add_machine_days", rows=days)
    return kept, rows.height - set_aside.height - kept


def _add_new(connection: Connection, rows: pl.DataFrame) -> int:
    if rows.is_empty():
        return 0
    span = {"first_at": rows["logged_at"][0], "last_at": rows["logged_at"][-1]}
    overlaps = "FROM log_files WHERE first_at <= $last_at AND last_at >= $first_at"
    overlapping = query(connection, overlaps, span)
    if overlapping.is_empty():
        present = [column.name for column in rows if column.null_count() < rows.height]
        return run(connection, "add_rows", rows=rows.select(present))
    if overlapping["path"].has_nulls():
        run(connection, "complete_format_1_rows", span, rows)
    added = run(connection, "add_unknown_rows", span, rows)
    if added < rows.height:
        run(connection, "add_repeated_rows", span, rows)
    return added


def _last_each_day(rows: pl.DataFrame, is_record: bool) -> pl.DataFrame:
    """Rows set aside still show that their machine exists, though not where."""
    reason = pl.col("reason").cast(pl.String)
    usable = pl.col("reason").is_null() & pl.col("lat").is_not_null()
    is_placed = (pl.col("lat").abs() <= 90) & (pl.col("lon").abs() <= 180)
    machine_day = ["file_id", "equipment_id", pl.col("logged_at").dt.date().alias("day")]
    placed = (
        rows.lazy()
        .filter(usable)
        .group_by(machine_day)
        .agg(
            pl.coalesce("stop_at", "logged_at").last().alias("logged_at"),
            pl.col("lat", "lon").last(),
        )
    )
    unplaced = (
        rows.lazy()
        .filter(~usable, pl.col("equipment_id").is_not_null(), reason.ne_missing("duplicate"))
        # A footer or a repeated header is no machine.
        .filter(reason.ne_missing("unreadable_time") | is_placed | is_record)
        .with_columns(logged_at=pl.when(reason.ne_missing("impossible_date")).then("logged_at"))
        .group_by(machine_day)
        .agg(pl.col("logged_at").first())
    )
    return pl.concat([placed, unplaced], how="diagonal").collect()
