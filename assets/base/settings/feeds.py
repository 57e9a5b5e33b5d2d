"""`[[logs.feeds]]`: telematics services that logs are pulled from."""

import re
from collections.abc import Sequence
from ipaddress import ip_address
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from assets.base.settings.base import Name, Section

_USUAL_URLS = {"geotab": "https://my.geotab.com", "samsara": "https://api.samsara.com"}
_KIND_OF_KEY = {"database": "geotab", "token_url": "iso_15143", "scope": "iso_15143"}
# Keys that people try in the file, and the end of the variable's name that each belongs in.
_SECRET_KEYS = {
    **dict.fromkeys(("secret", "password", "token", "api_key", "refresh_token"), "SECRET"),
    **dict.fromkeys(("user", "username"), "USER"),
    "client_id": "USER",
    "client_secret": "SECRET",
}
_CLIENT_GRANTS = ("password", "refresh_token")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _safe_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        host = parts.hostname
        _ = parts.port
    except ValueError:
        host = None
    if not host or parts.scheme not in ("http", "https") or re.search(r"[\s\\]", url):
        raise ValueError("is not a web address; write it as https://HOST/PATH")
    if "@" in parts.netloc:
        raise ValueError("must not hold a user or password; those come from the environment")
    if parts.scheme == "http" and not is_loopback(host):
        raise ValueError("must begin with https://, since credentials are sent to it")
    return url


def _variable(name: str, part: str) -> str:
    return f"NIGHTCHARGE_FEED_{re.sub('[^A-Z0-9]', '_', name.upper())}_{part}"


Url = Annotated[str, AfterValidator(_safe_url)]


class Feed(Section):
    name: Name
    """Names its folder in `inbox/` and its environment variables; see [feeds](feeds.md)."""
    kind: Literal["geotab", "samsara", "iso_15143"]
    """The service's protocol."""
    url: Url
    """The service's HTTPS address. It may be left out for Geotab's and Samsara's usual ones."""
    database: str | None = Field(default=None, min_length=1)
    """The Geotab database, for a user who has more than one."""
    token_url: Url | None = None
    """Where an ISO 15143-3 service gives out OAuth 2 tokens. Without it, sign-in is basic."""
    grant: Literal["client_credentials", "password", "refresh_token"] = "client_credentials"
    """The OAuth 2 grant that `token_url` wants. [Feeds](feeds.md) gives each maker's."""
    scope: str | None = Field(default=None, min_length=1)
    """The OAuth 2 scope, if the service asks for one."""
    every_min: PositiveFloat = 15
    """How often `serve` pulls it."""
    wait_s: PositiveFloat = 60
    """Longest that a plan waits for it, and that any pull waits for one page."""

    @property
    def secret_variable(self) -> str:
        return _variable(self.name, "SECRET")

    @property
    def user_variable(self) -> str:
        return _variable(self.name, "USER")

    @property
    def client_variables(self) -> tuple[str, str]:
        """Those of the OAuth 2 client's id and secret."""
        if self.grant in _CLIENT_GRANTS:
            return _variable(self.name, "CLIENT_ID"), _variable(self.name, "CLIENT_SECRET")
        return self.user_variable, self.secret_variable

    @model_validator(mode="before")
    @classmethod
    def _explain_slips(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if key := min(given.keys() & _SECRET_KEYS.keys(), default=None):
            has_own = key.startswith("client") and given.get("grant") in _CLIENT_GRANTS
            part = key.upper() if has_own else _SECRET_KEYS[key]
            variable = _variable(str(given.get("name", "NAME")), part)
            raise ValueError(f"{key} does not belong in this file; set {variable}")
        if "url" not in given and (usual := _USUAL_URLS.get(str(given.get("kind")))):
            return given | {"url": usual}
        return given

    @model_validator(mode="after")
    def _keys_suit_kind(self) -> Self:
        for key, kind in _KIND_OF_KEY.items():
            if getattr(self, key) and self.kind != kind:
                raise ValueError(f'{key} is only for kind = "{kind}"')
        if self.grant in _CLIENT_GRANTS and not self.token_url:
            raise ValueError('grant needs token_url, and kind = "iso_15143"')
        return self


def distinct_feeds(feeds: Sequence[Feed]) -> Sequence[Feed]:
    """Two feeds must share neither a folder nor a secret."""
    names: dict[str, str] = {}
    for feed in feeds:
        for variable in dict.fromkeys((feed.secret_variable, *feed.client_variables)):
            if other := names.get(variable):
                raise ValueError(
                    f"{other!r} and {feed.name!r} would both use {variable}; rename one"
                )
            names[variable] = feed.name
    return feeds
