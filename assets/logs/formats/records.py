"""Parsed documents into rows: each by its vendor's adapter, or else by the names of its fields."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from assets.base.settings.logs import FileRule
from assets.logs.formats import features, replies
from assets.logs.formats.lists import Listing, Listings, flattened, is_misfit, read_listings
from assets.logs.formats.parts import Numbered, Part, cell_text, named_after_file, sheet_of
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.sheet import Sheet
from assets.logs.vendors import aemp, geotab, samsara, traccar
from assets.logs.vendors.adapter import SOURCE, Adapter, Kind, Notes, Record, Source

_ADAPTERS = (aemp.ADAPTER, geotab.ADAPTER, samsara.ADAPTER, traccar.ADAPTER)
_ALWAYS_SHOWN = ("equipment_id", "timestamp", "start", "stop")
_MACHINES_NAMED = 10

Documents = Sequence[tuple[int, Any]]
_Found = tuple[int, Kind | Listing | None, Record | None]


def read_documents(
    documents: Documents, kind: str, stem: str, rule: FileRule, notes: Notes | None = None
) -> Sheet:
    """`line` is the line in JSON Lines of one record each, and otherwise the record's number."""
    notes = notes or Notes()
    documents = replies.without_errors(documents, notes)
    adapters = _adapters(documents)
    if any(adapters) and rule.columns.model_dump(exclude_none=True):
        # Columns named in the settings overrule an adapter, where they fit.
        with suppress(Unreadable):
            trial = Notes()
            sheet = _read(documents, [None] * len(documents), kind, stem, rule, trial)
            if not is_misfit(trial.warnings):
                sheet.warnings += notes.warnings
                return sheet
    return _read(documents, adapters, kind, stem, rule, notes)


def _adapters(documents: Documents) -> list[Adapter | None]:
    by_shape: dict[Hashable, Adapter | None] = {}
    adapters = []
    for index, (_, document) in enumerate(documents):
        # Lines that are single records repeat a few shapes, and are too many to examine each.
        shape: Hashable = index
        if isinstance(document, dict) and replies.is_one_record(document):
            shape = (*document, *map(type, document.values()))
        if shape not in by_shape:
            by_shape[shape] = next((a for a in _ADAPTERS if a.fits(document)), None)
        adapters.append(by_shape[shape])
    return adapters


def _read(
    documents: Documents,
    adapters: Sequence[Adapter | None],
    kind: str,
    stem: str,
    rule: FileRule,
    notes: Notes,
) -> Sheet:
    listings: Listings = {}
    vendors: dict[Kind, str] = {}
    found: list[_Found] = []
    for (line, document), adapter in zip(documents, adapters, strict=True):
        if adapter:
            for its_kind, record in adapter.read(document, notes):
                vendors[its_kind] = adapter.vendor
                found.append((line, its_kind, record))
        elif not isinstance(document, dict | list):
            found.append((line, None, None))
        elif not replies.is_empty(document, is_alone=len(documents) == 1):
            if features.is_collection(document):
                kind = kind if len(documents) > 1 else features.format_of(document)
                document = features.as_points(document, notes)
            found += ((line, *each) for each in flattened(document, listings))
    by_kind: dict[Kind, list[Numbered]] = defaultdict(list)
    broken: list[Numbered] = []
    for number, group, fields in _numbered(found, len(documents)):
        if isinstance(group, Listing):
            group.records.append((number, fields))
        else:
            (by_kind[group] if group else broken).append((number, fields))
    parts = _vendor_parts(by_kind, vendors, stem, rule, notes)
    try:
        parts += read_listings(listings, rule, notes, is_alone=not any(adapters))
    except Unreadable as refusal:
        raise Unreadable(". ".join([str(refusal), *dict.fromkeys(notes.warnings)])) from None
    if notes.names and not parts:
        notes.warnings.append(
            "it lists machines, whose names apply only to records in the same file"
        )
    if broken and not parts:
        raise Unreadable(f"line {broken[0][0]} is not a record, and no other line holds one")
    if broken:
        parts[0].records += broken
    names = " and ".join(each.name for each in by_kind)
    return sheet_of(f"{names} ({kind})" if names else kind, parts, notes)


