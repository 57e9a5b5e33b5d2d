"""GPX and KML, which label tracks and points but have no field for the machine."""

import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from assets.base.settings.logs import FileRule
from assets.logs.formats.parts import describe_skipped, named_after_file
from assets.logs.formats.records import read_documents
from assets.logs.formats.stream import CUT_OFF
from assets.logs.reading.limits import MAX_DOCUMENT_BYTES, Unreadable, check_expansion, check_size
from assets.logs.reading.sheet import Sheet
from assets.logs.vendors.adapter import Notes, Record

_DATE_OR_TIME = r"\d{4}-\d\d-\d\d|\d{1,2}[/.]\d{1,2}[/.]\d{4}|\d{1,2}:\d\d"
# What programs call a track or a point when nobody named it.
_STOCK_LABEL = re.compile(
    rf"(?:{_DATE_OR_TIME}).*|(?:(?:active|current|gps|my|untitled) ?)?(?:track ?point|track|trk|"
    r"route|path|log|trip|day|segment|way ?point|wpt?|point|position|location|fix|placemark|place|"
    r"document|folder|start|end|stop|stopped|moving|parked|idle)s?[\s#:_-]*"
    rf"(?:\d*|(?:{_DATE_OR_TIME}).*)",
    re.IGNORECASE,
)


def read_gpx(root: Element, stem: str, rule: FileRule) -> Sheet:
    """Routes and waypoints are plans and landmarks, so they count only where there is no track."""
    notes = Notes()
    title = _label(root.findtext("metadata/name") or root.findtext("name"))
    found: dict[str, list[tuple[str | None, Element]]] = {
        what: [
            (_label(line.findtext("name")) or title, point)
            for line in root.iterfind(tag)
            for point in line.iter(f"{tag}pt")
        ]
        for what, tag in (("track points", "trk"), ("route points", "rte"))
    }
    waypoints = root.findall("wpt")
    labels = _point_labels([point.findtext("name") for point in waypoints])
    found["waypoints"] = [(label or title, p) for label, p in zip(labels, waypoints, strict=True)]
    fixes: list[Record] = []
    for what, points in found.items():
        timed = [] if fixes else [(name, p) for name, p in points if p.findtext("time")]
        if left := len(points) - len(timed):
            notes.skipped[f"{what} {'beside a track' if fixes else 'without a time'}"] = left
        fixes += (_gpx_fix(name, point) for name, point in timed)
    return _sheet(fixes, "GPX", stem, rule, notes)


def _gpx_fix(name: str | None, point: Element) -> Record:
    fields: Record = dict(point.attrib)
    for element in point.iter():
        if not len(element) and element is not point:
            fields.setdefault(element.tag, (element.text or "").strip())
    if "speed" in fields:
        fields["speed (m/s)"] = fields.pop("speed")
    if quality := fields.pop("fix", None):
        fields["valid"] = quality != "none"
    return fields | {"name": name}


def read_kml(roots: Sequence[Element], stem: str, rule: FileRule) -> Sheet:
    notes = Notes()
    fixes: list[Record] = []
    points: list[tuple[Element, str | None, Record]] = []
    for placemark, folder in (each for root in roots for each in _placemarks(root, None)):
        fields = _extended_data(placemark)
        when = placemark.findtext("TimeStamp/when") or placemark.findtext("TimeSpan/begin")
        if tracks := list(placemark.iter("Track")):
            name = _label(placemark.findtext("name")) or folder
            fixes += ({**fields, "name": name, "track": list(_track(t))} for t in tracks)
        elif (place := placemark.findtext(".//Point/coordinates")) is None:
            notes.skipped["lines and shapes, which have no time for each point"] += 1
        elif when or any(re.search("time|date", key, re.IGNORECASE) for key in fields):
            fix = _place(place.replace(",", " ")) | ({"timestamp": when} if when else {})
            points.append((placemark, folder, fields | fix))
        else:
            notes.skipped["placemarks without a time"] += 1
    labels = _point_labels([placemark.findtext("name") for placemark, _, _ in points])
    tracked = {fix["name"] for fix in fixes}
    uses = Counter(labels)
    for label, (_, folder, fix) in zip(labels, points, strict=True):
        if tracked and label not in tracked and (label is None or uses[label] == 1):
            notes.skipped["placemarks beside a track"] += 1
        else:
            fixes.append({"name": label or folder} | fix)
    return _sheet([fix for fix in fixes if fix.get("track") != []], "KML", stem, rule, notes)


