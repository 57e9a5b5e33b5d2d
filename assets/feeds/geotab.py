"""Geotab: `GetFeed` over JSON-RPC, with a version for positions and for each diagnostic.

Trips are not fetched, since Geotab derives them from these same records.
"""

from datetime import datetime
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from assets.base.settings.feeds import is_loopback
from assets.feeds.folder import Folder
from assets.feeds.instruments import overruled
from assets.feeds.service import FeedError, Reply, Service, origin
from assets.feeds.times import instant_of, written

_METERS = ("DiagnosticEngineHoursId", "DiagnosticEngineHoursAdjustmentId")
_DIAGNOSTICS = ("DiagnosticIgnitionId", "DiagnosticStateOfChargeId", *_METERS)
# Geotab allows 50,000. Fewer come back sooner, and need more calls.
_RECORDS_A_CALL = 20_000
_DOMAINS = (".geotab.com", ".geotabgov.us")
_SIGN_IN_ERRORS = ("InvalidUserException", "ExpiredPasswordException")


def pull(service: Service, folder: Folder, since: datetime, now: datetime) -> None:
    api = _Api(service)
    versions = folder.cursor.setdefault("versions", {})
    # The short series go first, so that a pull cut short has the most use.
    for stream in (*_DIAGNOSTICS, "LogRecord"):
        asked = set()
        while True:
            before = versions.get(stream)
            if before in asked:
                raise FeedError("the versions that GetFeed gives go round in a circle")
            asked.add(before)
            page = api.call("GetFeed", _request(stream, before, since))
            result = page["result"]
            if not (isinstance(result, dict) and result.get("toVersion")):
                raise FeedError("the reply to GetFeed has no toVersion")
            records = result.get("data") or []
            if records:
                heard = [(_id(each, "device"), _id(each, "diagnostic")) for each in records]
                folder.keep(
                    page,
                    names={its: api.names[its] for its, _ in heard if its in api.names},
                    ignore=overruled(folder.cursor, [_METERS], heard),
                )
            versions[stream] = result["toVersion"]
            if versions[stream] == before or _is_caught_up(records, now):
                break


def _request(stream: str, version: str | None, since: datetime) -> dict[str, Any]:
    is_status = stream in _DIAGNOSTICS
    search: dict[str, Any] = {"diagnosticSearch": {"id": stream}} if is_status else {}
    if version is None:
        search["fromDate"] = written(since)
    request = {
        "typeName": "StatusData" if is_status else stream,
        "resultsLimit": _RECORDS_A_CALL,
        "fromVersion": version,
        "search": search,
    }
    return {key: value for key, value in request.items() if value}


def _is_caught_up(records: list[Any], now: datetime) -> bool:
    """A server may cut pages shorter than was asked, and a busy fleet's are never empty."""
    times = (instant_of(record.get("dateTime")) for record in records)
    return len(records) < _RECORDS_A_CALL and all(at and at >= now for at in times)


def _id(record: Any, key: str) -> str:
    entity = record.get(key)
    return str(entity.get("id") if isinstance(entity, dict) else entity)


class _Api:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._home = self._url = _endpoint(service.feed.url)
        self._credentials = self._sign_in()

    @cached_property
    def names(self) -> dict[str, str]:
        fields = {"fields": ["id", "name"], "isIncluded": True}
        devices = self.call("Get", {"typeName": "Device", "propertySelector": fields})["result"]
        return {device["id"]: device["name"] for device in devices if device.get("name")}

    def call(self, method: str, params: dict[str, Any]) -> Any:
        """The whole reply. It signs in again if the session has expired or the database moved."""
        reply = self._post(self._url, method, params | {"credentials": self._credentials})
        if _is_signed_out(reply) or _error(reply)[0] == "DbUnavailableException":
            self._credentials = self._sign_in()
            reply = self._post(self._url, method, params | {"credentials": self._credentials})
        return self._page(reply, method)

    def _sign_in(self) -> Any:
        service = self._service
        given = {"password": service.secret(), "userName": service.user()}
        if service.feed.database:
            given["database"] = service.feed.database
        result = self._page(self._post(self._home, "Authenticate", given), "Authenticate")["result"]
        service.guard(result["credentials"]["sessionId"])
        path = result.get("path") or "ThisServer"
        if not (url := handed_to(self._home, path)):
            raise FeedError(
                f"sign-in points to {service.quoted(path)}, which is not known as Geotab's, so no "
                "credential is sent; if it is right, make it the feed's url"
            )
        self._url = url
        return {
            key: result["credentials"].get(key) for key in ("userName", "sessionId", "database")
        }

    def _post(self, url: str, method: str, params: dict[str, Any]) -> Reply:
        body = {"id": -1, "method": method, "params": params}
        return self._service.ask("POST", url, _is_over_limit, json=body)

    def _page(self, reply: Reply, method: str) -> Any:
        if _is_signed_out(reply):
            raise self._service.rejected(self._service.feed.user_variable)
        name, message = _error(reply)
        if name:
            raise FeedError(f"{method} failed ({self._service.quoted(f'{name}: {message}')})")
        page = reply.json()
        if reply.status != 200 or not (isinstance(page, dict) and "result" in page):
            raise self._service.refused(reply, f"Geotab's answer to {method}")
        return page


def handed_to(home: str, path: str) -> str | None:
    """Sign-in names the server that holds the database. None if that is not to be trusted."""
    if path == "ThisServer":
        return home
    first = urlsplit(home)
    url = _endpoint(path if "://" in path else f"{first.scheme}://{path}")
    scheme, host, _ = origin(url) or ("", "", 0)
    if is_loopback(first.hostname or ""):
        return url if is_loopback(host or "") else None
    is_geotab = host == first.hostname or (host or "").endswith(_DOMAINS)
    return url if scheme == "https" and is_geotab else None


def _endpoint(url: str) -> str:
    return urlsplit(url)._replace(path="/apiv1", query="", fragment="").geturl()


def _error(reply: Reply) -> tuple[str, str]:
    """Its name and message. Errors come with HTTP 200."""
    page = reply.json() if b'"error"' in reply.body else None
    error = page.get("error") if isinstance(page, dict) else None
    if not isinstance(error, dict):
        return "", ""
    first = (error.get("errors") or [{}])[0]
    name = first.get("name") or (error.get("data") or {}).get("type") or error.get("name")
    return str(name or "error"), str(first.get("message") or error.get("message"))


def _is_over_limit(reply: Reply) -> bool:
    return _error(reply)[0] == "OverLimitException"


def _is_signed_out(reply: Reply) -> bool:
    return reply.status == 401 or _error(reply)[0] in _SIGN_IN_ERRORS
