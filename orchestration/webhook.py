"""Posting messages to the webhook, each once.

A message is first a file in `.nightcharge/webhook/outbox`, and leaves only when the receiver has
taken it, so a receiver that is down loses nothing. A mark in `told` stops it being queued twice.
The address may hold a secret, so it is never logged or stored.
"""

import hashlib
import json
import logging
import os
import re
import threading
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import requests
from filelock import Timeout

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from nightcharge_common.errors import InputError
from nightcharge_common.files import replacing

URL_VARIABLE = "NIGHTCHARGE_WEBHOOK_URL"

RUN_FAILED = "run_failed"
FEED_STALE = "feed_stale"
FILE_REFUSED = "file_refused"
MACHINES_MISSED = "machines_missed"

# Longer makes a command wait for a receiver that hangs; shorter posts twice to a slow one.
ANSWER_WAIT_S = 5.0
# Dagster gives a sensor a minute.
_DELIVERY_S = 30.0
# After a hang, so that each night of a backfill does not wait for it again.
_LEFT_ALONE_S = 240.0
# A fault that lasts, such as a feed that cannot be pulled, is told again about once a day.
_REMINDER_S = 20 * 3600.0
_URL_LINE = re.compile(r"""^\s*(?:operations\.)?webhook_url\s*=\s*["'](https?://\S+?)["']""", re.M)

log = logging.getLogger(__name__)
_hung_at: dict[str, float] = {}


def post_event(workspace: Workspace, event: str, text: str) -> None:
    """Posts from outside a run. It never raises, and does nothing if no webhook is set.

    Each line of a `file_refused` is one cause, and is left out if it has been told already.
    """
    queue_event(workspace, event, text.splitlines() if event == FILE_REFUSED else [text])
    deliver(workspace)


def queue_event(
    workspace: Workspace,
    event: str,
    causes: Sequence[str],
    *,
    job: str | None = None,
    run_id: str | None = None,
    night: Night | None = None,
) -> None:
    """Puts one message in the outbox, with those of the causes that are news."""
    if not _url(workspace):
        return
    occasion = f"{event} {run_id or uuid.uuid4()}"
    marks = {
        cause: _refusal_mark(workspace, cause) if event == FILE_REFUSED else (occasion, None)
        for cause in causes
    }
    try:
        with lock(workspace, "webhook_outbox"):
            news = [cause for cause in marks if not _is_told(workspace, *marks[cause])]
            if not news:
                return
            message = _message(event, "\n".join(news), job, run_id, night)
            path = _outbox(workspace) / f"{time.time_ns()}-{message['id']}.json"
            with replacing(path) as draft:
                draft.write_text(json.dumps(message), encoding="utf-8")
            for cause in news:
                _mark(workspace, marks[cause][0]).touch()
    except OSError:
        # A full disk is just what someone should hear of.
        _post(_url(workspace) or "", _message(event, "\n".join(causes), job, run_id, night), None)


def deliver(workspace: Workspace) -> int:
    """Posts what is in the outbox, oldest first. Returns how many messages still wait."""
    with suppress(OSError, Timeout):
        url = _url(workspace) if waiting(workspace) else None
        if url and time.monotonic() > _hung_at.get(url, -_LEFT_ALONE_S) + _LEFT_ALONE_S:
            with lock(workspace, "webhook_delivery").acquire(timeout=ANSWER_WAIT_S):
                _post_all(workspace, url)
    return len(waiting(workspace))


def waiting(workspace: Workspace) -> list[Path]:
    """The messages that the receiver has not taken yet."""
    return sorted(workspace.root.glob(".nightcharge/webhook/outbox/[0-9]*.json"))


def _post_all(workspace: Workspace, url: str) -> None:
    deadline = time.monotonic() + _DELIVERY_S
    for path in waiting(workspace):
        try:
            message = json.loads(path.read_bytes())
        except (FileNotFoundError, ValueError):
            continue
        status = _post(url, message, path)
        # A message that the receiver refuses for itself must not hold back the rest.
        if status is None or status == 429 or status >= 500 or time.monotonic() > deadline:
            return


def _post(url: str, message: dict[str, str | None], path: Path | None) -> int | None:
    """The answer's status, if one came. Only a thread can bound a lookup or a trickling answer."""
    answered: Future[int] = Future()

    def send() -> None:
        try:
            with requests.post(
                url, json=message, timeout=_DELIVERY_S, allow_redirects=False, stream=True
            ) as answer:
                if path and answer.status_code < 300:
                    path.unlink(missing_ok=True)
                answered.set_result(answer.status_code)
        except (OSError, ValueError) as error:
            answered.set_exception(error)

    threading.Thread(target=send, daemon=True).start()
    kept = " The message is kept, and will be tried again." if path else ""
    try:
        status = answered.result(ANSWER_WAIT_S)
    except (OSError, ValueError) as error:
        if not answered.done():
            _hung_at[url] = time.monotonic()
        log.warning("The webhook could not be reached (%s).%s", type(error).__name__, kept)
        return None
    if status >= 300:
        log.warning("The webhook answered HTTP %s.%s", status, kept)
    return status


def _message(
    event: str, cause: str, job: str | None, run_id: str | None, night: Night | None
) -> dict[str, str | None]:
    if event == RUN_FAILED and (night or job):
        subject = f"{night or job} failed: "
    else:
        subject = f"{night}: " if night and event != FILE_REFUSED else ""
    return {
        "event": event,
        "text": f"Nightcharge: {subject}{cause}",
        "job": job,
        "run_id": run_id,
        "region": night.region if night else None,
        "plan_date": night.plan_date.isoformat() if night else None,
        "scenario": night.scenario if night else None,
        "error": cause,
        "id": uuid.uuid4().hex,
        "raised_at": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _refusal_mark(workspace: Workspace, cause: str) -> tuple[str, float | None]:
    """What to remember of a refusal, and for how long. Every run meets a bad file again."""
    # A refusal begins with the file's name or path.
    path = workspace.inbox / cause.split(": ")[0]
    with suppress(OSError, ValueError):
        if path.is_file():
            return f"{cause} {path.stat().st_size} {path.stat().st_mtime_ns}", None
    return cause, _REMINDER_S


def _is_told(workspace: Workspace, what: str, lasts_s: float | None) -> bool:
    mark = _mark(workspace, what)
    return mark.exists() and (lasts_s is None or time.time() - mark.stat().st_mtime < lasts_s)


def _mark(workspace: Workspace, what: str) -> Path:
    digest = hashlib.sha256(what.encode(errors="replace")).hexdigest()[:32]
    return workspace.state_dir("webhook", "told") / digest


def _outbox(workspace: Workspace) -> Path:
    return workspace.state_dir("webhook", "outbox")


def _url(workspace: Workspace) -> str | None:
    if url := os.environ.get(URL_VARIABLE):
        return url
    with suppress(InputError, OSError):
        return load_settings(workspace).operations.webhook_url
    # A slip elsewhere in the settings fails every run, which is when the webhook is needed most.
    with suppress(OSError):
        if found := _URL_LINE.search(workspace.settings_file.read_text("utf-8", "replace")):
            return found[1]
    return None
