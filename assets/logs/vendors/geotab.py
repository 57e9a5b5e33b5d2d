"""Geotab: the Trips History workbook, and the objects of its API."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from assets.logs.vendors.adapter import (
    SOURCE,
    Adapter,
    Kind,
    Notes,
    Readings,
    Record,
    Source,
    at,
    first_of,
    listed,
    scaled,
)

# The workbook has one position a trip, which is taken to be the stop.
WORKBOOK_NAMES = {
    "devicename": "equipment_id",
    "tripdetailstartdatetime": "start",
    "tripdetailstopdatetime": "stop",
    "tripdetaillatitude": "lat",
    "tripdetaillongitude": "lon",
}

_DEVICE = {"equipment_id": "device", "vendor_id": "device.id"}
_FIX = {"timestamp": "dateTime", "lat": "latitude", "lon": "longitude", "speed": "speed"}
_TRIP = Kind(
    "Geotab Trip",
    _DEVICE
    | {"start": "start", "stop": "stop", "lat": "stopPoint.y", "lon": "stopPoint.x"}
    | {"idle_h": "idlingDuration"},
)
_LOG_RECORD = Kind("Geotab LogRecord", _DEVICE | _FIX | {"speed": "speed (km/h)"})
_STATUS_INFO = Kind("Geotab DeviceStatusInfo", _LOG_RECORD.headers)
_STATUS_DATA = Kind(
    "Geotab StatusData",
    _DEVICE
    | {"timestamp": "dateTime", "ignition": "ignition", "engine_hours": "engine hours"}
    | {"rpm": "engine speed", "soc_pct": "state of charge"},
)
# Each diagnostic's role, and the factor to the role's unit. The more trusted comes first.
_DIAGNOSTICS = {
    "DiagnosticIgnitionId": ("ignition", 1.0),
    "DiagnosticEngineHoursId": ("engine_hours", 1 / 3600),
    "DiagnosticEngineHoursAdjustmentId": ("engine_hours", 1 / 3600),
    "DiagnosticEngineSpeedId": ("rpm", 1.0),
    "DiagnosticStateOfChargeId": ("soc_pct", 1.0),
}
_TRIP_KEYS = {"id", "device", "start", "stop", "stopPoint", "idlingDuration"}
_FIX_KEYS = {"id", "device", "statusData", *_FIX.values()}
_TIME_SPAN = re.compile(r"(?:(\d+)\.)?(\d+):(\d\d):(\d\d(?:\.\d+)?)")
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def is_workbook(headers: dict[str, str]) -> bool:
    return headers.get("start", "").lower() in WORKBOOK_NAMES


def _objects(node: Any, levels: int = 6) -> Iterator[Any]:
    """Bare, or as Get, GetFeed and ExecuteMultiCall wrap them."""
    if levels and isinstance(node, list):
        for item in node:
            yield from _objects(item, levels - 1)
    elif levels and isinstance(node, dict) and "device" not in node:
        inner = first_of(node, "result", "data")
        yield from _objects(inner, levels - 1) if isinstance(inner, dict | list) else [node]
    else:
        yield node


def _kind(entry: Any) -> Kind | None:
    if not at(entry, "device", "id"):
        return None
    if at(entry, "dateTime") and not at(entry, "start"):
        if at(entry, "latitude") is not None:
            return _STATUS_INFO if "isDriving" in entry else _LOG_RECORD
        if at(entry, "diagnostic") and at(entry, "data") is not None:
            return _STATUS_DATA
    is_trip = at(entry, "start") and first_of(entry, "stopPoint", "drivingDuration") is not None
    return _TRIP if is_trip else None


def _is_device(entry: Any) -> bool:
    """Zones, users and groups have ids and names too, and their ids may equal a device's."""
    return bool(at(entry, "id") and at(entry, "name")) and (
        bool({"serialNumber", "deviceType", "vehicleIdentificationNumber"} & entry.keys())
        or entry.keys() <= {"id", "name", "version"}
    )


def _fits(document: Any) -> bool:
    if at(document, "result", "toVersion") or at(document, "toVersion"):
        return True
    if any(_kind(entry) for entry in _objects(document)):
        return True
    is_wrapped = at(document, "result") is not None
    return is_wrapped and any(map(_is_device_alone, islice(_objects(document), 1)))


def _is_device_alone(entry: Any) -> bool:
    """Unlike another vendor's machine, which may carry its fixes."""
    return _is_device(entry) and bool(re.fullmatch(r"b[0-9A-F]+", str(at(entry, "id"))))


def _read(document: Any, notes: Notes) -> Readings:
    for entry in _objects(document):
        kind = _kind(entry)
        device = at(entry, "device")
        machine = {"equipment_id": at(device, "name"), "vendor_id": at(device, "id")}
        if kind is _TRIP:
            notes.leave(entry, _TRIP_KEYS)
            yield _TRIP, machine | _trip(entry)
        elif kind is _STATUS_DATA:
            yield from _status(entry, machine, notes)
        elif kind:
            notes.leave(entry, _FIX_KEYS)
            yield kind, machine | {role: at(entry, key) for role, key in _FIX.items()}
            for status in listed(entry.get("statusData")):
                yield from _status(status, machine, notes)
        elif _is_device(entry):
            notes.names["Geotab", str(at(entry, "id"))] = str(at(entry, "name"))
        else:
            notes.skipped["Geotab objects that are no trips, fixes or readings of a device"] += 1


def _trip(trip: Any) -> Record:
    return {
        "start": at(trip, "start"),
        "stop": at(trip, "stop"),
        "lat": at(trip, "stopPoint", "y"),
        "lon": at(trip, "stopPoint", "x"),
        "idle_h": _hours(at(trip, "idlingDuration")),
    }


def _hours(duration: Any) -> float | None:
    """From .NET's `d.hh:mm:ss.fffffff`, or from ISO 8601's `PT5H30M`."""
    parts = _TIME_SPAN.fullmatch(str(duration)) or _ISO_DURATION.fullmatch(str(duration))
    if not parts:
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600


def _status(status: Any, machine: Record, notes: Notes) -> Readings:
    name = str(at(status, "diagnostic", "id") or at(status, "diagnostic"))
    if name not in _DIAGNOSTICS:
        notes.skipped["StatusData of other diagnostics"] += 1
        notes.unused[name] = None
        return
    role, factor = _DIAGNOSTICS[name]
    reading = {"timestamp": at(status, "dateTime"), role: scaled(at(status, "data"), factor)}
    source = Source(role, list(_DIAGNOSTICS).index(name), name)
    yield _STATUS_DATA, machine | reading | {SOURCE: source}


ADAPTER = Adapter("Geotab", _fits, _read)
