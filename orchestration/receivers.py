"""Handing one message to one receiver: the webhook as JSON, or a service through Apprise."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module

import requests

from assets.base.workspace import Workspace
from orchestration.addresses import notify_addresses, webhook_url

Message = Mapping[str, str | None]

# Longer makes a command wait for a receiver that hangs; shorter posts twice to a slow one.
ANSWER_WAIT_S = 5.0
# Sending an e-mail takes several exchanges.
_NOTIFY_WAIT_S = 15.0
_SOCKET_S = 30.0
_LOGGED_STATUS = re.compile(r"\berror=(\d{3})\b")


class NotTakenError(Exception):
    """Its words never quote the address."""

    def __init__(self, why: str, status: int | None = None) -> None:
        super().__init__(why)
        self.is_down = status is None or status == 429 or status >= 500
        """If not, it may have refused this message alone."""


@dataclass(frozen=True)
class Receiver:
    name: str
    address: str = field(repr=False)
    wait_s: float
    connect: Callable[[], Callable[[Message], None]] = field(repr=False)
    """Loads what is needed, and returns the function that sends. Both raise `NotTakenError`."""


def receivers(workspace: Workspace) -> list[Receiver]:
    found = [
        Receiver(f"Notify address {n}", address, _NOTIFY_WAIT_S, partial(_notifier, address))
        for n, address in enumerate(notify_addresses(workspace), start=1)
    ]
    if url := webhook_url(workspace):
        found.insert(0, Receiver("The webhook", url, ANSWER_WAIT_S, lambda: partial(_post, url)))
    return found


def call(url: str) -> None:
    """As a monitor's heartbeat wants it."""
    _request("GET", url, None)


def _post(url: str, message: Message) -> None:
    _request("POST", url, message)


def _request(method: str, url: str, body: Message | None) -> None:
    try:
        with requests.request(
            method, url, json=body, timeout=_SOCKET_S, allow_redirects=body is None, stream=True
        ) as answer:
            status = answer.status_code
    except (OSError, ValueError) as error:
        raise NotTakenError(f"could not be reached ({type(error).__name__})") from None
    if status >= 300:
        raise NotTakenError(f"answered HTTP {status}", status)


def _notifier(address: str) -> Callable[[Message], None]:
    # It takes half a second to load, and most commands have nothing to say.
    apprise = import_module("apprise")
    # Its log may quote an address.
    logger = logging.getLogger(apprise.LOGGER_NAME)
    logger.propagate = False
    logger.handlers = logger.handlers or [logging.NullHandler()]
    # Its own threads would keep a command from ending while a service hangs.
    asset = apprise.AppriseAsset(app_id="Nightcharge", async_mode=False, service_timeout=0)
    services = apprise.Apprise(asset=asset)
    if not services.add([address]):
        raise NotTakenError("is not one that Apprise can use")
    service = services[0]
    # By default a long message is sent whole, and the service refuses it.
    if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
        service.overflow_mode = apprise.OverflowMode.TRUNCATE

    def send(message: Message) -> None:
        title = f"Nightcharge: {str(message['event']).replace('_', ' ')}"
        body = str(message["text"]).removeprefix("Nightcharge: ")
        result = services.notify(body, title, body_format="text")
        if not result:
            logged = _LOGGED_STATUS.search(" ".join(entry.message for entry in result.logs()))
            if logged:
                raise NotTakenError(f"answered HTTP {logged[1]}", int(logged[1]))
            raise NotTakenError(f"({service.service_name}) did not take the message")

    return send
