"""JSON, JSON Lines and XML, parsed within limits into plain lists and dictionaries."""

import codecs
import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from assets.logs.formats.stream import CUT_OFF
from assets.logs.reading.limits import MAX_DEPTH, Unreadable

TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
_SPACE = re.compile(r"\s*")


def parse_json(text: str) -> list[tuple[int, Any]]:
    """Each top-level value with its line. A broken line amid JSON Lines gives None."""
    decoder = json.JSONDecoder()
    documents = list[tuple[int, Any]]()
    position = 0
    counted = 0
    line = 1
    one_a_line = True
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line = line + text.count("\n", counted, position)
        counted = position
        try:
            document, end = decoder.raw_decode(text, position)
        except RecursionError:
            raise Unreadable(TOO_DEEP) from None
        except ValueError as error:
            document = None
            end = text.find("\n", position) + 1
            if not (documents and one_a_line and end and text[end : end + 200].strip()):
                raise Unreadable(f"it is not valid JSON ({error}); {CUT_OFF}") from None
        else:
            one_a_line &= text.find("\n", position, end) < 0
        documents.append((line, document))
        position = end
    return documents


def declared_encoding(start: bytes) -> str | None:
    """The code page that an XML file names. Western and Unicode text is told by its bytes."""
    named = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", start[:200])
    try:
        name = codecs.lookup(named[1].decode()).name if named else "utf-8"
        is_plain = "<?xml".encode(name) == b"<?xml"
    except (LookupError, UnicodeError):
        return None
    return name if is_plain and name not in ("utf-8", "ascii", "iso8859-1", "cp1252") else None


class _ShallowTree(TreeBuilder):
    depth = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Unreadable(TOO_DEEP)
        return super().start(_local(tag), attributes)

    def end(self, tag: Any, /) -> Element:
        self.depth -= 1
        return super().end(_local(tag))


def parse_xml(text: str) -> Element:
    """Namespaces are dropped from tags, since vendors differ in them."""
    parser = DefusedXMLParser(target=_ShallowTree(), forbid_dtd=True)
    try:
        parser.feed(re.sub(r"^\s*<\?xml[^>]*>", "", text))
        root: Element = parser.close()
    except DefusedXmlException:
        raise Unreadable("it declares a DTD or entities, which no log needs") from None
    except ParseError as error:
        raise Unreadable(f"it is not valid XML ({error}); {CUT_OFF}") from None
    return root


def as_document(root: Element) -> dict[str, Any]:
    """XML as if it were JSON. Repeated elements become lists."""
    return {root.tag: _plain(root)}


def _plain(element: Element) -> Any:
    members: dict[str, list[Any]] = {_local(key): [value] for key, value in element.attrib.items()}
    for child in element:
        members.setdefault(child.tag, []).append(_plain(child))
    text = (element.text or "").strip()
    if not len(element) and (text or not members):
        return text
    return {key: values[0] if len(values) == 1 else values for key, values in members.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
