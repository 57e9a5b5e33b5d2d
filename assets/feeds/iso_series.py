"""One time series of one machine, read so that no request is spent twice.

A service may allow a series one page in a quarter of an hour. So what is still to be read is kept
as spans of time, the newest first, and each page that arrives shortens them.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic import AwareDatetime, BaseModel

from assets.feeds.folder import Folder
from assets.feeds.iso_machines import Machine, times_of
from assets.feeds.iso_pages import Pages, RefusedError
from assets.feeds.service import Service, ThrottledError

SECOND = timedelta(seconds=1)
_DAY = timedelta(days=1)
# The longest span that every service known to us gives at once.
WINDOW = timedelta(days=7)
# The first span asked for. Every service keeps a day, so its refusal is not for its age.
_YOUNG = timedelta(hours=20)
# While history is owed, new readings are fetched this often. More often starves the history.
_FRESH_EVERY = timedelta(hours=1)
# Allows for the service's clock, at the edge of what it keeps.
_EDGE = timedelta(minutes=5)
_MAYBE_TOO_OLD = (400, 403, 410, 416, 422)


class _Span(BaseModel):
    start: AwareDatetime
    end: AwareDatetime
    page: int = 1


class _State(BaseModel):
    owed: list[_Span] = []
    read_to: AwareDatetime | None = None
    """The newest reading that has come."""
    digest: str | None = None
    """Of the snapshot, when spans were last added."""
    added_at: AwareDatetime | None = None
    heard_at: AwareDatetime | None = None
    """The time of that snapshot's reading."""
    identifier: str | None = None
    """The one that the service last answered to."""
    not_before: AwareDatetime | None = None
    kept_days: int | None = None
    """The most that the service may keep, given what it has refused."""
    not_found: str | None = None
    """The answer, if the service knows no such series although the snapshot has a reading."""


@dataclass(frozen=True)
class Pull:
    """What the series of one pull share."""

    service: Service
    pages: Pages
    folder: Folder
    since: datetime
    now: datetime