def _numbered(found: list[_Found], documents: int) -> Iterator[_Found]:
    is_one_a_line = documents > 1 and len({line for line, _, _ in found}) == len(found)
    for number, (line, group, record) in enumerate(found, start=1):
        yield line if is_one_a_line else number, group, record


def _vendor_parts(
    by_kind: dict[Kind, list[Numbered]],
    vendors: dict[Kind, str],
    stem: str,
    rule: FileRule,
    notes: Notes,
) -> list[Part]:
    parts = []
    for kind, numbered in by_kind.items():
        records = [record for _, record in numbered if record is not None]
        _name_machines(records, vendors[kind], notes)
        if not rule.equipment_id and not any(record["equipment_id"] for record in records):
            notes.warnings.append(named_after_file(stem))
            for record in records:
                record["equipment_id"] = stem
        kept = _with_silent_machines_once(_from_best_sources(numbered, notes), notes)
        filled = {
            role for _, r in kept for role, value in (r or {}).items() if value is not None
        } | {*_ALWAYS_SHOWN}
        if filled & {"lat", "lon"}:
            filled |= {"lat", "lon"}
        if filled & {"start_lat", "start_lon"}:
            filled |= {"lat", "lon", "start_lat", "start_lon"}
        headers = {role: name for role, name in kind.headers.items() if role in filled}
        if kept:
            parts.append(Part(headers, {role: role for role in headers}, kept, kind.is_stops))
    return parts


def _name_machines(records: Sequence[Record], vendor: str, notes: Notes) -> None:
    for record in records:
        name = cell_text(record.get("equipment_id"))
        its_id = cell_text(record.get("vendor_id"))
        if not (name and its_id):
            name = name or its_id
            name = notes.names.get((vendor, name or ""), name)
        record["equipment_id"] = name
        record["vendor_id"] = its_id


def _machine(record: Record) -> str:
    return str(record["vendor_id"] or record["equipment_id"])


def _from_best_sources(numbered: list[Numbered], notes: Notes) -> list[Numbered]:
    """Two meters of one machine differ, so it keeps its most trusted that has a series."""
    counts: dict[tuple[str, str], Counter[Source]] = defaultdict(Counter)
    for _, record in numbered:
        if record and (source := record.get(SOURCE)):
            counts[_machine(record), source.role][source] += 1
    best = {
        key: min((count < 2, source) for source, count in sources.items())[1]
        for key, sources in counts.items()
    }
    kept = []
    for line, record in numbered:
        source = record.get(SOURCE) if record else None
        if record and source and source != (better := best[_machine(record), source.role]):
            notes.skipped[f"readings of {source.name}, where {better.name} was"] += 1
        else:
            kept.append((line, record))
    return kept


def _with_silent_machines_once(numbered: list[Numbered], notes: Notes) -> list[Numbered]:
    """A machine with no readings is a rejected row. Many such would make the file look misread."""
    silent: dict[str, Numbered] = {}
    kept = []
    for line, record in numbered:
        if record and record.keys() <= {"equipment_id", "vendor_id"}:
            silent.setdefault(_machine(record), (line, record))
        else:
            kept.append((line, record))
    for _, record in kept if silent else ():
        silent.pop(_machine(record) if record else "", None)
    if len(silent) <= (max(10, len(kept)) if kept else 0):
        return sorted([*kept, *silent.values()], key=lambda each: each[0])
    names = [str((record or {})["equipment_id"]) for _, record in silent.values()]
    listing = ", ".join(names[:_MACHINES_NAMED]) + (", ..." if names[_MACHINES_NAMED:] else "")
    notes.warnings.append(f"it has no readings for {len(names):,} of its machines: {listing}")
    return kept
