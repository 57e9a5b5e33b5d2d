"""Asking a telematics service: within a time limit, patiently, and without leaking a credential.

The vendors' Python clients are not used. Geotab's sends the password on to wherever a redirect
points, and neither it nor Samsara's can be held to a deadline while it waits or retries.
"""

import html
import json
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, quote_plus, urljoin, urlsplit

import requests

from assets.base.processes import in_background
from assets.base.settings.feeds import Feed, is_loopback

# More tries ride out longer faults, and hold a plan longer for a service that is down.
_TRIES = 3
_THROTTLED_TRIES = 5
_FIRST_PAUSE_S = 0.5
_LONGEST_THROTTLE_S = 86_400
_MAX_REPLY_BYTES = 128 * 2**20
_MESSAGE_CHARS = 200
# A shorter secret could be part of a position or a name, which hiding it would corrupt.
_DISTINCTIVE_CHARS = 12
_REDIRECTS = (301, 302, 303, 307, 308)
# Where services put an error's words. Other keys hold ids and times, which differ each time.
_WORDS_KEY = re.compile("message|msg|error|description|detail|title|reason|fault|text", re.I)
_MARKUP = re.compile(r"<(style|script)\b.*?(</\1>|$)|<[^<>]*>", re.I | re.S)


class FeedError(Exception):
    """Why a pull stopped, in words that are safe to print and the same each time."""


class CredentialError(FeedError):
    """A credential is missing or was rejected, which only the user can mend."""


class ThrottledError(FeedError):
    def __init__(self, wait_s: float, *, is_stated: bool) -> None:
        super().__init__("the service keeps asking for fewer requests")
        self.wait_s = min(wait_s, _LONGEST_THROTTLE_S)
        self.is_stated = is_stated
        """Whether the service named the wait. If not, it is a guess."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes

    def json(self) -> Any:
        """None if it is not JSON."""
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError):
            return None


def origin(url: str) -> tuple[str, str | None, int] | None:
    """Its scheme, host and port; None if two programs might disagree about them."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if "@" not in parts.netloc and "\\" not in url:
            usual_port = 443 if parts.scheme == "https" else 80
            return parts.scheme, parts.hostname, parts.port or usual_port
    return None


