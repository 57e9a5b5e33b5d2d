"""The outbox, from which each message goes once to the webhook and to each notify address.

A message is first a file in `.nightcharge/webhook/outbox`, and leaves only when every receiver has
taken it, so a receiver that is down loses nothing. A mark in `told` stops it being queued twice.
"""

import hashlib
import json
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from filelock import Timeout

from assets.base.night import Night
from assets.base.processes import in_background
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from nightcharge_common.files import replacing
from orchestration.addresses import heartbeat_url
from orchestration.receivers import ANSWER_WAIT_S, Message, NotTakenError, Receiver, call, receivers

RUN_FAILED = "run_failed"
FEED_STALE = "feed_stale"
FILE_REFUSED = "file_refused"
MACHINES_MISSED = "machines_missed"
FLEET_SHORT = "fleet_short"
NIGHT_PLANNED = "night_planned"
TEST = "test"

# Dagster gives a sensor a minute.
_DELIVERY_S = 30.0
# After a hang, so that each night of a backfill does not wait for it again.
_LEFT_ALONE_S = 240.0
# A fault that lasts, such as a feed that cannot be pulled, is told again about once a day.
_REMINDER_S = 20 * 3600.0

log = logging.getLogger(__name__)
_hung_at: dict[str, float] = {}


def post_event(workspace: Workspace, event: str, text: str, *, is_lasting: bool = False) -> None:
    """Posts from outside a run. It never raises, and does nothing if there is no receiver.

    Each line of a `file_refused` is one cause, and is left out if it has been told already.
    """
    causes = text.splitlines() if event == FILE_REFUSED else [text]
    queue_event(workspace, event, causes, is_lasting=is_lasting)
    deliver(workspace)


@contextmanager
def telling_failure(workspace: Workspace, *, is_lasting: bool = False) -> Iterator[None]:
    """Posts a failure that no run records, such as one that comes before the run."""
    try:
        yield
    except Exception as error:
        post_event(
            workspace, RUN_FAILED, f"No night can be planned. {error}", is_lasting=is_lasting
        )
        raise


def queue_event(
    workspace: Workspace,
    event: str,
    causes: Sequence[str],
    *,
    job: str | None = None,
    run_id: str | None = None,
    night: Night | None = None,
    is_lasting: bool = False,
) -> None:
    """Puts one message in the outbox, with those of the causes that are news.

    A fault that `is_lasting` is news once a day. Any other is news once for each run.
    """
    if not causes or not receivers(workspace):
        return
    occasion = f"{event} {run_id or uuid.uuid4()}"
    is_lasting = is_lasting or event == FILE_REFUSED
    marks = {
        cause: _lasting_mark(workspace, cause) if is_lasting else (occasion, None)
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
        send_now(workspace, event, "\n".join(causes), job, run_id, night)


def send_now(
    workspace: Workspace,
    event: str,
    cause: str,
    job: str | None = None,
    run_id: str | None = None,
    night: Night | None = None,
) -> bool:
    """Past the outbox, so nothing is tried again. Returns whether every receiver took it."""
    message = _message(event, cause, job, run_id, night)
    return all(_side_by_side(receivers(workspace), lambda _: [(message, None)]))


def deliver(workspace: Workspace) -> int:
    """Posts what is in the outbox, oldest first. Returns how many messages still wait."""
    with suppress(OSError, Timeout):
        if everyone := receivers(workspace) if waiting(workspace) else []:
            with lock(workspace, "webhook_delivery").acquire(timeout=ANSWER_WAIT_S):
                _side_by_side(list(filter(_is_awake, everyone)), partial(_owed, workspace))
                for path in waiting(workspace):
                    if all(_receipt(path, receiver).exists() for receiver in everyone):
                        for file in (path, *path.parent.glob(f"{path.stem}.*.taken")):
                            file.unlink(missing_ok=True)
    return len(waiting(workspace))


def waiting(workspace: Workspace) -> list[Path]:
    """The messages that some receiver has not taken yet."""
    return sorted(workspace.root.glob(".nightcharge/webhook/outbox/[0-9]*.json"))


def call_heartbeat(workspace: Workspace, run_id: str) -> None:
    """Once for each run. It waits in no outbox, since a late call would vouch for a later time."""
    occasion = f"heartbeat {run_id}"
    if not (url := heartbeat_url(workspace)):
        return
    with suppress(OSError), lock(workspace, "heartbeat"):
        if not _is_told(workspace, occasion, None):
            try:
                _within(ANSWER_WAIT_S, url, partial(call, url))
                _mark(workspace, occasion).touch()
            except NotTakenError as error:
                log.warning("The heartbeat's address %s.", error)


_Letters = list[tuple[Message, Path | None]]
"""Messages, each with the file to make once it is taken."""


def _side_by_side(some: list[Receiver], letters_for: Callable[[Receiver], _Letters]) -> list[bool]:
    """No receiver waits for another. Returns whether each took all of its letters."""
    senders = [(each, letters_for(each)) for each in some]
    sent = [in_background(partial(_send_all, *sender)) for sender in senders if sender[1]]
    return [each.result() for each in sent]


def _send_all(receiver: Receiver, letters: _Letters) -> bool:
    deadline = time.monotonic() + _DELIVERY_S
    taken = 0
    for message, receipt in letters:
        try:
            send = receiver.connect()
            _within(receiver.wait_s, receiver.address, partial(_hand_over, send, message, receipt))
            taken += 1
        except NotTakenError as error:
            kept = " The message is kept, and will be tried again." if receipt else ""
            log.warning("%s %s.%s", receiver.name, error, kept)
            # A message that the receiver refuses for itself must not hold back the rest.
            if error.is_down:
                break
        except Exception as error:
            # No fault in sending may fail a plan. Its words may quote the address.
            log.warning("%s could not be used (%s).", receiver.name, type(error).__name__)
            break
        if time.monotonic() > deadline:
            break
    return taken == len(letters)


def _hand_over(send: Callable[[Message], None], message: Message, receipt: Path | None) -> None:
    send(message)
    if receipt:
        receipt.touch()


def _within(wait_s: float, address: str, work: Callable[[], None]) -> None:
    """Only a thread can bound a lookup or a trickling answer."""
    try:
        in_background(work).result(wait_s)
    except TimeoutError:
        _hung_at[address] = time.monotonic()
        raise NotTakenError(f"did not answer within {wait_s:g} s") from None


def _is_awake(receiver: Receiver) -> bool:
    return time.monotonic() > _hung_at.get(receiver.address, -_LEFT_ALONE_S) + _LEFT_ALONE_S


def _owed(workspace: Workspace, receiver: Receiver) -> _Letters:
    letters: _Letters = []
    for path in waiting(workspace):
        if not (receipt := _receipt(path, receiver)).exists():
            with suppress(FileNotFoundError, ValueError):
                letters.append((json.loads(path.read_bytes()), receipt))
    return letters


def _receipt(path: Path, receiver: Receiver) -> Path:
    """It follows the address, so that one which is mended gets what waited for it."""
    digest = hashlib.sha256(f"{path.name} {receiver.address}".encode(errors="replace"))
    return path.with_suffix(f".{digest.hexdigest()[:8]}.taken")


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
        "error": None if event in (NIGHT_PLANNED, TEST) else cause,
        "id": uuid.uuid4().hex,
        "raised_at": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _lasting_mark(workspace: Workspace, cause: str) -> tuple[str, float | None]:
    """What to remember of a fault, and for how long. Every run meets a bad file again."""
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
