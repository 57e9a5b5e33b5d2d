"""ISO 15143-3 (AEMP 2.0): fleet snapshots and location series, as XML or JSON."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from assets.logs.vendors.adapter import Adapter, Record, at, first_of, listed


def _body(document: Any) -> Any:
    return first_of(document, "Fleet", "LocationMessages", "Locations") or document


def _machines(document: Any) -> list[Any]:
    body = _body(document)
    return listed(body if at(body, "Equipment") is None else at(body, "Equipment"))


def _header(machine: Any) -> Any:
    return first_of(machine, "EquipmentHeader", "header")


def _is_aemp(document: Any) -> bool:
    if any(first_of(_header(m), "OEMName", "EquipmentID", "PIN") for m in _machines(document)[:5]):
        return True
    series = listed(at(_body(document), "Location"))[:1]
    is_bare = isinstance(_body(document), dict) and len(_body(document)) <= 2
    return any(at(fix, "datetime") for fix in series) and (
        is_bare or _body(document) is not document
    )


def _readings(document: Any) -> Iterator[Record]:
    """Readings of one machine and instant are one ping."""
    for machine in _machines(document):
        name = first_of(_header(machine), "EquipmentID", "SerialNumber", "PIN") or _linked(machine)
        pings: dict[str, Record] = {}
        for fix in listed(at(machine, "Location")):
            place = {
                "timestamp": at(fix, "datetime"),
                "lat": at(fix, "Latitude"),
                "lon": at(fix, "Longitude"),
            }
            if (earlier := pings.get(str(place["timestamp"]))) is not None:
                yield earlier | {"equipment_id": name}
            pings[str(place["timestamp"])] = place
        for element, key, role in _SIGNALS:
            for reading in listed(at(machine, element)):
                when = at(reading, "datetime")
                pings.setdefault(str(when), {"timestamp": when})[role] = at(reading, key)
        # A machine with no readings still gets a row, so that it is accounted for.
        yield from (ping | {"equipment_id": name} for ping in pings.values() or [{}])


def _linked(series: Any) -> str | None:
    """A series names its machine only in its links, just before `/Locations`."""
    for link in listed(at(series, "Links")):
        if named := re.search(r"/([^/]+)/Locations\b", str(at(link, "href")), re.IGNORECASE):
            return unquote(named[1])
    return None


_SIGNALS = (
    ("CumulativeOperatingHours", "Hour", "engine_hours"),
    ("EngineStatus", "Running", "ignition"),
)

ADAPTERS = (
    Adapter(
        "ISO 15143-3",
        {
            "equipment_id": "EquipmentID",
            "timestamp": "datetime",
            "lat": "Latitude",
            "lon": "Longitude",
        }
        | {role: element for element, _, role in _SIGNALS},
        _is_aemp,
        _readings,
    ),
)
