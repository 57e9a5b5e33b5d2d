"""Taking turns at the warehouse.

DuckDB fails at once if another process has the file open, so every user first waits for an
operating-system lock, which dies with its holder and so cannot go stale.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock

from assets.warehouse import schema
from assets.warehouse.queries import Connection
from assets.workspace import Workspace, remove_drafts, replacing
from solver.errors import InputError

OUTSIDER_WAIT_S = 10.0

_known_formats: set[tuple[Path, int]] = set()


class WarehouseBusyError(OSError):
    """A program other than Nightcharge has the warehouse open."""


def connect(path: Path | None = None, *, read_only: bool = False) -> Connection:
    """A connection (in memory without a path) that works in UTC and downloads nothing."""
    connection = duckdb.connect(
        ":memory:" if path is None else str(path),
        read_only=read_only,
        config={"autoinstall_known_extensions": False},
    )
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def lock(workspace: Workspace, name: str) -> FileLock:
    """A lock shared by every process and thread that uses the workspace. Not re-entrant."""
    return FileLock(workspace.state_dir("locks") / f"{name}.lock")


@contextmanager
def open_warehouse(workspace: Workspace) -> Iterator[Connection]:
    """Waits for the warehouse, creating or upgrading it if need be. Do nothing slow inside."""
    path = workspace.warehouse_file
    with lock(workspace, "warehouse"):
        if not path.exists():
            _create(path)
        identity = (path, path.stat().st_ino)
        if identity not in _known_formats:
            # Read-only first: merely closing a writable connection may rewrite the file.
            with _connect_patiently(path, read_only=True) as connection:
                _supported_version(connection, path)
            _known_formats.add(identity)
        with _connect_patiently(path, read_only=False) as connection:
            version = _supported_version(connection, path)
            if version < schema.FORMAT_VERSION:
                with transaction(connection):
                    schema.migrate(connection, version)
            yield connection


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.execute("BEGIN")
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            connection.execute("ROLLBACK")
        raise
    connection.execute("COMMIT")


def _create(path: Path) -> None:
    remove_drafts(path)
    with replacing(path) as draft, connect(draft) as connection:
        with transaction(connection):
            schema.create_schema(connection)
        connection.execute("CHECKPOINT")


def _connect_patiently(path: Path, *, read_only: bool) -> Connection:
    deadline = time.monotonic() + OUTSIDER_WAIT_S
    while True:
        try:
            return connect(path, read_only=read_only)
        except duckdb.Error as error:
            cause = str(error).splitlines()[0]
            if not isinstance(error, duckdb.ResourceInUseException) and "set lock" not in cause:
                raise InputError(f"{path}: cannot be opened as a warehouse ({cause})") from None
            if time.monotonic() > deadline:
                raise WarehouseBusyError(
                    f"{path} is open in another program; close it, and query results.duckdb "
                    f"instead ({cause})"
                ) from None
        time.sleep(0.2)


def _supported_version(connection: Connection, path: Path) -> int:
    try:
        version = schema.stored_version(connection)
    except duckdb.CatalogException:
        raise InputError(f"{path}: not a Nightcharge warehouse (no format_version)") from None
    if version > schema.FORMAT_VERSION:
        raise InputError(
            f"{path}: written by a newer Nightcharge (format {version}; this one reads up to "
            f"{schema.FORMAT_VERSION}). Upgrade Nightcharge. The file has not been changed."
        )
    return version
