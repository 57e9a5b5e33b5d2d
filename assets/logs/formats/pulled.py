"""The files that `assets.feeds` stores: a vendor's reply on each line, with its context.

Such a file may cover a minute or a month, and must give the same rows alone as when it is joined
to others. So nothing here looks beyond one line, and nothing is guessed from a file's values.
"""

import re
from collections.abc import Iterator
from typing import Any

from assets.feeds.folder import MARK
from assets.logs.formats.documents import as_document, parse_xml
from assets.logs.formats.parts import Numbered, Part, cell_text, sheet_of
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.sheet import Sheet
from assets.logs.vendors import aemp, geotab, samsara
from assets.logs.vendors.adapter import SOURCE, Kind, Notes, Record, at, listed

_ADAPTERS = {"geotab": geotab.ADAPTER, "samsara": samsara.ADAPTER, "iso_15143": aemp.ADAPTER}
_NO_OFFSET = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+")

Lines = list[tuple[int, Any]]


def is_pulled(lines: Lines) -> bool:
    return bool(lines) and isinstance(lines[0][1], dict) and MARK in lines[0][1]


def read_pulled(lines: Lines) -> Sheet:
    """`line` is the reading's number in the file."""
    notes = Notes()
    by_kind = dict[Kind, list[Numbered]]()
    for number, (kind, record) in enumerate(readings(lines, notes), start=1):
        by_kind.setdefault(kind, []).append((number, record))
    parts = [
        Part(kind.headers, {role: role for role in kind.headers}, records)
        for kind, records in by_kind.items()
    ]
    first = lines[0][1]
    # What adapters warn of, such as more pages or other sensors, is the feed's own business.
    # That of ISO 15143-3 warns only of values that it could not read.
    warnings = notes.warnings if first["kind"] == "iso_15143" else []
    sheet = sheet_of(
        f"{first['kind']} feed {first[MARK]}", parts, Notes(warnings, unused=notes.unused)
    )
    sheet.feed = str(first[MARK])
    return sheet


def readings(lines: Lines, notes: Notes) -> Iterator[tuple[Kind, Record]]:
    for number, line in lines:
        if not (adapter := _ADAPTERS.get(str(at(line, "kind")))):
            raise Unreadable(f"line {number} is not a feed's reply, though the first line is")
        reply = line["reply"]
        document = as_document(parse_xml(reply)) if isinstance(reply, str) else reply
        if header := line.get("machine"):
            document = aemp.with_header(document, header)
        records = adapter.read(document, notes)
        for kind, record in aemp.by_element(records) if line.get("by_element") else records:
            its_id = cell_text(record.get("vendor_id")) or ""
            source = record.get(SOURCE)
            if source and source.name in listed(line.get("ignore", {}).get(its_id)):
                continue
            # A machine with no readings is accounted for when it is first listed, and not again.
            if record.keys() <= {"equipment_id", "vendor_id"} and not line.get("lists_fleet"):
                continue
            name = record.get("equipment_id") or line.get("names", {}).get(its_id) or its_id
            if _NO_OFFSET.fullmatch(str(record.get("timestamp"))):
                record["timestamp"] += "Z"
            yield kind, record | {"equipment_id": name}
