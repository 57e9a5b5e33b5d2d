"""Adding one read file to the warehouse, whole or not at all."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import polars as pl

from assets.logs.ids import respelt
from assets.logs.inbox import Source
from assets.logs.tables import LOG_FILES, MACHINE_DAYS, RAW_LOGS, REJECTED_ROWS, SEEN_FILES
from assets.warehouse.queries import Connection, query, statement

_ROWS_AT_ONCE = 1_228_800


def is_loaded(connection: Connection, source: Source, sha256: str) -> bool:
    sql = "FROM log_files WHERE sha256 = $sha256 AND reading = $reading"
    return query(connection, sql, {"sha256": sha256, "reading": source.reading}).height > 0


def mark_seen(connection: Connection, stamp: str) -> None:
    connection.execute(f"INSERT INTO {SEEN_FILES.name} VALUES (?)", [stamp])


def store_log(
    connection: Connection, source: Source, sha256: str, kind: str, rows: pl.DataFrame
) -> Mapping[str, Any]:
    """Call inside a transaction. Returns the file's row of `log_files`."""
    file_id = query(connection, "SELECT coalesce(max(file_id), 0) + 1 FROM log_files").item()
    _forget_other_readings(connection, source, sha256)
    stored = query(connection, "SELECT DISTINCT equipment_id FROM machine_days")["equipment_id"]
    rows = respelt(rows, stored).with_columns(file_id=pl.lit(file_id, pl.Int32))
    is_usable = pl.col("reason").is_null()
    set_aside = rows.filter(~is_usable).with_columns(file=pl.lit(source.name))
    _run_with(connection, "logs/add_rejected_rows", REJECTED_ROWS.conform(set_aside))
    kept, is_record = 0, "JSON" in kind or "XML" in kind
    for part in rows.iter_slices(_ROWS_AT_ONCE):
        kept += _add_new(connection, part.filter(is_usable).drop("reason"))
        _run_with(
            connection,
            "logs/add_machine_days",
            MACHINE_DAYS.conform(_last_each_day(part, is_record)),
        )
    span = "SELECT min(logged_at), max(logged_at) FROM raw_logs WHERE file_id = $file_id"
    first_at, last_at = query(connection, span, {"file_id": file_id}).row(0)
    entry = {
        "file_id": file_id,
        "file": source.name,
        "loaded_at": datetime.now(UTC),
        "sha256": sha256,
        "reading": source.reading,
        "format": kind,
        "rows_kept": kept,
        "rows_known": rows.height - set_aside.height - kept,
        "first_at": first_at,
        "last_at": last_at,
    }
    _run_with(connection, "logs/add_log_file", LOG_FILES.frame([entry]))
    return entry


def _forget_other_readings(connection: Connection, source: Source, sha256: str) -> None:
    """The same contents, read under earlier settings, were misread."""
    same = "sha256 = $sha256 OR ($is_table AND file = $file AND reading <> $reading)"
    facts = {
        "sha256": sha256,
        "is_table": bool(source.table),
        "file": source.name,
        "reading": source.reading,
    }
    old = query(connection, f"SELECT file_id FROM log_files WHERE {same}", facts)["file_id"]
    for file_id in old:
        for table in (
            RAW_LOGS.name,
            MACHINE_DAYS.name,
            REJECTED_ROWS.name,
            "cleaned_rows",
            LOG_FILES.name,
        ):
            connection.execute(f"DELETE FROM {table} WHERE file_id = ?", [file_id])


def _add_new(connection: Connection, rows: pl.DataFrame) -> int:
    if rows.is_empty():
        return 0
    span = {"first_at": rows["logged_at"][0], "last_at": rows["logged_at"][-1]}
    overlaps = "FROM log_files WHERE first_at <= $last_at AND last_at >= $first_at"
    if query(connection, overlaps, span).height:
        return _run_with(connection, "logs/add_unknown_rows", rows, span)
    present = [column.name for column in rows if column.null_count() < rows.height]
    return _run_with(connection, "logs/add_rows", rows.select(present))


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


def _run_with(
    connection: Connection,
    name: str,
    rows: pl.DataFrame,
    parameters: Mapping[str, Any] | None = None,
) -> int:
    connection.register("new_rows", rows.to_arrow())
    try:
        return int(connection.execute(statement(name), dict(parameters or {})).fetchall()[0][0])
    finally:
        connection.unregister("new_rows")
