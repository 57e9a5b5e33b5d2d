"""Documents of no known vendor: every list of records in them, each read by its own columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from assets.base.settings.logs import Columns, FileRule
from assets.logs.formats.documents import TOO_DEEP
from assets.logs.formats.parts import Numbered, Part, cell_text
from assets.logs.reading.columns import Layout, layout_of
from assets.logs.reading.limits import MAX_COLUMNS, MAX_DEPTH, Unreadable, check_size
from assets.logs.vendors.adapter import Notes, Record

# More records tell a column's meaning more surely, and take longer.
_SAMPLE_RECORDS = 200
_SIGNALS = ("ignition", "engine_hours", "rpm", "soc_pct", "speed")
_PERIOD = ("start", "stop")
_LATITUDE = ("lat", "latitude")
_POSITION = (*_LATITUDE, "lon", "lng", "long", "longitude")
_STOPS = re.compile(r"(stops|parkings?|stays|visits)\.$", re.IGNORECASE)
_NO_POSITION = {"latitude": "34.05", "longitude": "-118.25"}


@dataclass(eq=False)
class Listing:
    """The records found at one path, such as `fleet.units.fixes.`, with their parents' fields."""

    path: str
    is_under_fix: bool
    """Whether a parent has a position of its own, and so a time that is not these records'."""
    inherited: set[str] = field(default_factory=set)
    records: list[Numbered] = field(default_factory=list)


Listings = dict[str, Listing]


def flattened(
    node: Any, listings: Listings, path: str = "", parents: Record | None = None, depth: int = 0
) -> Iterator[tuple[Listing, Record]]:
    """One record per object that has a position, or has no list of objects inside it."""
    if depth > MAX_DEPTH:
        raise Unreadable(TOO_DEEP)
    parents = parents or {}
    if path not in listings:
        listings[path] = Listing(path, any(key.lower().endswith(_LATITUDE) for key in parents))
    listing = listings[path]
    listing.inherited.update(parents)
    if isinstance(node, list):
        for item in node:
            yield from flattened(item, listings, path, parents, depth + 1)
        return
    own: Record = {}
    lists: list[tuple[str, Any]] = []
    if isinstance(node, dict):
        _gather(node, path, own, lists, depth)
    fields = parents | own
    check_size(len(fields), MAX_COLUMNS, "columns")
    if not lists or any(key.lower().endswith(_LATITUDE) for key in own):
        yield listing, fields
    for name, items in lists:
        yield from flattened(items, listings, name, fields, depth + 1)


def _gather(
    node: Record, path: str, fields: Record, lists: list[tuple[str, Any]], depth: int
) -> None:
    if depth > MAX_DEPTH:
        raise Unreadable(TOO_DEEP)
    for key, value in node.items():
        if isinstance(value, dict):
            _gather(value, f"{path}{key}.", fields, lists, depth + 1)
        elif not isinstance(value, list):
            fields[path + key] = value
        elif key == "coordinates" and node.get("type") == "Point" and len(value) >= 2:
            fields[f"{path}longitude"], fields[f"{path}latitude"] = value[:2]
        elif any(isinstance(item, dict) for item in value):
            lists.append((f"{path}{key}.", value))
        elif value and isinstance(value[0], list):
            if any(isinstance(item, dict) for item in value[0]):
                lists.append((f"{path}{key}.", value))
            else:
                # It has no names to read it by, but it is then listed among the unused.
                fields[f"{path}{key}[]"] = None


def read_listings(listings: Listings, rule: FileRule, notes: Notes, is_alone: bool) -> list[Part]:
    """Notes each list that is no log. If none is one, and the file holds nothing else, refuses."""
    parts: dict[Listing, Part] = {}
    refusals: dict[Listing, Unreadable] = {}
    said: list[Sequence[str]] = []
    # Inner lists come first, since they settle what the outer ones are.
    for listing in sorted(listings.values(), key=lambda each: -len(each.path)):
        if not listing.records:
            continue
        has_pings = any(
            inner.path.startswith(listing.path) and "timestamp" in part.keys and part.has_positions
            for inner, part in parts.items()
        )
        try:
            parts[listing], warnings = _part(listing, rule, notes, has_pings)
            said.append(warnings)
        except Unreadable as refusal:
            refusals[listing] = refusal
    _refuse_if_misread(parts, refusals, is_alone)
    # Beside a log, places that have only the reply's time are sites or fences, not machines.
    untimed = [each for each, part in parts.items() if _time_key(part) in each.inherited]
    if any(part.has_positions for each, part in parts.items() if each not in untimed):
        for listing in untimed:
            what = f"records in {listing.path[:-1]!r}, which have no time of their own"
            notes.skipped[what] += len(parts.pop(listing).records)
    # Settings that fit one list need not fit the others.
    fits_one = not all(map(is_misfit, said))
    notes.warnings += (w for each in said for w in each if not (fits_one and is_misfit([w])))
    for listing in refusals:
        _account_for(listing, parts, notes)
    for key in (key for part in parts.values() for key in part.keys.values()):
        notes.unused.pop(key, None)
    return [parts[listing] for listing in listings.values() if listing in parts]


def is_misfit(warnings: Sequence[str]) -> bool:
    """Whether they say that the columns named in the settings are not there."""
    return any(warning.startswith("logs.columns does not fit") for warning in warnings)


def _time_key(part: Part) -> str:
    return part.keys.get("start") or part.keys["timestamp"]


