"""A feed's folder in `inbox/`: its replies, and how far it has been pulled.

A file is gzipped JSON Lines. Each line holds one reply, with what the reader needs to understand
that line by itself, so files can be joined end to end. The cursor lies beside them, and not in
`.nightcharge/`, because it is true only for as long as they are there.
"""

import gzip
import hashlib
import json
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel

from assets.base.settings.feeds import Feed
from assets.base.workspace import Workspace
from nightcharge_common.files import replacing

MARK = "nightcharge_feed"
"""The key that begins each line, and holds the feed's name."""
PULLED_FILE = re.compile(r"(?P<day>\d{4}-\d\d-\d\d)T\d{6}\.\d{6}Z\.jsonl\.gz")

# More makes fewer files; less means less to fetch again after a kill.
_FILE_BYTES = 16 * 2**20
_FILE_S = 60.0


class Progress(BaseModel):
    """How far a feed has been pulled."""

    account: str
    """A digest of the settings that say whose data it is. Cursors mean nothing to another."""
    cursor: dict[str, Any] = {}
    tried_at: AwareDatetime | None = None
    pulled_at: AwareDatetime | None = None
    not_before: AwareDatetime | None = None
    """When the service said to come back."""
    error: str | None = None
    notes: list[str] = []
    """Those of the last pull."""


def folder_of(workspace: Workspace, feed: Feed) -> Path:
    return workspace.inbox / feed.name


def read_progress(workspace: Workspace, feed: Feed) -> Progress:
    """Without a usable record the feed starts again, and the store drops what it has already."""
    account = hashlib.sha256(repr((feed.kind, feed.url, feed.database)).encode()).hexdigest()[:16]
    try:
        progress = Progress.model_validate_json(_cursor_file(workspace, feed).read_bytes())
    except (OSError, ValueError):
        return Progress(account=account)
    return progress if progress.account == account else Progress(account=account)


def _cursor_file(workspace: Workspace, feed: Feed) -> Path:
    return folder_of(workspace, feed) / ".cursor.json"


class Folder:
    """Call `keep` with a reply first, then move `cursor` past it. Hold the feed's lock."""

    def __init__(self, workspace: Workspace, feed: Feed, hidden: Callable[[str], str]) -> None:
        self.progress = read_progress(workspace, feed)
        self.cursor = self.progress.cursor
        self.pages = 0
        self.notes: list[str] = []
        """What a person may want to know, though nothing is wrong."""
        self.token_file = workspace.root / ".tokens" / f"{feed.name}.json"
        """Not in `inbox/`, which is shared, nor in `.nightcharge/`, which may be deleted."""
        self._feed = feed
        self._hidden = hidden
        self._cursor_file = _cursor_file(workspace, feed)
        self._lines: list[bytes] = []
        self._saved_at = time.monotonic()
        for draft in folder_of(workspace, feed).glob(".*.draft"):
            draft.unlink(missing_ok=True)

    def keep(self, reply: Any, **context: Any) -> None:
        """`reply` is parsed JSON, or the text of XML."""
        is_full = sum(map(len, self._lines)) > _FILE_BYTES
        if is_full or time.monotonic() - self._saved_at > _FILE_S:
            self.save()
        line = {
            MARK: self._feed.name,
            "kind": self._feed.kind,
            "fetched_at": datetime.now(UTC).isoformat(),
            **{key: value for key, value in context.items() if value},
            "reply": reply,
        }
        self._lines.append(self._hidden(json.dumps(line, separators=(",", ":"))).encode() + b"\n")
        self.pages += 1

    def save(self) -> None:
        """A kill between the two writes only makes the next pull fetch these replies again."""
        if self._lines:
            name = f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%f}Z.jsonl.gz"
            with replacing(self._cursor_file.with_name(name)) as draft:
                draft.write_bytes(gzip.compress(b"".join(self._lines), compresslevel=6))
            self._lines.clear()
        with replacing(self._cursor_file) as draft:
            draft.write_text(self.progress.model_dump_json(indent=1), encoding="utf-8")
        self._saved_at = time.monotonic()
