"""A file's earlier versions: what was loaded before under the same name.

Rows go without the user's word only when the same data is read anew. A version with other data
stays, since a vendor may overwrite one name with each day's export.
"""

import shlex
from collections.abc import Mapping
from typing import Any

import polars as pl

from assets.base.warehouse.queries import Connection, query, statement
from assets.logs.ids import some_of
from assets.logs.inbox import Source
from assets.logs.writing import run, withdraw


def other_readings(connection: Connection, source: Source, sha256: str) -> pl.DataFrame:
    """The `log_files` rows of these same contents, and of the versions that grew into them."""
    facts = {
        "sha256": sha256,
        "is_table": bool(source.table),
        "file": source.name,
        "reading": source.reading,
    }
    return query(connection, statement("logs/other_readings"), facts)


def forget_readings(connection: Connection, source: Source, file_ids: list[int]) -> None:
    """Takes out `other_readings`, with the rows that earlier versions first gave for them."""
    if file_ids:
        facts = {"file": source.name, "reading": source.reading, "file_ids": file_ids}
        run(connection, "forget_repeated_readings", facts)
        withdraw(connection, file_ids)


def replace_misread(connection: Connection, source: Source, rows: pl.DataFrame) -> int:
    """Takes out what earlier versions gave for these same rows under other settings."""
    facts = {"file": source.name, "reading": source.reading}
    others = "FROM log_files WHERE file = $file AND reading <> $reading"
    if query(connection, others, facts).is_empty():
        return 0
    rows = rows.select("equipment_id", "logged_at", "lat", "lon", "reason")
    run(connection, "find_misread_files", facts, rows)
    misread = query(connection, "FROM misread")
    withdraw(connection, misread["file_id"].to_list())
    return int(misread["rows_kept"].sum()) + run(connection, "forget_misread_rows", facts, rows)


def compare(
    connection: Connection, source: Source, entry: Mapping[str, Any], *, is_reread: bool
) -> tuple[list[str], list[str]]:
    """Records how a newly loaded file stands to its earlier versions, and says what it lacks.

    `entry` is its row of `log_files`. Returns warnings and notes.
    """
    file_id = entry["file_id"]
    facts = {"file": source.name, "file_id": file_id}
    earlier = "FROM log_files WHERE file = $file AND file_id < $file_id AND grew_into IS NULL"
    versions = query(connection, f"{earlier} ORDER BY file_id", facts)
    if versions.is_empty():
        return [], []
    previous = versions.row(-1, named=True)
    pair = {"file_id": file_id, "previous_id": previous["file_id"]}
    missing = query(connection, statement("logs/missing_rows"), facts | pair)
    corrected = missing.filter("is_contradicted")["file_id"].unique().to_list()
    marking = "UPDATE log_files SET is_corrected = true WHERE list_contains(?, file_id)"
    connection.execute(marking, [corrected])
    if previous["file_id"] not in missing["file_id"]:
        run(connection, "mark_grown", pair)
        connection.execute("DELETE FROM repeated_logs WHERE file_id = ?", [previous["file_id"]])
    if corrected:
        missing = missing.filter(pl.col("file_id").is_in(corrected))
    if missing.is_empty():
        return [], []
    unload = f"`nightcharge unload {shlex.quote(source.name)}`"
    if is_reread and previous["path"] and not previous["is_corrected"]:
        stuck = (
            "it was read again, for new settings or a new release. Rows that only its earlier "
            "versions held cannot be read again, and stay as they were. Only if they are wrong, "
            f"{unload} takes them out"
        )
        return [stuck], []
    if is_reread and not corrected:
        return [], []
    # A rolling export has nothing new after a day of rest, and is known by its earlier versions.
    moves_on = (
        entry["last_at"] > missing["last_at"].max() if entry["last_at"] else len(versions) > 1
    )
    if moves_on and not corrected:
        return [], ["it follows an earlier export of the same name, whose rows stay loaded"]
    return [_what_is_missing(missing, unload, is_corrected=bool(corrected))], []


def _what_is_missing(missing: pl.DataFrame, unload: str, *, is_corrected: bool) -> str:
    first_at, last_at = missing.select(pl.min("first_at"), pl.max("last_at")).row(0)
    count = missing.group_by("equipment_id").agg(pl.max("row_count"))["row_count"].sum()
    gone = missing.filter("is_gone")["equipment_id"].unique().sort()
    return (
        f"it replaces a file of the same name, of which {count:,} rows no longer appear "
        f"({first_at:%Y-%m-%d %H:%M} to {last_at:%Y-%m-%d %H:%M} UTC)"
        + (f", among them all of {some_of(gone)}" if len(gone) else "")
        + ". They stay loaded"
        + ("" if is_corrected else ", which is right if this is a later export")
        + f". If this is a correction, leave the file in place and run {unload}, which takes them "
        "out and keeps what the file holds now"
    )
