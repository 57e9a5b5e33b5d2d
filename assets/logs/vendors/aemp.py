"""ISO 15143-3 (AEMP 2.0): fleet snapshots and time series, as XML or JSON."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from assets.logs.vendors.adapter import Adapter, Kind, Notes, Readings, Record, at, first_of, listed

_VENDOR = "ISO 15143-3"
_PING = Kind(
    _VENDOR,
    {"equipment_id": "EquipmentID", "vendor_id": "PIN", "timestamp": "datetime"}
    | {"lat": "Latitude", "lon": "Longitude", "engine_hours": "CumulativeOperatingHours"}
    | {"ignition": "EngineStatus", "soc_pct": "BatteryStateOfChargePercent"},
)
_PLACE: dict[str, tuple[str, ...]] = {"lat": ("Latitude",), "lon": ("Longitude",)}
# Each element, in lower case, with the keys under which it may hold each role.
_ELEMENTS: dict[str, dict[str, tuple[str, ...]]] = {
    "location": _PLACE,
    "locations": _PLACE,
    "cumulativeoperatinghours": {"engine_hours": ("Hour", "Hours")},
    "enginestatus": {"ignition": ("Running",)},
    "enginecondition": {"ignition": ("Running",)},
    "batterystateofchargepercent": {
        "soc_pct": ("Percentage", "Percent", "Value", "BatteryStateOfChargePercent")
    },
}
_ENVELOPE = {"links", "version", "snapshottime", "schemalocation", "equipmentheader", "header"}
_SIDE_KEYS = {"datetime", "altitude", "altitudeunits", "enginenumber"}
_READING_KEYS = _SIDE_KEYS | {
    key.lower() for roles in _ELEMENTS.values() for keys in roles.values() for key in keys
}
# A series' link ends in /{machine}/{series}/{from}/{to}/{page}.
_SERIES_LINK = re.compile(
    rf"/([^/]+)/(?:(?:{'|'.join(_ELEMENTS)})\b|[a-z]+/\d{{4}}-\d\d-\d\d)", re.IGNORECASE
)


def _body(document: Any) -> Any:
    """Without the root element that XML has and JSON mostly lacks."""
    if isinstance(document, dict) and len(document) == 1:
        (inner,) = document.values()
        if isinstance(inner, dict) and not at(inner, "datetime"):
            return inner
    return first_of(document, "Fleet", "LocationMessages") or document


def _machines(document: Any) -> list[Any]:
    body = _body(document)
    return listed(body if at(body, "Equipment") is None else at(body, "Equipment"))


def _header(machine: Any) -> Any:
    return first_of(machine, "EquipmentHeader", "header")


def with_header(series: Any, header: Any) -> Any:
    """A time series as the readings of the machine that it was asked for."""
    members = {key: value for key, value in _body(series).items() if "header" not in key.lower()}
    return {"Equipment": [members | {"EquipmentHeader": header}]}


def by_element(pings: Readings) -> Readings:
    """A snapshot's readings each in a row of its own, which is the row that its series gives."""
    groups = dict.fromkeys(tuple(roles) for roles in _ELEMENTS.values())
    for kind, ping in pings:
        common = {key: value for key, value in ping.items() if not any(key in g for g in groups)}
        parts = [{role: ping[role] for role in group} for group in groups if group[0] in ping]
        yield from ((kind, common | part) for part in parts or [{}])


def _links(node: Any) -> list[str]:
    links = at(node, "Links")
    return [str(at(link, "href")) for link in listed(at(links, "Link") or links)]


def _linked(series: Any) -> str | None:
    """A series names its machine only in its links."""
    found = (_SERIES_LINK.search(link) for link in _links(series))
    return next((unquote(named[1]) for named in found if named), None)


def _fits(document: Any) -> bool:
    if any(first_of(_header(m), "OEMName", "EquipmentID", "PIN") for m in _machines(document)[:5]):
        return True
    body = _body(document)
    if not isinstance(body, dict):
        return False
    members = {key.lower(): value for key, value in body.items() if key.lower() not in _ENVELOPE}
    firsts = {key: first for key, value in members.items() for first in listed(value)[:1]}
    if not all(at(first, "datetime") for first in firsts.values()):
        is_rooted = first_of(document, "LocationMessages", "Locations") is body or _linked(body)
        return bool(is_rooted and at(firsts.get("location"), "datetime"))
    if any(re.search(r"/(fleet|equipment)\b", link, re.IGNORECASE) for link in _links(body)):
        return bool(_linked(body)) or not firsts
    return bool(firsts) and all(
        key in _ELEMENTS and (key == "location" or set(map(str.lower, first)) <= _READING_KEYS)
        for key, first in firsts.items()
    )


def _read(document: Any, notes: Notes) -> Readings:
    machines = _machines(document)
    serials = Counter(_serial(machine) for machine in machines)
    for machine in machines:
        header = _header(machine)
        name = first_of(header, "EquipmentID", "SerialNumber", "PIN")
        name = name or at(machine, "Metadata", "TelematicSerialNumber")
        for key in ("SerialNumber", "PIN"):
            if alias := first_of(header, key):
                notes.names[_VENDOR, str(alias)] = str(name)
        serial = _serial(machine)
        named = {
            "equipment_id": name or _linked(machine),
            "vendor_id": serial if serials[serial] == 1 else None,
        }
        # A machine with no readings still gets a row, so that it is accounted for.
        pings = list(_pings(machine, notes)) or ([{}] if header else [])
        yield from ((_PING, named | ping) for ping in pings)


def _serial(machine: Any) -> str | None:
    """Makers fill the field with `0` or `N/A` where they have none."""
    serial = str(first_of(_header(machine), "PIN", "SerialNumber") or "")
    return serial if len(serial) > 4 and re.search("[1-9]", serial) else None


def _pings(machine: Any, notes: Notes) -> Iterator[Record]:
    """Readings of one instant are one ping."""
    pings: dict[str, Record] = {}
    for element, series in _members(machine):
        if element.lower() not in _ELEMENTS:
            notes.unused[element] = None
            if isinstance(series, list) and series:
                notes.skipped[f"readings of {element}"] += len(series)
            continue
        for reading in listed(series):
            when = at(reading, "datetime")
            found = {r: first_of(reading, *keys) for r, keys in _ELEMENTS[element.lower()].items()}
            if isinstance(reading, dict) and not any(v is not None for v in found.values()):
                _warn_of_unknown_keys(element, reading, notes)
            if found.keys() & pings.get(str(when), {}).keys():
                yield pings.pop(str(when))
            pings.setdefault(str(when), {"timestamp": when}).update(found)
    yield from pings.values()


def _warn_of_unknown_keys(element: str, reading: Record, notes: Notes) -> None:
    expected = [key for keys in _ELEMENTS[element.lower()].values() for key in keys]
    known = {key.lower() for key in expected} | _SIDE_KEYS
    if unknown := [k for k, v in reading.items() if k.lower() not in known and v not in (None, "")]:
        notes.warnings.append(
            f"{element} was not read, since it has {unknown[0]!r} in place of {expected[0]!r}"
        )


def _members(machine: Any) -> Iterator[tuple[str, Any]]:
    for holder in (machine, at(machine, "ExtendedData")):
        for key, value in holder.items() if isinstance(holder, dict) else ():
            if key.lower() not in _ENVELOPE and key.lower() != "extendeddata":
                yield key, value


ADAPTER = Adapter(_VENDOR, _fits, _read)