def _refuse_if_misread(
    parts: dict[Listing, Part], refusals: dict[Listing, Unreadable], is_alone: bool
) -> None:
    """Signals alone are no log if another list, perhaps of the positions, was not understood."""
    if refusals and is_alone and not any(part.has_positions for part in parts.values()):
        raise refusals[max(refusals, key=lambda each: (_has_position(each), len(each.records)))]


def _has_position(listing: Listing) -> bool:
    own = (name for name in _names(listing) if name not in listing.inherited)
    return any(name.lower().endswith(_LATITUDE) for name in own)


def _account_for(listing: Listing, parts: dict[Listing, Part], notes: Notes) -> None:
    inner = [part for each, part in parts.items() if each.path.startswith(listing.path)]
    if inner and not _has_position(listing):
        # Machines with empty lists become rejected rows, and so are accounted for.
        inner[0].records += listing.records
    elif listing.path or not inner:
        where = repr(listing.path[:-1]) if listing.path else "the outermost list"
        what = f"records in {where}, which lack a known machine, time, or position or signal"
        notes.skipped[what] += len(listing.records)


def _names(listing: Listing) -> list[str]:
    return list(dict.fromkeys(name for _, record in listing.records for name in record or ()))


def _part(
    listing: Listing, rule: FileRule, notes: Notes, has_pings: bool
) -> tuple[Part, Sequence[str]]:
    names = _names(listing)
    check_size(len(names), MAX_COLUMNS, "columns")
    usable = [n for n in names if not (n in listing.inherited and n.lower().endswith(_POSITION))]
    try:
        layout = _own_layout(listing, usable, rule, has_pings)
        keys = layout.headers
    except Unreadable as refusal:
        if (fallback := _by_other_means(listing, usable, rule, notes)) is None:
            raise refusal from None
        layout, keys = fallback
    notes.unused |= dict.fromkeys(name for name in names if name not in keys.values())
    described = layout.described()
    headers = {role: described.get(role, name) for role, name in keys.items()}
    is_stops = layout.is_stops or ("start" in keys and bool(_STOPS.search(listing.path)))
    return Part(headers, keys, listing.records, is_stops), layout.warnings


def _layout(listing: Listing, names: list[str], rule: FileRule, added: Record) -> Layout:
    step = max(1, len(listing.records) // _SAMPLE_RECORDS)
    sample = (added | record for _, record in listing.records[::step] if record)
    return layout_of(names, rule, [[cell_text(r.get(n)) or "" for n in names] for r in sample])


def _own_layout(
    listing: Listing, names: list[str], rule: FileRule, has_pings: bool, added: Record | None = None
) -> Layout:
    """A record's own time and signals stand; a parent's are its latest, or the period asked for."""
    mapped = rule.columns.model_dump(exclude_none=True)
    layout = _layout(listing, names, rule, added or {})

    def borrowed(*roles: str) -> set[str]:
        given = (
            layout.headers.get(r, "")
            for r in roles
            if r not in mapped or is_misfit(layout.warnings)
        )
        return {name for name in given if name in listing.inherited}

    while True:
        is_echo = has_pings and "start" not in mapped and not _is_trips(listing, layout)
        period = {layout.headers[role] for role in _PERIOD if role in layout.headers}
        times = period if is_echo and period else borrowed(*_PERIOD, "timestamp")
        doubted = times or borrowed(*_SIGNALS, "valid", "idle_h", "lat", "lon")
        if not doubted:
            return layout
        names = [name for name in names if name not in doubted]
        try:
            layout = _layout(listing, names, rule, added or {})
        except Unreadable:
            if is_echo or listing.is_under_fix or added:
                raise
            return layout


def _is_trips(listing: Listing, layout: Layout) -> bool:
    """For records that hold pings, and whose start and end may only say which were asked for."""
    is_named_so = re.search(r"trip|journey|segment|cycle", listing.path, re.IGNORECASE)
    return bool(is_named_so) or "start_lat" in layout.headers


def _by_other_means(
    listing: Listing, names: list[str], rule: FileRule, notes: Notes
) -> tuple[Layout, dict[str, str]] | None:
    """Reads a list that is named after its machine, or one of signals with no position."""
    key = listing.path[:-1].rpartition(".")[2]
    if re.search(r"\d", key) and not rule.equipment_id:
        with suppress(Unreadable):
            layout = _own_layout(
                listing, names, rule.model_copy(update={"equipment_id": key}), False
            )
            for _, record in listing.records:
                (record or {})["the list's name"] = key
            notes.warnings.append(
                "its records name no machine, so each list's name is taken as one"
            )
            return layout, layout.headers | {"equipment_id": "the list's name"}
    if _has_position(listing) or not listing.path:
        return None
    # In `ignition: [{time, value}]`, the list's name is the signal's.
    for _, record in listing.records:
        if record and f"{listing.path}value" in record:
            record[listing.path[:-1]] = record.pop(f"{listing.path}value")
    names = [listing.path[:-1] if name == f"{listing.path}value" else name for name in names]
    unmapped = rule.model_copy(update={"columns": Columns()})
    for each in (rule, unmapped):
        with suppress(Unreadable):
            layout = _own_layout(listing, [*names, *_NO_POSITION], each, False, _NO_POSITION)
            keys = {r: name for r, name in layout.headers.items() if name not in _NO_POSITION}
            if "timestamp" in keys and any(role in keys for role in _SIGNALS):
                return layout, keys
    return None
