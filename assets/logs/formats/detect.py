"""Opening a log file of any known format."""

import re
from itertools import chain
from pathlib import Path

from assets.logs.formats.columnar import read_parquet
from assets.logs.formats.delimited import read_delimited
from assets.logs.formats.documents import parse_json, parse_xml
from assets.logs.formats.records import read_documents
from assets.logs.formats.stream import byte_blocks, text_blocks, whole
from assets.logs.formats.workbook import read_workbook
from assets.logs.limits import Unreadable
from assets.logs.sheet import Sheet
from assets.settings.logs import FileRule

_JSON = re.compile(rb'\s*(\{\s*("|\}|$)|\[\s*([\[{\]]|$))')
_XML = re.compile(rb"\s*<(\?xml|!|[\w:.-]+(\s+[\w:.-]+=|\s*/?>\s*(<|$)))")


def open_sheet(path: Path, rule: FileRule) -> Sheet:
    blocks = byte_blocks(path)
    first = next(blocks, b"")
    blocks = chain([first], blocks)
    if first.startswith(b"PAR1"):
        with path.open("rb") as file:
            return read_parquet(path if file.read(4) == b"PAR1" else whole(blocks), rule)
    if first.startswith(b"PK\x03\x04"):
        return read_workbook(whole(blocks), rule)
    if first.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("it is an old or password-protected Excel file; save it as xlsx or CSV")
    if first[8:12] == b"DUCK":
        raise Unreadable("it is a DuckDB file; name it and its table in [[logs.tables]]")
    texts = text_blocks(blocks)
    start = next(texts)
    texts = chain([start], texts)
    stem = re.sub(r"(\.(gz|jsonl?|ndjson|xml))+$", "", path.name, flags=re.IGNORECASE)
    if _JSON.match(start):
        documents = parse_json(whole(texts).decode())
        return read_documents(documents, "JSON Lines" if len(documents) > 1 else "JSON", stem, rule)
    if _XML.match(start):
        return read_documents([(1, parse_xml(whole(texts).decode()))], "XML", stem, rule)
    return read_delimited(texts, rule)
