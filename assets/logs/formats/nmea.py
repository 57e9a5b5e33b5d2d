"""NMEA 0183 sentences, as a GPS receiver sends them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import reduce
from operator import xor
from typing import NamedTuple

from assets.base.settings.logs import FileRule
from assets.logs.formats.parts import Numbered, Part, named_after_file, sheet_of
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.sheet import Sheet
from assets.logs.vendors.adapter import Notes, Record

# A logger may put its own clock before a sentence. A delimiter there would make it a table's cell.
_START = r"^[^,;|\t$\n]{0,40}\$"
IS_NMEA = re.compile(rf"{_START}[A-Z]{{2}}(RMC|GGA|GLL|GSV|GSA),".encode(), re.MULTILINE)
_SENTENCE = re.compile(rf"{_START}([A-Z0-9]{{4,}},[^*]*)(?:\*([0-9A-Fa-f]{{2}}))?")
_HEADERS = {"equipment_id": "the file's name", "timestamp": "time (UTC)", "lat": "latitude"}
_HEADERS |= {"lon": "longitude", "speed": "speed (knots)", "valid": "status"}
# Where each sentence has its time, and where its latitude.
_PLACES = {"RMC": (1, 3), "GGA": (1, 2), "GLL": (5, 1)}
_HALF_DAY = timedelta(hours=12)


class _Fix(NamedTuple):
    line: int
    since_midnight: timedelta
    day: date | None
    record: Record | None
    """None for a sentence that gives only the date."""


def read_nmea(text: str, stem: str, rule: FileRule) -> Sheet:
    notes = Notes()
    fixes: list[_Fix] = []
    broken: list[Numbered] = []
    for line, sentence in enumerate(text.split("\n"), start=1):
        try:
            if sentence.strip() and (fix := _fix(line, _fields(sentence), notes)):
                fixes.append(fix)
        except (ValueError, IndexError):
            broken.append((line, None))
    # A receiver sends several sentences for each instant.
    pings: dict[datetime, tuple[int, Record]] = {}
    for moment, fix in _dated(fixes):
        if fix.record is not None:
            named = {"equipment_id": stem, "timestamp": f"{moment.isoformat()}Z"}
            _, ping = pings.setdefault(moment, (fix.line, named))
            is_valid = fix.record["valid"] and ping.get("valid", True)
            ping |= {k: v for k, v in fix.record.items() if v is not None} | {"valid": is_valid}
    if not rule.equipment_id:
        notes.warnings.append(named_after_file(stem))
    records = sorted([*pings.values(), *broken], key=lambda each: each[0])
    return sheet_of("NMEA 0183", [Part(_HEADERS, {r: r for r in _HEADERS}, records)], notes)


def _fields(line: str) -> list[str]:
    sentence = _SENTENCE.match(line)
    if not sentence or (sentence[2] and reduce(xor, sentence[1].encode()) != int(sentence[2], 16)):
        raise ValueError("not a whole sentence")
    return sentence[1].strip().split(",")


def _fix(line: int, fields: list[str], notes: Notes) -> _Fix | None:
    # The first two letters are the satellite system's; makers' own sentences start with P.
    kind = fields[0] if fields[0].startswith("P") else fields[0][2:]
    if kind == "ZDA" and all(fields[1:5]):
        return _Fix(line, _clock(fields[1]), date(*map(int, fields[4:1:-1])), None)
    if kind not in _PLACES:
        notes.unused[kind] = None
        return None
    time_at, lat_at = _PLACES[kind]
    lat, north, lon, east = fields[lat_at : lat_at + 4]
    record: Record = {"lat": _degrees(lat, north), "lon": _degrees(lon, east)}
    day = None
    if kind == "GGA":
        # Quality 0 is no fix, and 6 is dead reckoning.
        record["valid"] = fields[6] not in ("", "0", "6")
    else:
        record["valid"] = fields[2 if kind == "RMC" else 6] == "A"
    if kind == "RMC" and record["valid"]:
        record["speed"] = fields[7] or None
    if kind == "RMC" and fields[9] and (record["valid"] or lat):
        with suppress(ValueError):
            day = datetime.strptime(fields[9], "%d%m%y").date()
    if not (fields[time_at] and lat):
        notes.skipped["sentences sent while the receiver had no position"] += 1
        return None
    return _Fix(line, _clock(fields[time_at]), day, record)


def _clock(text: str) -> timedelta:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-6]\d(\.\d*)?", text):
        raise ValueError("not a time of day")
    return timedelta(hours=int(text[:2]), minutes=int(text[2:4]), seconds=float(text[4:]))


def _degrees(text: str, hemisphere: str) -> float | None:
    """From degrees and minutes run together, as in 3406.2374."""
    if not text:
        return None
    degrees, minutes = divmod(float(text), 100)
    if minutes >= 60 or hemisphere not in ("N", "S", "E", "W"):
        raise ValueError("not a position")
    return (degrees + minutes / 60) * (-1 if hemisphere in "SW" else 1)


def _dated(fixes: list[_Fix]) -> Iterator[tuple[datetime, _Fix]]:
    """A sentence with no date takes that of its neighbour, allowing for midnight between them."""
    moments = [
        datetime.combine(fix.day, datetime.min.time()) + fix.since_midnight if fix.day else None
        for fix in fixes
    ]
    last = next((moment for moment in moments if moment), None)
    if last is None:
        if fixes:
            raise Unreadable("its sentences give times but no date; log RMC or ZDA sentences too")
        return
    for index, fix in enumerate(fixes):
        moment = moments[index]
        # After a pause, the sentence with the date may follow others of the same instant.
        for other in range(index + 1, min(index + 3, len(fixes))):
            if fixes[other].since_midnight == fix.since_midnight:
                moment = moment or moments[other]
        if moment is None:
            moment = datetime.combine(last, datetime.min.time()) + fix.since_midnight
            moment += timedelta(days=(moment < last - _HALF_DAY) - (moment > last + _HALF_DAY))
        yield (last := moment), fix
