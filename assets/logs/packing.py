"""Joining a feed's many small files into one a day, in the inbox and in the warehouse alike.

Joined gzip files are one gzip file, so no byte of the raw record changes. The rows are credited
to the joined file without being read again, so no plan becomes stale. A note of the work in hand
lets the next load finish it, or undo it, after a kill.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.queries import Connection, query, statement
from assets.base.workspace import Workspace
from assets.feeds.folder import PULLED_FILE, folder_of
from assets.logs import store
from assets.logs.formats.documents import parse_json
from assets.logs.formats.pulled import readings
from assets.logs.formats.stream import byte_blocks, whole
from assets.logs.inbox import Source, sources, unseen
from assets.logs.stale import stale_plans
from assets.logs.vendors.adapter import Notes
from assets.logs.writing import run, run_sql
from nightcharge_common.files import replacing

# A plan that is being made must still be able to tell which rows came after it read the logs.
_SETTLED = timedelta(hours=12)
# More makes fewer files, and needs more memory if one is ever read again.
_PACK_BYTES = 64 * 2**20
_NOTE = ".packing.json"
_DRAFT = ".packing.gz"


@dataclass(frozen=True)
class _Part:
    source: Source
    file_id: int
    reading_count: int


def pack_feeds(workspace: Workspace, settings: Settings, now: datetime) -> None:
    """Call holding the ingest lock. Files that are not loaded, or were changed, stay apart."""
    settled = now - _SETTLED
    for feed in settings.logs.feeds:
        days = defaultdict(list)
        for path in sorted(folder_of(workspace, feed).glob("*Z.jsonl.gz")):
            named = PULLED_FILE.fullmatch(path.name)
            if named and named["day"] < f"{settled:%Y-%m-%d}":
                days[named["day"]].append(path)
        for paths in (paths for paths in days.values() if len(paths) > 1):
            for parts in _groups(workspace, sources(workspace, settings, paths), settled):
                if len(parts) > 1:
                    _pack(workspace, settings, parts)


def finish_packing(workspace: Workspace, settings: Settings) -> None:
    """Call holding the ingest lock, before looking at the inbox."""
    for note in workspace.inbox.glob(f"*/{_NOTE}"):
        work = json.loads(note.read_bytes())
        pack = note.with_name(work["pack"])
        draft = note.with_name(_DRAFT)
        (source,) = sources(workspace, settings, [pack])
        with open_warehouse(workspace) as connection:
            credited = "FROM log_files WHERE file = $file AND sha256 = $sha256"
            entry = query(connection, credited, {"file": source.name, "sha256": work["sha256"]})
            if entry.height and draft.exists():
                draft.replace(pack)
            if entry.height and pack.exists():
                if entry["reading"][0] == source.reading:
                    store.mark_seen(connection, source.stamp())
                for name in work["parts"]:
                    note.with_name(name).unlink(missing_ok=True)
                seen = "DELETE FROM seen_files WHERE list_contains(?, stamp)"
                connection.execute(seen, [work["stamps"]])
        draft.unlink(missing_ok=True)
        note.unlink()


def is_packed_away(workspace: Workspace, path: Path) -> bool:
    """A run may have been told to load a file that has since been loaded and packed."""
    is_pulled = path.parent.parent == workspace.inbox and PULLED_FILE.fullmatch(path.name)
    return bool(is_pulled) and not path.exists()


def _groups(
    workspace: Workspace, files: Sequence[Source], settled: datetime
) -> Iterator[list[_Part]]:
    changed = {source.name for source in unseen(workspace, files)}
    facts = {"files": [source.name for source in files], "settled_at": settled}
    with open_warehouse(workspace) as connection:
        loaded = query(connection, statement("logs/packable_files"), facts)
    entries = {row["file"]: row for row in loaded.to_dicts()}
    group = list[_Part]()
    group_bytes = 0
    for source in files:
        entry = entries.get(source.name)
        if source.name in changed or not entry or entry["sha256"] != source.sha256_if_readable():
            continue
        text = whole(byte_blocks(source.path))
        is_read_alike = not group or group[0].source.reading == source.reading
        if not is_read_alike or (group and group_bytes + len(text) > _PACK_BYTES):
            yield group
            group = []
            group_bytes = 0
        count = sum(1 for _ in readings(parse_json(text.decode()), Notes()))
        group.append(_Part(source, entry["file_id"], count))
        group_bytes += len(text)
    yield group


def _pack(workspace: Workspace, settings: Settings, parts: Sequence[_Part]) -> None:
    first = parts[0].source
    path = first.path.with_name(first.path.name.replace(".jsonl", ".packed.jsonl"))
    joined = b"".join(part.source.path.read_bytes() for part in parts)
    sha256 = hashlib.sha256(joined).hexdigest()
    work = {
        "pack": path.name,
        "sha256": sha256,
        "parts": [part.source.path.name for part in parts],
        "stamps": [part.source.stamp() for part in parts],
    }
    for name, content in ((_NOTE, json.dumps(work).encode()), (_DRAFT, joined)):
        with replacing(path.with_name(name)) as draft:
            draft.write_bytes(content)
    (named,) = sources(workspace, settings, [path])
    with open_warehouse(workspace) as connection:
        # Afterwards the parts share one time of loading.
        stale_plans(connection)
        with transaction(connection):
            _credit(connection, parts, replace(named, reading=first.reading), sha256)
    finish_packing(workspace, settings)


def _credit(connection: Connection, parts: Sequence[_Part], pack: Source, sha256: str) -> None:
    """The joined file takes the last part's id, and its readings are numbered through."""
    file = {"file_id": max(part.file_id for part in parts)}
    counts = pl.Series([part.reading_count for part in parts])
    moves = pl.DataFrame(
        {"part_id": [part.file_id for part in parts], "lines_before": counts.cum_sum() - counts}
    )
    for table in ("raw_logs", "repeated_logs", "rejected_rows", "cleaned_rows"):
        run_sql(connection, statement("logs/pack_rows").format(table=table), file, moves)
    run(connection, "forget_own_repeats", file)
    connection.execute(
        "UPDATE rejected_rows SET file = $file WHERE file_id = $file_id", file | {"file": pack.name}
    )
    facts = {"file": pack.name, "sha256": sha256, "path": str(pack.path)}
    for table in ("machine_days", "machine_names", "log_files"):
        own = file | facts if table == "log_files" else file
        run(connection, f"pack_{table}", own, moves)
        parts_rows = f"DELETE FROM {table} WHERE file_id IN (SELECT part_id FROM new_rows)"
        run_sql(connection, parts_rows, rows=moves)
        connection.execute(f"INSERT INTO {table} BY NAME FROM packed")
