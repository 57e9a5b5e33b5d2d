"""Opening a log file of any known format."""

import re
from itertools import chain
from pathlib import Path

from assets.base.settings.logs import FileRule
from assets.logs.formats.columnar import read_parquet
from assets.logs.formats.delimited import read_delimited
from assets.logs.formats.documents import as_document, declared_encoding, parse_json, parse_xml
from assets.logs.formats.nmea import IS_NMEA, read_nmea
from assets.logs.formats.pulled import is_pulled, read_pulled
from assets.logs.formats.records import read_documents
from assets.logs.formats.stream import byte_blocks, text_blocks, whole
from assets.logs.formats.tracks import kml_in_archive, read_gpx, read_kml
from assets.logs.formats.workbook import read_workbook
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.sheet import Sheet

_JSON = re.compile(rb'\s*(\{\s*("|\}|$)|\[\s*([\[{\]]|$))')
_XML = re.compile(rb"\s*<(\?xml|!|[\w:.-]+(\s+[\w:.-]+=|\s*/?>\s*(<|$)))")
_SUFFIXES = re.compile(r"(\.(gz|(geo)?jsonl?|ndjson|xml|gpx|km[lz]|nmea?))+$", re.IGNORECASE)
# Room for a logger's banner and a receiver's own sentences before the first standard one.
_NMEA_HEAD_BYTES = 4096


def open_sheet(path: Path, rule: FileRule) -> Sheet:
    """Tells the format from the file's contents, not its name."""
    stem = _SUFFIXES.sub("", path.name)
    blocks = byte_blocks(path)
    first = next(blocks, b"")
    blocks = chain([first], blocks)
    if first.startswith(b"PAR1"):
        with path.open("rb") as file:
            return read_parquet(path if file.read(4) == b"PAR1" else whole(blocks), rule)
    if first.startswith(b"PK\x03\x04"):
        return _read_archive(whole(blocks), stem, rule)
    if first.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("it is an old or password-protected Excel file; save it as xlsx or CSV")
    if first[8:12] == b"DUCK":
        raise Unreadable("it is a DuckDB file; name it and its table in [[logs.tables]]")
    texts = text_blocks(blocks, rule.encoding or declared_encoding(first))
    start = next(texts)
    texts = chain([start], texts)
    if _JSON.match(start):
        documents = parse_json(whole(texts).decode())
        if is_pulled(documents):
            return read_pulled(documents)
        return read_documents(documents, "JSON Lines" if len(documents) > 1 else "JSON", stem, rule)
    if _XML.match(start):
        return _read_xml(whole(texts).decode(), stem, rule)
    if IS_NMEA.search(start[:_NMEA_HEAD_BYTES]):
        stem = re.sub(r"\.(txt|log)$", "", stem, flags=re.IGNORECASE)
        return read_nmea(whole(texts).decode(), stem, rule)
    return read_delimited(texts, rule)


def _read_archive(data: bytes, stem: str, rule: FileRule) -> Sheet:
    members = kml_in_archive(data)
    if not members:
        return read_workbook(data, rule)
    texts = (text_blocks(iter([kml]), rule.encoding or declared_encoding(kml)) for kml in members)
    return read_kml([parse_xml(whole(text).decode()) for text in texts], stem, rule)


def _read_xml(text: str, stem: str, rule: FileRule) -> Sheet:
    root = parse_xml(text)
    if root.tag == "gpx":
        return read_gpx(root, stem, rule)
    if root.tag == "kml":
        return read_kml([root], stem, rule)
    return read_documents([(1, as_document(root))], "XML", stem, rule)
