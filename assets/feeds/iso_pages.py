"""Fetching ISO 15143-3 pages: following links, and finding one's way in a page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml.ElementTree import fromstring

from assets.feeds.iso_sign_in import SignIn
from assets.feeds.service import FeedError, Reply, Service, origin

_PAGE_NUMBER = re.compile(r"/(\d+)/?$")


class RefusedError(FeedError):
    """The service answered, but not with the page that was asked for."""

    def __init__(self, service: Service, reply: Reply) -> None:
        super().__init__(*service.refused(reply, "an ISO 15143-3 page").args)
        self.status = reply.status
        self.said = service.said(reply)


@dataclass(frozen=True)
class Page:
    reply: Any
    """Parsed JSON, or the text of XML."""
    body: dict[str, Any]
    """Its contents without the root element, with keys in lower case."""
    has_next: bool = False


def listed(value: Any) -> list[dict[str, Any]]:
    """A lone object stands for a list of one."""
    values = value if isinstance(value, list) else [value]
    return [each for each in values if isinstance(each, dict)]


class Pages:
    def __init__(self, service: Service, sign_in: SignIn) -> None:
        self._service = service
        self._sign_in = sign_in
        url = urlsplit(service.feed.url)
        root = re.sub(r"(?i)/fleet(/\d+)?$", "", url.path.rstrip("/"))
        self._root = url._replace(path=f"{root}/", query="", fragment="").geturl()
        self._query = dict(parse_qsl(url.query))
        self._authorization = sign_in.authorization()

    def of(
        self, path: str, first: int = 1, *, guesses_waits: bool = True, **query: str
    ) -> Iterator[Page]:
        """Each page from `path/first` on."""
        query = self._query | query
        url: str | None = _with_query(f"{self._root}{path}/{first}", query)
        visited = set()
        while url:
            visited.add(url)
            reply = self._get(url, guesses_waits)
            if reply.status == 204 or (reply.status == 200 and reply.body.strip() == b"[]"):
                return
            if reply.status != 200 or not (page := _page(reply)):
                raise RefusedError(self._service, reply)
            link = self._next(page, url, path)
            url = link and _with_query(link, query)
            # Some services link the last page to itself, or to the first.
            url = None if url in visited else url
            yield replace(page, has_next=bool(url))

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

    def _get(self, url: str, guesses_waits: bool) -> Reply:
        def ask() -> Reply:
            accept = "application/json, application/xml;q=0.9, */*;q=0.1"
            headers = {"Authorization": self._authorization.encode(), "Accept": accept}
            return self._service.ask("GET", url, guesses_waits=guesses_waits, headers=headers)

        reply = ask()
        if reply.status == 401 and self._service.feed.token_url:
            self._authorization = self._sign_in.authorization()
            reply = ask()
        return reply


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
