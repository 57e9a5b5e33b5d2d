"""Pulling feeds side by side. One that fails is reported, keeps what it got, and stops no other."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import Enum, auto
from functools import partial

from filelock import Timeout

from assets.base.processes import in_background
from assets.base.settings.feeds import Feed
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from assets.feeds import geotab, iso_15143, samsara
from assets.feeds.folder import Folder, Progress, read_progress
from assets.feeds.service import CredentialError, FeedError, Service, ThrottledError

_PROTOCOLS = {"geotab": geotab.pull, "samsara": samsara.pull, "iso_15143": iso_15143.pull}
# Being throttled is routine until the logs are this old. Longer hides a spent quota for longer.
_THROTTLE_GRACE = timedelta(hours=1)


class Which(Enum):
    """The feeds to ask. The others report how their last pull ended."""

    ALL = auto()
    DUE_OR_FAILED = auto()
    DUE = auto()


@dataclass(frozen=True)
class FeedReport:
    feed: str
    was_asked: bool = False
    pages: int = 0
    """Replies that held something new."""
    cause: str | None = None
    notes: Sequence[str] = ()
    is_bad_input: bool = False

    @property
    def error(self) -> str | None:
        return self.cause and f"feed {self.feed}: could not be pulled: {self.cause}."

    def lines(self) -> list[str]:
        """What happened, apart from an error."""
        count = f"{self.pages:,} page{'s' * (self.pages != 1)}" if self.pages else "nothing new"
        is_told = self.pages or (self.was_asked and not self.cause)
        pulled = [f"Pulled {self.feed}: {count}"] if is_told else []
        return pulled + [f"{self.feed}: {note}" for note in self.notes]


def is_due(feed: Feed, progress: Progress, now: datetime) -> bool:
    if progress.not_before and now < progress.not_before:
        return False
    since_s = (now - progress.tried_at).total_seconds() if progress.tried_at else math.inf
    # The clock may have been set back.
    return not 0 <= since_s < 60 * feed.every_min


def pull(
    workspace: Workspace,
    settings: Settings,
    feeds: Sequence[Feed] | None = None,
    *,
    which: Which = Which.ALL,
    is_awaited: bool = False,
    now: datetime | None = None,
) -> list[FeedReport]:
    """If a plan `is_awaited`, each feed has `wait_s` in all; otherwise that long for each page."""
    history = timedelta(days=settings.planning.history_days)
    one = partial(_locked, workspace, history=history, which=which, is_awaited=is_awaited, now=now)
    chosen = settings.logs.feeds if feeds is None else feeds
    pulls = [in_background(partial(one, feed)) for feed in chosen]
    return [each.result() for each in pulls]


def _locked(
    workspace: Workspace,
    feed: Feed,
    *,
    history: timedelta,
    which: Which,
    is_awaited: bool,
    now: datetime | None,
) -> FeedReport:
    deadline = time.monotonic() + feed.wait_s if is_awaited else math.inf
    try:
        with lock(workspace, f"feed-{feed.name}").acquire(feed.wait_s if is_awaited else -1):
            now = now or datetime.now(UTC)
            last = read_progress(workspace, feed)
            if last.not_before and now < last.not_before:
                note = f"the service asked to be left until {last.not_before:%H:%M:%S} UTC"
                return FeedReport(feed.name, cause=last.error, notes=[note])
            is_wanted = which is Which.ALL or (which is Which.DUE_OR_FAILED and last.error)
            if not (is_wanted or is_due(feed, last, now)):
                return FeedReport(feed.name, cause=last.error)
            return _pull(workspace, Service(feed, deadline), now - history, now)
    except Timeout:
        return FeedReport(feed.name, cause="an earlier pull of it is still running")
    except OSError as error:
        return FeedReport(feed.name, cause=f"its replies could not be stored ({error.strerror})")


def _pull(workspace: Workspace, service: Service, since: datetime, now: datetime) -> FeedReport:
    feed = service.feed
    folder = Folder(workspace, feed, service.hidden)
    progress = folder.progress
    cause = None
    is_bad_input = False
    try:
        _PROTOCOLS[feed.kind](service, folder, since, now)
        progress.pulled_at = now
    except ThrottledError as throttle:
        wait = timedelta(seconds=throttle.wait_s)
        progress.not_before = datetime.now(UTC) + wait
        grace = max(_THROTTLE_GRACE, timedelta(minutes=2 * feed.every_min))
        if progress.pulled_at and now - progress.pulled_at < grace:
            folder.notes.append("the service asked for a pause, so the last pull stands")
        else:
            cause = str(throttle)
    except FeedError as error:
        cause = str(error)
        is_bad_input = isinstance(error, CredentialError)
    except OSError:
        raise
    except Exception as error:
        # Whatever one service sends, the others and the night's plan go ahead.
        fault = service.quoted(f"{type(error).__name__}: {error}")
        cause = f"a reply was not in the documented shape ({fault})"
    finally:
        service.close()
    progress.tried_at = now
    progress.error = cause
    progress.notes = folder.notes
    folder.save()
    return FeedReport(feed.name, True, folder.pages, cause, folder.notes, is_bad_input)
