"""Taking loaded files' rows out again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import polars as pl

from assets.base.settings.model import Settings
from assets.base.warehouse.connection import lock, open_warehouse, transaction
from assets.base.warehouse.queries import Connection, query, statement
from assets.base.workspace import Workspace
from assets.logs.ids import some_of
from assets.logs.inbox import Source, sources, unseen
from assets.logs.ingest import load
from assets.logs.machine_names import known_machines, settle_machine_ids
from assets.logs.packing import finish_packing
from assets.logs.writing import pass_on_shared_rows, run, withdraw
from nightcharge_common.errors import InputError


@dataclass
class Unloading:
    """What taking files out did."""

    files: list[str]
    rows_removed: int = 0
    rows_shared: int = 0
    """Rows that stay, because another file or version holds them too."""
    machines_gone: list[str] = field(default_factory=list)
    versions_kept: list[str] = field(default_factory=list)
    """Files of which only some versions went."""
    left_in_inbox: list[Path] = field(default_factory=list)
    stale: list[tuple[object, ...]] = field(default_factory=list)
    """The region, date and scenario of each plan that read a removed row."""
    warnings: list[str] = field(default_factory=list)


def unload(
    workspace: Workspace,
    settings: Settings,
    given: Sequence[str],
    *,
    everything: bool = False,
    file_ids: Sequence[int] = (),
) -> Unloading:
    """Takes out all the files, or none. Of a replaced file only the replaced versions go, unless
    `everything` or `file_ids` says otherwise.
    """
    with lock(workspace, "ingest"):
        finish_packing(workspace, settings)
        inbox = {source.name: source for source in sources(workspace, settings, None)}
        with open_warehouse(workspace) as connection:
            names = list(dict.fromkeys(_name(connection, workspace, text) for text in given))
        if not file_ids:
            _read_again(workspace, settings, list(inbox.values()))
        with open_warehouse(workspace) as connection, transaction(connection):
            loaded = query(connection, "FROM log_files ORDER BY file_id")
            loaded = loaded.filter(pl.col("file").is_in(names))
            if strays := set(file_ids) - set(loaded["file_id"]):
                raise InputError(f"{some_of(names)} has no version with file id {min(strays)}")
            done = Unloading(names)
            chosen = list(file_ids)
            for name in () if file_ids else names:
                versions = loaded.filter(file=name)
                replaced = [] if everything else _replaced(workspace, versions)
                chosen += replaced or versions["file_id"].to_list()
            going = loaded.filter(
                pl.col("file_id").is_in(chosen) | pl.col("grew_into").is_in(chosen)
            )
            staying = loaded.join(going, "file_id", "anti")
            done.versions_kept = staying["file"].unique(maintain_order=True).to_list()
            copies = "SELECT sha256 FROM skipped_files WHERE reason = 'copy'"
            digests = {*going["sha256"], *query(connection, copies)["sha256"]}
            _take_out(connection, going, done)
            for name in names:
                unloaded = digests - set(staying.filter(file=name)["sha256"])
                if name in inbox and _keep_out(connection, inbox[name], unloaded):
                    done.left_in_inbox.append(inbox[name].path)
    return done


def _name(connection: Connection, workspace: Workspace, text: str) -> str:
    """The name under which a file was loaded, from that name or from its path."""
    every = "SELECT file FROM log_files UNION SELECT file FROM skipped_files WHERE reason = 'copy'"
    names = query(connection, every)["file"].sort().to_list()
    path = Path(text).expanduser()
    inbox = workspace.inbox.resolve()
    places = [base.resolve() / path.name for base in (path.parent, workspace.root / path.parent)]
    inside = [
        place.relative_to(inbox).as_posix() for place in places if place.is_relative_to(inbox)
    ]
    for name in (*inside, text, *(() if inside else (path.name,))):
        if name in names:
            return name
    close = get_close_matches(text, names) or [n for n in names if Path(n).name == path.name]
    hint = f"; did you mean {some_of(close)}?" if close else f"; loaded are {some_of(names)}"
    raise InputError(f"{text}: no file of that name is loaded{hint if names else ''}")


def _read_again(workspace: Workspace, settings: Settings, inbox: list[Source]) -> None:
    """Format 1 did not record which files also held a row. Those still in the inbox can tell."""
    with open_warehouse(workspace) as connection:
        digests = set(query(connection, "FROM log_files WHERE path IS NULL")["sha256"])
    for source in unseen(workspace, inbox) if digests else ():
        if source.sha256_if_readable() in digests:
            load(workspace, settings, source)


def _replaced(workspace: Workspace, versions: pl.DataFrame) -> list[int]:
    """The versions that were corrected, or the only earlier one, if the file is still in place."""
    versions = versions.filter(pl.col("grew_into").is_null())
    if versions.height < 2:
        return []
    latest = versions.row(-1, named=True)
    earlier = versions.head(-1)
    places = [workspace.inbox / latest["file"], Path(latest["path"] or workspace.inbox)]
    if not any(place.is_file() for place in places):
        return []
    corrected = earlier.filter("is_corrected")["file_id"].to_list()
    if corrected or earlier.height == 1:
        return corrected or earlier["file_id"].to_list()
    listed = "".join(
        f"\n  {row['file_id']}: loaded {row['loaded_at']:%Y-%m-%d %H:%M} UTC, "
        f"{row['rows_kept']:,} rows"
        for row in versions.tail(10).iter_rows(named=True)
    )
    raise InputError(
        f"{latest['file']}: {versions.height} versions are loaded, which look like successive "
        f"exports. Choose with --file-id N, or take out all with --all. The latest are:{listed}"
    )


def _take_out(connection: Connection, going: pl.DataFrame, done: Unloading) -> None:
    machines = set(query(connection, "SELECT DISTINCT equipment_id FROM machine_days").to_series())
    whole = [name for name in done.files if name not in done.versions_kept]
    connection.execute("DELETE FROM skipped_files WHERE list_contains(?, file)", [whole])
    file_ids = [
        version["file_id"]
        for version in going.filter(pl.col("grew_into").is_null()).iter_rows(named=True)
        if not _give_to_copy(connection, version["file_id"], version["sha256"], done)
    ]
    file_ids += going.filter(pl.col("grew_into").is_in(file_ids))["file_id"].to_list()
    done.warnings += [
        f"{name} is a copy of another loaded file, whose rows stay"
        for name in done.files
        if name not in going["file"] and name not in done.versions_kept
    ]
    if not file_ids:
        return
    files = {"file_ids": file_ids}
    _guess_format_1_repeats(connection, file_ids, done)
    done.rows_shared += pass_on_shared_rows(connection, file_ids)
    count = "SELECT count(*) FROM raw_logs WHERE list_contains($file_ids, file_id)"
    done.rows_removed = query(connection, count, files).item()
    stale = connection.execute(statement("logs/record_unloaded_plans"), files).fetchall()
    done.stale = sorted(set(stale))
    withdraw(connection, file_ids)
    done.machines_gone = sorted(machines - set(known_machines(connection)))
    settle_machine_ids(connection)


def _give_to_copy(connection: Connection, file_id: int, sha256: str, done: Unloading) -> bool:
    """The rows stay if the same contents were also loaded under another name."""
    copies = "SELECT min(file) FROM skipped_files WHERE sha256 = $sha256 AND reason = 'copy'"
    if not (copy := query(connection, copies, {"sha256": sha256}).item()):
        return False
    facts = {"file": copy, "file_id": file_id}
    versions = "SELECT file_id FROM log_files WHERE $file_id IN (file_id, grew_into)"
    for table in ("rejected_rows", "log_files"):
        connection.execute(f"UPDATE {table} SET file = $file WHERE file_id IN ({versions})", facts)
    connection.execute("DELETE FROM skipped_files WHERE file = ? AND sha256 = ?", [copy, sha256])
    done.warnings.append(f"{copy} is a copy, so the rows stay until it is unloaded too")
    return True


def _guess_format_1_repeats(connection: Connection, file_ids: list[int], done: Unloading) -> None:
    """A file of format 1 that has left the inbox is known only by how many rows it repeated."""
    files = {"file_ids": file_ids}
    for other in query(connection, statement("logs/unrecorded_repeats"), files).to_dicts():
        facts = files | {key: other[key] for key in ("file_id", "rows_known", "last_at")}
        if kept := run(connection, "guess_repeated_rows", facts):
            done.warnings.append(
                f"{other['file']} was loaded by an earlier release, which did not record which "
                f"rows it shared. The {kept:,} that it most likely held stay. Ingest it again to "
                "settle that, or unload it too"
            )


def _keep_out(connection: Connection, source: Source, digests: set[str]) -> bool:
    """A file left in the inbox stays out, unless its contents have changed since."""
    if (sha256 := source.sha256_if_readable()) not in digests:
        return False
    row = [source.name, sha256]
    connection.execute("INSERT INTO skipped_files VALUES (?, ?, 'unloaded')", row)
    return True