class Service:
    """One pull's requests. `deadline` is on the clock of `time.monotonic`, and may be infinite."""

    def __init__(self, feed: Feed, deadline: float) -> None:
        self.feed = feed
        self._deadline = deadline
        self._started = time.monotonic()
        self._secrets: set[str] = set()
        self._session = requests.Session()
        # A proxy would see plain HTTP, and .netrc would replace the feed's own credential.
        self._session.trust_env = not is_loopback(urlsplit(feed.url).hostname or "")
        self._session.auth = lambda request: request

    def close(self) -> None:
        self._session.close()

    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def secret(self) -> str:
        return self.guard(required(self.feed.secret_variable))

    def user(self) -> str:
        return required(self.feed.user_variable)

    def guard(self, secret: str) -> str:
        """Keeps `secret` out of stored replies and messages from now on."""
        forms = (secret, quote(secret, safe=""), quote_plus(secret), json.dumps(secret)[1:-1])
        self._secrets |= set(filter(None, forms))
        return secret

    def hidden(self, text: str, least_chars: int = _DISTINCTIVE_CHARS) -> str:
        for secret in sorted(self._secrets, key=len, reverse=True):
            if len(secret) >= least_chars:
                text = text.replace(secret, "***")
        return text

    def quoted(self, message: object) -> str:
        """A service's own words, on one line and without what it was told in confidence."""
        words = "".join(c if c.isprintable() else " " for c in self.hidden(str(message), 1))
        return " ".join(words.split())[:_MESSAGE_CHARS].rstrip(".")

    def said(self, reply: Reply) -> str:
        """The words of an error in brackets, whether it is JSON, XML, a page or plain text."""
        if (body := reply.json()) is None:
            text = self.hidden(reply.body.decode(errors="replace"), 1)
            words = html.unescape(_MARKUP.sub(" ", text))
        else:
            words = ": ".join(dict.fromkeys(_error_words(body)))
        return f" ({quoted})" if (quoted := self.quoted(words)) else ""

    def rejected(self, *variables: str, said: str = "") -> FeedError:
        named = " and ".join((*variables, self.feed.secret_variable))
        return CredentialError(
            f"the service rejected the credential{said}; set {named} to one that is valid and may "
            "read this data"
        )

    def refused(self, reply: Reply, what: str) -> FeedError:
        said = self.said(reply)
        if reply.status == 200:
            return FeedError(f"the reply is not {what}{said}; check the feed's url and kind")
        return FeedError(f"the service answered HTTP {reply.status}{said} when asked for {what}")

    def ask(
        self,
        method: str,
        url: str,
        is_throttled: Callable[[Reply], bool] = lambda _: False,
        *,
        guesses_waits: bool = True,
        **options: Any,
    ) -> Reply:
        """Waits out throttling and passing faults. `options` are those of `requests`.

        Unless it `guesses_waits`, it waits out only throttling whose end the service names.
        """
        until = min(self._deadline, time.monotonic() + self.feed.wait_s)
        faults = throttles = 0
        while True:
            try:
                reply = self._followed(method, url, until, options)
            except requests.RequestException as error:
                faults += 1
                if faults == _TRIES or not _paused(_FIRST_PAUSE_S * faults, until):
                    raise FeedError(_unreachable(url, error)) from None
                continue
            if reply.status == 429 or is_throttled(reply):
                stated_s = _retry_after_s(reply)
                wait_s = stated_s or 2 * _FIRST_PAUSE_S * 2**throttles
                throttles += 1
                may_wait = (stated_s or guesses_waits) and throttles < _THROTTLED_TRIES
                if not (may_wait and _paused(wait_s, until)):
                    raise ThrottledError(wait_s, is_stated=bool(stated_s))
            elif reply.status in (500, 502, 503, 504):
                faults += 1
                wait_s = _retry_after_s(reply) or _FIRST_PAUSE_S * faults
                if faults == _TRIES or not _paused(wait_s, until):
                    return reply
            else:
                return reply

    def _followed(self, method: str, url: str, until: float, options: dict[str, Any]) -> Reply:
        for _ in range(_TRIES + 1):
            reply = self._timed(method, url, until, options)
            if reply.status not in _REDIRECTS or "Location" not in reply.headers:
                break
            target = urljoin(url, reply.headers["Location"])
            if origin(target) != origin(url):
                raise FeedError(
                    f"the service redirects to {self.quoted(urlsplit(target).hostname)}, where no "
                    "credential is sent; if it has moved, change the feed's url"
                )
            url = target
            options = options | {"params": None}
        return reply

    def _timed(self, method: str, url: str, until: float, options: dict[str, Any]) -> Reply:
        """Only a thread can bound a name lookup or a reply that trickles."""
        left_s = until - time.monotonic()

        def send() -> Reply:
            with self._session.request(
                method, url, timeout=left_s + 1, allow_redirects=False, stream=True, **options
            ) as answer:
                body = bytearray()
                for block in answer.iter_content(2**16):
                    body += block
                    if len(body) > _MAX_REPLY_BYTES or time.monotonic() > until + 1:
                        raise FeedError("a reply is too large to be a page of logs")
                return Reply(answer.status_code, answer.headers, bytes(body))

        if left_s > 0:
            with suppress(TimeoutError):
                return in_background(send).result(left_s)
        raise FeedError(
            f"the service did not finish answering within wait_s = {self.feed.wait_s:g} s; the "
            "next pull goes on from there"
        )


def optional(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def required(variable: str) -> str:
    if value := optional(variable):
        return value
    raise CredentialError(f"{variable} is not set")


def _error_words(node: Any, is_words: bool = True) -> Iterator[str]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _error_words(value, bool(_WORDS_KEY.search(key)))
    elif isinstance(node, list):
        for value in node:
            yield from _error_words(value, is_words)
    elif is_words and isinstance(node, str) and node:
        yield node


def _paused(wait_s: float, until: float) -> bool:
    """Waits, unless that would take too long."""
    if time.monotonic() + wait_s >= until:
        return False
    time.sleep(wait_s)
    return True


def _retry_after_s(reply: Reply) -> float | None:
    """The header holds seconds or a date."""
    given = reply.headers.get("Retry-After", "")
    with suppress(ValueError):
        return max(0.01, float(given))
    with suppress(ValueError):
        return max(0.01, parsedate_to_datetime(given).timestamp() - time.time())
    return None


def _unreachable(url: str, error: requests.RequestException) -> str:
    """The library's own message may quote a header or a query."""
    host = urlsplit(url).hostname
    if isinstance(error, requests.exceptions.SSLError):
        return f"no trusted HTTPS connection could be made to {host}"
    if isinstance(error, requests.exceptions.InvalidHeader):
        return "the credential holds a line break, so it cannot be sent"
    return f"{host} could not be reached, or broke off"