class Series:
    def __init__(self, pull: Pull, machine: Machine, element: str, address: str) -> None:
        self.machine = machine
        self.element = element
        self.refusal: str | None = None
        """The service's answer, if it refused this series in this pull."""
        self.kept_days: int | None = None
        """Set if older readings were refused in this pull."""
        self._pull = pull
        self._address = address
        self._stored: dict[str, Any] = pull.folder.cursor["series"][element].setdefault(
            "machines", {}
        )
        self._state = _State.model_validate(self._stored.get(machine.key, {}))
        self._add_spans()

    @property
    def fault(self) -> str | None:
        if not self.machine.identifiers:
            return "no serial number or name of its own to ask by"
        return self.refusal or self._state.not_found

    @property
    def is_behind(self) -> bool:
        return bool(self._state.owed) and not self.fault

    @property
    def is_told_to_wait(self) -> bool:
        return bool(self._state.not_before and self._pull.now < self._state.not_before)

    def read(self, *, guesses_waits: bool = False) -> None:
        """Reads what is owed, until the service refuses or throttles it."""
        state = self._state
        try:
            while state.owed and self.machine.identifiers and not self.is_told_to_wait:
                self._read_span(state.owed[0], guesses_waits)
        except RefusedError as refusal:
            self.refusal = _answer(refusal)
        except ThrottledError as throttle:
            if throttle.is_stated:
                state.not_before = self._pull.now + timedelta(seconds=throttle.wait_s)
            self._save()

    def _add_spans(self) -> None:
        """Goes on from the last reading, not from the last pull: a machine may upload days late."""
        state = self._state
        machine = self.machine
        now = self._pull.now
        state.owed = [span for span in state.owed if span.end > self._pull.since]
        is_recent = state.added_at and timedelta(0) <= now - state.added_at < _FRESH_EVERY
        if state.digest == machine.digest(self.element) or (state.owed and is_recent):
            return
        starts = [self._pull.since, *(span.end for span in state.owed)]
        starts += [state.read_to + SECOND] if state.read_to else []
        # A series with no readings must not be asked for its whole history at every pull.
        starts += [state.heard_at - _DAY] if state.heard_at and not state.not_found else []
        state.owed = _spans(max(starts), now) + state.owed
        state.digest = machine.digest(self.element)
        state.added_at = now
        heard_at = machine.heard_at(self.element) or machine.heard_at("location")
        state.heard_at = heard_at and min(heard_at, now)

    def _read_span(self, span: _Span, guesses_waits: bool) -> None:
        state = self._state
        present = self._pull.now + timedelta(seconds=self._pull.service.elapsed_s())
        start = span.start
        if state.kept_days is not None:
            start = max(start, present - timedelta(days=state.kept_days) + _EDGE)
        if start > span.start:
            self.kept_days = state.kept_days
            span.start = start
            span.page = 1
        try:
            if span.start < span.end:
                self._read_by_any_name(span, guesses_waits)
        except RefusedError as refusal:
            age_days = (present - span.start) // _DAY
            if refusal.status not in _MAYBE_TOO_OLD or age_days < 1:
                raise
            state.kept_days = age_days
            return
        is_unknown = state.not_found and not state.read_to and self._shows_reading(span)
        state.owed = [] if is_unknown else state.owed[1:]
        state.kept_days = state.kept_days if state.owed else None
        self._save()

    def _read_by_any_name(self, span: _Span, guesses_waits: bool) -> None:
        """To some services an empty span is not found. The snapshot shows when it is not empty."""
        state = self._state
        has_reading = self._shows_reading(span)
        names = sorted(self.machine.identifiers, key=lambda name: name != state.identifier)
        for name in names if has_reading and "{id}" in self._address else names[:1]:
            try:
                self._read_pages(span, name, guesses_waits)
                break
            except RefusedError as refusal:
                if refusal.status != 404:
                    raise
                if has_reading and name == names[0]:
                    state.not_found = _answer(refusal)

    def _shows_reading(self, span: _Span) -> bool:
        heard_at = self.machine.heard_at(self.element)
        return bool(span.page == 1 and heard_at and span.start <= heard_at <= span.end)

    def _read_pages(self, span: _Span, identifier: str, guesses_waits: bool) -> None:
        state = self._state
        asked = span.model_copy()
        path = self.machine.path(self._address, identifier, asked.start, asked.end)
        pages = self._pull.pages.of(path, asked.page, guesses_waits=guesses_waits)
        for number, page in enumerate(pages, start=asked.page):
            times = [at for readings in page.body.values() for at in times_of(readings)]
            if times:
                self._pull.folder.keep(page.reply, machine=self.machine.header)
                state.read_to = max(min(max(times), asked.end), state.read_to or asked.start)
            state.identifier = identifier
            state.not_found = None
            if page.has_next:
                state.owed[0] = _rest(asked, number, times)
                self._save()

    def _save(self) -> None:
        state = self._state.model_dump(mode="json", exclude_defaults=True)
        self._stored[self.machine.key] = state


def _spans(start: datetime, now: datetime) -> list[_Span]:
    """The newest first, since tonight's plan needs it most."""
    spans = []
    end = now
    length = _YOUNG
    while start < end:
        spans.append(_Span(start=max(start, end - length), end=end))
        end -= length
        length = WINDOW
    return spans


def _rest(span: _Span, number: int, times: list[datetime]) -> _Span:
    """What is left of a span after that page of it.

    Pages shift as readings arrive and expire, so a time marks the place where their order allows.
    """
    if len(set(times)) > 1 and span.start < times[-1] < span.end:
        if times == sorted(times):
            return _Span(start=times[-1], end=span.end)
        if times == sorted(times, reverse=True):
            return _Span(start=span.start, end=times[-1] + SECOND)
    return _Span(start=span.start, end=span.end, page=number + 1)


def _answer(refusal: RefusedError) -> str:
    what = "a reply that is no page" if refusal.status == 200 else f"HTTP {refusal.status}"
    return what + refusal.said