def _placemarks(node: Element, folder: str | None) -> Iterator[tuple[Element, str | None]]:
    """Each with the name of the nearest folder that has one of its own."""
    for child in node:
        if child.tag == "Placemark":
            yield child, folder
        elif child.tag in ("Document", "Folder"):
            name = re.sub(r"\.km[lz]$", "", child.findtext("name") or "")
            yield from _placemarks(child, _label(name) or folder)


def _extended_data(placemark: Element) -> Record:
    pairs = [(d.get("name"), d.findtext("value")) for d in placemark.iterfind("ExtendedData/Data")]
    pairs += [(d.get("name"), d.text) for d in placemark.iterfind("ExtendedData//SimpleData")]
    return {name: (value or "").strip() for name, value in pairs if name}


def _track(track: Element) -> Iterator[Record]:
    times = track.findall("when")
    places = track.findall("coord")
    if len(times) != len(places):
        raise Unreadable(f"a track has {len(times):,} times for {len(places):,} positions")
    arrays = {
        array.get("name", ""): [value.text for value in array.iterfind("value")]
        for array in track.iter("SimpleArrayData")
    }
    for index, (when, place) in enumerate(zip(times, places, strict=True)):
        fields = {name: cells[index] for name, cells in arrays.items() if index < len(cells)}
        yield fields | _place((place.text or "").replace(",", " ")) | {"timestamp": when.text}


def _place(text: str) -> Record:
    lon, lat, *_ = (*text.split(), None, None)
    return {"latitude": lat, "longitude": lon}


def kml_in_archive(data: bytes) -> list[bytes]:
    """The KML files of a KMZ, and none for any other archive."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except zipfile.BadZipFile:
        return []
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(".kml") and not member.filename.startswith("__MACOSX")
    ]
    unpacked = sum(member.file_size for member in members)
    check_expansion(len(data), unpacked)
    check_size(unpacked, MAX_DOCUMENT_BYTES, "bytes for its format")
    try:
        return [archive.read(member) for member in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise Unreadable(f"it is not a whole KMZ archive ({error}); {CUT_OFF}") from None


def _label(text: str | None) -> str | None:
    """The text, if it can be a machine's name."""
    text = (text or "").strip()
    return text if text and not _STOCK_LABEL.fullmatch(text) else None


def _point_labels(texts: Sequence[str | None]) -> list[str | None]:
    """Numbers that never repeat count points, not machines."""
    labels = [_label(text) for text in texts]
    given = [label for label in labels if label]
    is_count = len(set(given)) == len(given) > 1 and all(label.isdigit() for label in given)
    return [None] * len(labels) if is_count else labels


def _sheet(fixes: list[Any], kind: str, stem: str, rule: FileRule, notes: Notes) -> Sheet:
    if not fixes and notes.skipped:
        raise Unreadable(
            f"it has no positions with times, only {describe_skipped(notes)}. Export the log with "
            "a time for each position, as a GPX track, JSON or CSV"
        )
    nameless = [fix for fix in fixes if not fix["name"]]
    for fix in nameless:
        fix["name"] = stem
    sheet = read_documents([(1, fixes)], kind, stem, rule, notes)
    if nameless and not rule.equipment_id and sheet.headers.get("equipment_id") == "name":
        sheet.warnings.append(named_after_file(stem))
    return sheet
