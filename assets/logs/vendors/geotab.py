"""Geotab: the Trips History workbook, and Trip and LogRecord objects from its API."""

from collections.abc import Iterator
from typing import Any

from assets.logs.vendors.adapter import Adapter, Record, at, first_of, listed

# The workbook has one position a trip, which is taken to be the stop.
WORKBOOK_NAMES = {
    "devicename": "equipment_id",
    "tripdetailstartdatetime": "start",
    "tripdetailstopdatetime": "stop",
    "tripdetaillatitude": "lat",
    "tripdetaillongitude": "lon",
}


def is_workbook(headers: dict[str, str]) -> bool:
    return headers.get("start", "").lower() in WORKBOOK_NAMES


def _objects(document: Any) -> list[Any]:
    """Bare, or as Get or GetFeed wraps them."""
    result = at(document, "result")
    result = document if result is None else result
    return listed(result if at(result, "data") is None else at(result, "data"))


def _has(document: Any, *keys: str) -> bool:
    sample = _objects(document)[:20]
    return any(
        at(o, "device", "id") and all(at(o, key) is not None for key in keys) for o in sample
    )


def _device(entry: Any) -> Any:
    return first_of(at(entry, "device"), "name", "id")


def _trips(document: Any) -> Iterator[Record]:
    for trip in _objects(document):
        yield {
            "equipment_id": _device(trip),
            "start": at(trip, "start"),
            "stop": at(trip, "stop"),
            "lat": at(trip, "stopPoint", "y"),
            "lon": at(trip, "stopPoint", "x"),
        }


def _pings(document: Any) -> Iterator[Record]:
    for ping in _objects(document):
        yield {"equipment_id": _device(ping)} | {role: at(ping, key) for role, key in _PING.items()}


_PING = {"timestamp": "dateTime", "lat": "latitude", "lon": "longitude", "speed": "speed"}
_TRIP = {"start": "start", "stop": "stop", "lat": "stopPoint.y", "lon": "stopPoint.x"}

ADAPTERS = (
    Adapter(
        "Geotab Trip",
        {"equipment_id": "device", **_TRIP},
        lambda document: _has(document, "start", "stopPoint"),
        _trips,
    ),
    Adapter(
        "Geotab LogRecord",
        {"equipment_id": "device", **_PING, "speed": "speed (km/h)"},
        lambda document: _has(document, "dateTime", "latitude"),
        _pings,
    ),
)
