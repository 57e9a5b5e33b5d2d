"""Fetching ISO 15143-3 pages: signing in, following links, and finding one's way in a page."""

import base64
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml.ElementTree import fromstring

from assets.feeds.service import FeedError, Reply, Service, origin

_PAGE_NUMBER = re.compile(r"/(\d+)/?$")


class NotOfferedError(FeedError):
    """The service has no such page, or not for this account."""

    def __init__(self, cause: FeedError, status: int) -> None:
        super().__init__(*cause.args)
        self.status = status


@dataclass(frozen=True)
class Page:
    reply: Any
    """Parsed JSON, or the text of XML."""
    body: dict[str, Any]
    """Its contents without the root element, with keys in lower case."""


def listed(value: Any) -> list[dict[str, Any]]:
    """A lone object stands for a list of one."""
    values = value if isinstance(value, list) else [value]
    return [each for each in values if isinstance(each, dict)]


class Pages:
    def __init__(self, service: Service) -> None:
        self._service = service
        url = urlsplit(service.feed.url)
        root = re.sub(r"(?i)/fleet(/\d+)?$", "", url.path.rstrip("/"))
        self._root = url._replace(path=f"{root}/", query="", fragment="").geturl()
        self._query = dict(parse_qsl(url.query))
        self._authorization = self._sign_in()

    def of(self, path: str, **query: str) -> Iterator[Page]:
        """Each page from `path/1` on."""
        query = self._query | query
        url: str | None = f"{self._root}{path}/1"
        visited = set()
        # Some services link the last page to itself, or to the first.
        while url and (url := _with_query(url, query)) not in visited:
            visited.add(url)
            reply = self._get(url)
            if reply.status == 204 or (reply.status == 200 and reply.body.strip() == b"[]"):
                return
            page = self._parsed(reply, is_first=len(visited) == 1)
            yield page
            url = self._next(page, url, path)

    def _parsed(self, reply: Reply, *, is_first: bool) -> Page:
        if reply.status == 200 and (page := _page(reply)):
            return page
        service = self._service
        if reply.status in (401, 403):
            cause = service.rejected(has_user=service.has_user())
        else:
            cause = service.refused(reply, "an ISO 15143-3 page")
        if is_first and reply.status in (400, 403, 404, 405, 422, 501):
            raise NotOfferedError(cause, reply.status)
        raise cause

    def _next(self, page: Page, url: str, path: str) -> str | None:
        """A gateway's links may name the host behind it, so of those only the number is used."""
        links = page.body.get("links")
        links = links.get("link", links) if isinstance(links, dict) else links
        nexts = (each for each in listed(links) if str(each.get("rel")).lower() == "next")
        if not (href := next(nexts, {}).get("href")):
            return None
        target = urljoin(url, str(href))
        is_below = urlsplit(target).path.lower().startswith(urlsplit(self._root).path.lower())
        is_ours = origin(target) == origin(self._root)
        number = _PAGE_NUMBER.search(urlsplit(target).path)
        if is_ours and (is_below or not number):
            return target
        if number:
            return f"{self._root}{path}/{number[1]}"
        raise FeedError("the link to the next page leads to another host, so it was not followed")

    def _get(self, url: str) -> Reply:
        def ask() -> Reply:
            accept = "application/json, application/xml;q=0.9, */*;q=0.1"
            headers = {"Authorization": self._authorization.encode(), "Accept": accept}
            return self._service.ask("GET", url, headers=headers)

        reply = ask()
        if reply.status == 401 and self._service.feed.token_url:
            self._authorization = self._sign_in()
            reply = ask()
        return reply

    def _sign_in(self) -> str:
        service = self._service
        feed = self._service.feed
        secret = service.secret()
        if not feed.token_url and not service.has_user():
            return f"Bearer {secret}"
        user = service.user()
        basic = "Basic " + service.guard(base64.b64encode(f"{user}:{secret}".encode()).decode())
        if not feed.token_url:
            return basic
        form = {"grant_type": "client_credentials", "scope": feed.scope}
        reply = service.ask("POST", feed.token_url, data=form, headers={"Authorization": basic})
        if reply.status in (400, 401):
            # OAuth 2 lets a service want the credential in the form instead.
            form |= {"client_id": user, "client_secret": secret}
            reply = service.ask("POST", feed.token_url, data=form)
        grant = next(iter(listed(reply.json())), {})
        if grant.get("error") == "invalid_scope":
            raise FeedError("the service refused the feed's scope; set the one that it gave you")
        if reply.status in (400, 401, 403):
            raise service.rejected(has_user=True)
        if reply.status != 200 or not grant.get("access_token"):
            raise service.refused(reply, "a token from token_url")
        return f"Bearer {service.guard(str(grant['access_token']))}"


def _with_query(url: str, query: dict[str, str]) -> str:
    parts = urlsplit(url)
    return parts._replace(query=urlencode(query | dict(parse_qsl(parts.query)))).geturl()


def _page(reply: Reply) -> Page | None:
    document = reply.json()
    if isinstance(document, list) and len(document) == 1:
        (document,) = document
    if isinstance(document, dict):
        body = _lowered(document)
        inner = next(iter(body.values()), None)
        is_rooted = len(body) == 1 and isinstance(inner, dict) and "datetime" not in inner
        return Page(document, inner if is_rooted and isinstance(inner, dict) else body)
    try:
        root = fromstring(reply.body, forbid_dtd=True)
    except (ParseError, ValueError):
        return None
    try:
        text = reply.body.decode("utf-8-sig")
    except UnicodeError:
        text = tostring(root, encoding="unicode")
    body = _plain(root)
    return None if _name(root.tag) == "html" else Page(text, body if isinstance(body, dict) else {})


def _lowered(node: Any) -> Any:
    if isinstance(node, dict):
        return {key.lower(): _lowered(value) for key, value in node.items()}
    return [_lowered(each) for each in node] if isinstance(node, list) else node


def _plain(element: Element) -> Any:
    members: dict[str, list[Any]] = {_name(key): [value] for key, value in element.attrib.items()}
    for child in element:
        members.setdefault(_name(child.tag), []).append(_plain(child))
    if not len(element) and ((text := (element.text or "").strip()) or not members):
        return text
    return {key: values if len(values) > 1 else values[0] for key, values in members.items()}


def _name(tag: str) -> str:
    return tag.rpartition("}")[2].lower()
