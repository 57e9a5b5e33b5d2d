"""Loading logs. A file that cannot be read is reported, loads nothing, and stops no other."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from assets.base.settings.model import Settings
from assets.base.warehouse.connection import lock, open_warehouse, transaction
from assets.base.workspace import Workspace
from assets.logs import store
from assets.logs.inbox import Source, sources, unseen
from assets.logs.packing import finish_packing, is_packed_away, pack_feeds
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.reader import Log, describe_columns, read_log
from assets.logs.reading.sheet import Sheet


@dataclass(frozen=True)
class FileReport:
    """What was understood of a file."""

    file: str
    error: str | None = None
    is_repeat: bool = False
    format: str = ""
    columns: str = ""
    timezone: str = ""
    date_order: str = ""
    rows_kept: int = 0
    rows_known: int = 0
    rows_rejected: dict[str, int] = field(default_factory=dict)
    first_at: datetime | None = None
    last_at: datetime | None = None
    warnings: Sequence[str] = ()
    unused: Sequence[str] = ()
    """Headers of the columns that were not read."""
    feed: str | None = None
    """The feed that it was pulled from."""
    notes: Sequence[str] = ()
    """What is worth knowing, but asks nothing of anyone."""


def ingest(
    workspace: Workspace, settings: Settings, files: Sequence[Path] | None = None
) -> list[FileReport]:
    """Loads `files`, or whatever is new. The warehouse is held only while rows are added."""
    with lock(workspace, "ingest"):
        finish_packing(workspace, settings)
        # Packing can wait for a disk with room; the night's logs cannot.
        with suppress(OSError):
            pack_feeds(workspace, settings, datetime.now(UTC))
        found = sources(workspace, settings, files)
        found = [source for source in found if not is_packed_away(workspace, source.path)]
        new = unseen(workspace, found) if files is None else found
        return [load(workspace, settings, s, is_named=s.path in (files or ())) for s in new]


def load(
    workspace: Workspace, settings: Settings, source: Source, *, is_named: bool = False
) -> FileReport:
    """Call holding the ingest lock. Contents that were unloaded come back only if `is_named`."""
    stamp = source.stamp()
    try:
        sha256 = _digest(source)
        with open_warehouse(workspace) as connection:
            if store.is_loaded(connection, source, sha256):
                store.mark_copy(connection, source.name, sha256)
                store.mark_seen(connection, stamp)
                return FileReport(source.name, is_repeat=True)
            if not is_named and store.is_unloaded(connection, source, sha256):
                store.mark_seen(connection, stamp)
                again = f"nightcharge ingest {shlex.quote(str(source.path))}"
                return FileReport(source.name, warnings=[f"it stays unloaded until `{again}`"])
        sheet, log = _read(source, settings)
        if source.stamp() != stamp:
            raise Unreadable(
                "it changed while it was being read; it is probably still being copied"
            )
    except Unreadable as fault:
        where = source.name if source.table else source.path
        return FileReport(source.name, error=f"{where}: {fault}.")
    with open_warehouse(workspace) as connection, transaction(connection):
        entry, warnings, notes = store.store_log(connection, source, sha256, sheet, log.rows)
        store.mark_seen(connection, stamp)
    return FileReport(
        file=source.name,
        columns=describe_columns(sheet.headers),
        timezone=", ".join(sorted(log.timing.zones)),
        date_order=log.timing.date_order,
        rows_rejected=dict(log.rows["reason"].drop_nulls().value_counts(sort=True).rows()),
        warnings=[*log.warnings, *warnings],
        notes=[*log.notes, *notes],
        unused=sheet.unused,
        feed=sheet.feed,
        **{key: entry[key] for key in ("format", "rows_kept", "rows_known", "first_at", "last_at")},
    )


def _digest(source: Source) -> str:
    if not source.path.is_file():
        raise Unreadable("not a regular file" if source.path.exists() else "not found")
    try:
        return source.sha256()
    except OSError as error:
        raise Unreadable(f"cannot be read ({error.strerror})") from None


def _read(source: Source, settings: Settings) -> tuple[Sheet, Log]:
    try:
        sheet = source.open()
        return sheet, read_log(sheet, source.rule, settings)
    except Unreadable:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        # Whatever one file does to a library, the others and the night's plan go ahead.
        raise Unreadable(f"unexpected fault ({type(error).__name__}: {error!s:.300})") from error
