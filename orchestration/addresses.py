"""Where messages go. An address may hold a secret, so none is ever logged or stored."""

import os
import re
import tomllib
from contextlib import suppress
from typing import Any

from assets.base.settings.load import MAX_SETTINGS_BYTES
from assets.base.workspace import Workspace
from nightcharge_common.errors import InputError
from nightcharge_common.text import read_text

URL_VARIABLE = "NIGHTCHARGE_WEBHOOK_URL"
NOTIFY_VARIABLE = "NIGHTCHARGE_NOTIFY"
HEARTBEAT_VARIABLE = "NIGHTCHARGE_HEARTBEAT_URL"

# An address may itself hold commas, as between the recipients of an e-mail.
_BETWEEN_ADDRESSES = re.compile(r"[\s,]+(?=[A-Za-z][\w+.-]*://)")
_LONGEST_VALUE_LINES = 100


def webhook_url(workspace: Workspace) -> str | None:
    return _url(workspace, URL_VARIABLE, "webhook_url")


def heartbeat_url(workspace: Workspace) -> str | None:
    return _url(workspace, HEARTBEAT_VARIABLE, "heartbeat_url")


def notify_addresses(workspace: Workspace) -> list[str]:
    given = os.environ.get(NOTIFY_VARIABLE, "").strip() or _setting(workspace, "notify") or []
    texts = given if isinstance(given, list) else [given]
    addresses = (each for text in texts for each in _BETWEEN_ADDRESSES.split(str(text).strip(", ")))
    return list(dict.fromkeys(filter(None, addresses)))


def _url(workspace: Workspace, variable: str, key: str) -> str | None:
    url = os.environ.get(variable) or _setting(workspace, key)
    return url if isinstance(url, str) else None


def _setting(workspace: Workspace, key: str) -> Any:
    """A slip elsewhere in the settings fails every run, which is when messages are needed most."""
    try:
        text = read_text(workspace.settings_file, MAX_SETTINGS_BYTES)
    except (InputError, OSError):
        return None
    with suppress(tomllib.TOMLDecodeError, RecursionError, LookupError, TypeError):
        return tomllib.loads(text)["operations"][key]
    if found := re.search(rf"^[ \t]*(?:operations\.)?({key}\s*=.*)", text, re.M | re.S):
        lines = found[1].splitlines()[:_LONGEST_VALUE_LINES]
        for count in range(len(lines)):
            with suppress(tomllib.TOMLDecodeError, RecursionError):
                return tomllib.loads("\n".join(lines[: count + 1]))[key]
    return None
