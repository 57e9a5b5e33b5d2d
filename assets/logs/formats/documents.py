"""JSON, JSON Lines and XML, parsed within limits into plain lists and dictionaries."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from assets.logs.formats.stream import CUT_OFF
from assets.logs.limits import MAX_DEPTH, Unreadable

TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
_SPACE = re.compile(r"\s*")


def parse_json(text: str) -> list[tuple[int, Any]]:
    """Each top-level value with its line. A broken line amid JSON Lines gives None."""
    decoder, documents = json.JSONDecoder(), list[tuple[int, Any]]()
    position, counted, line, one_a_line = 0, 0, 1, True
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, position), position
        try:
            document, end = decoder.raw_decode(text, position)
        except RecursionError:
            raise Unreadable(TOO_DEEP) from None
        except ValueError as error:
            document, end = None, text.find("\n", position) + 1
            if not (documents and one_a_line and end and text[end : end + 200].strip()):
                raise Unreadable(f"it is not valid JSON ({error}); {CUT_OFF}") from None
        else:
            one_a_line &= text.find("\n", position, end) < 0
        documents.append((line, document))
        position = end
    return documents


class _ShallowTree(TreeBuilder):
    depth = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise Unreadable(TOO_DEEP)
        return super().start(tag, attributes)

    def end(self, tag: Any, /) -> Element:
        self.depth -= 1
        return super().end(tag)


def parse_xml(text: str) -> Any:
    """Namespaces are dropped, since vendors differ in them. Repeated elements become lists."""
    parser = DefusedXMLParser(target=_ShallowTree(), forbid_dtd=True)
    try:
        parser.feed(re.sub(r"^\s*<\?xml[^>]*>", "", text))
        root = parser.close()
    except DefusedXmlException:
        raise Unreadable("it declares a DTD or entities, which no log needs") from None
    except ParseError as error:
        raise Unreadable(f"it is not valid XML ({error}); {CUT_OFF}") from None
    return {_local(root.tag): _plain(root)}


def _plain(element: Element) -> Any:
    members: dict[str, list[Any]] = {_local(key): [value] for key, value in element.attrib.items()}
    for child in element:
        members.setdefault(_local(child.tag), []).append(_plain(child))
    text = (element.text or "").strip()
    if not len(element) and (text or not members):
        return text
    return {key: values[0] if len(values) == 1 else values for key, values in members.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]
