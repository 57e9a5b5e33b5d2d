"""Where logs come from, and which of those places have changed."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from assets.base.settings.logs import FileRule
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.base.workspace import Workspace
from assets.logs.formats.columnar import read_table
from assets.logs.formats.detect import open_sheet
from assets.logs.reading.sheet import Sheet
from assets.logs.tables import SEEN_FILES

# What browsers, editors and copy tools leave beside real files.
_PASSING_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".filepart", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
# Raise it when the readers find more in the same bytes: files in the inbox are then read again.
_READERS_VERSION = 3


@dataclass(frozen=True)
class Source:
    """A file, or a table of the user's, with the settings under which it is read."""

    name: str
    path: Path
    rule: FileRule
    reading: str
    """A digest of every setting that bears on how it is read."""
    open: Callable[[], Sheet]
    table: str | None = None

    def stamp(self) -> str:
        """Changes when the source or its settings do."""
        states = []
        for path in (self.path, self.path.with_name(self.path.name + ".wal")):
            with suppress(OSError):
                status = path.stat()
                states.append((status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        return repr((self.name, states, self.reading))

    def sha256(self) -> str:
        if self.table:
            return hashlib.sha256(self.stamp().encode()).hexdigest()
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def sha256_if_readable(self) -> str | None:
        with suppress(OSError):
            return self.sha256() if self.path.is_file() else None
        return None


def sources(workspace: Workspace, settings: Settings, files: Sequence[Path] | None) -> list[Source]:
    """The given files and folders, or else all of `inbox/` and the user's tables."""
    tables = []
    for entry in settings.logs.tables:
        path = workspace.root / Path(entry.database).expanduser()
        rule = settings.logs.completed(entry)
        read = partial(read_table, path, entry.table, rule)
        name = f"{entry.database}: {entry.table}"
        tables.append(Source(name, path, rule, _reading(rule, settings), read, entry.table))
    if files is None:
        files = [workspace.inbox] if workspace.inbox.is_dir() else []
    else:
        tables = [table for table in tables if table.path in files]
    databases = {table.path.resolve() for table in tables}
    paths = (path for given in files for path in (_files_in(given) if given.is_dir() else [given]))
    return [_file(workspace, settings, p) for p in paths if p.resolve() not in databases] + tables


def unseen(workspace: Workspace, candidates: Sequence[Source]) -> list[Source]:
    """Those that are new, or whose contents or settings have changed."""
    with open_warehouse(workspace) as connection:
        seen = set(query(connection, f"FROM {SEEN_FILES.name}")["stamp"])
    return [source for source in candidates if source.stamp() not in seen]


def pending_files(workspace: Workspace, settings: Settings) -> list[Path]:
    """Files that are new or changed, or that could not be read last time, unless unloaded."""
    with open_warehouse(workspace) as connection:
        sql = "SELECT file, list(sha256) FROM skipped_files WHERE reason = 'unloaded' GROUP BY file"
        unloaded = dict(query(connection, sql).iter_rows())
    return [
        source.path
        for source in unseen(workspace, sources(workspace, settings, None))
        if source.name not in unloaded or source.sha256_if_readable() not in unloaded[source.name]
    ]


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        and not path.name.lower().endswith(_PASSING_SUFFIXES)
        and path.name.lower() not in _SYSTEM_FILES
    )


def _file(workspace: Workspace, settings: Settings, path: Path) -> Source:
    inside = path.is_relative_to(workspace.inbox)
    name = path.relative_to(workspace.inbox).as_posix() if inside else path.name
    name = name.encode(errors="replace").decode()
    rule = settings.logs.rule_for(name)
    return Source(name, path, rule, _reading(rule, settings), partial(open_sheet, path, rule))


def _reading(rule: FileRule, settings: Settings) -> str:
    zones = [] if rule.timezone else sorted({region.timezone for region in settings.regions})
    facts = (rule.model_dump_json(exclude_defaults=True), zones, str(settings.logs.earliest_date))
    return hashlib.sha256(repr((_READERS_VERSION, facts)).encode()).hexdigest()[:16]
