"""Traccar's JSON: positions, and its reports of trips, stops and events."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from assets.logs.vendors.adapter import Adapter, Kind, Notes, Readings, Record, at, listed, scaled

_FIX = {"timestamp": "fixTime", "lat": "latitude", "lon": "longitude"}
_FIX |= {"speed": "speed", "valid": "valid"}
_TRIP_KEYS = {"start": "startTime", "stop": "endTime", "lat": "endLat", "lon": "endLon"}
_TRIP_KEYS |= {"start_lat": "startLat", "start_lon": "startLon"}
# Positions carry no name, so every kind goes by the id, and all of a device's files agree.
_DEVICE = {"equipment_id": "deviceId"}
_POSITION = Kind(
    "Traccar positions",
    _DEVICE
    | _FIX
    | {"speed": "speed (knots)", "ignition": "attributes.ignition"}
    | {"engine_hours": "attributes.hours", "rpm": "attributes.rpm"},
)
_TRIP = Kind("Traccar trips", _DEVICE | _TRIP_KEYS)
_STOP_KEYS = {"start": "startTime", "stop": "endTime", "lat": "latitude", "lon": "longitude"}
_STOP = Kind("Traccar stops", _DEVICE | _STOP_KEYS, is_stops=True)
_EVENT = Kind("Traccar events", _DEVICE | {"timestamp": "eventTime", "ignition": "type"})
# The keys that tell each kind from the others, and from other vendors' records.
_MARKS = {
    _POSITION: {"deviceId", "fixTime", "latitude", "attributes"},
    _TRIP: {"deviceId", "startTime", "startLat", "endLat", "averageSpeed"},
    _STOP: {"deviceId", "startTime", "endTime", "latitude", "positionId"},
    _EVENT: {"deviceId", "eventTime", "type", "positionId"},
}
_POSITION_KEYS = {"id", "deviceId", "deviceTime", "attributes", *_FIX.values()}
_IGNITION_EVENTS = {"ignitionOn": True, "ignitionOff": False}
# A shorter time splits more messages in two; a longer one misdates the engine's state by as much.
_STALE_FIX = timedelta(minutes=1)


def _entries(document: Any) -> Iterator[Any]:
    """A list, one object, or the lists of a live update."""
    if isinstance(document, dict) and "deviceId" not in document:
        for value in document.values():
            yield from value if isinstance(value, list) else ()
    else:
        yield from listed(document)


def _kind(entry: Any) -> Kind | None:
    if not (isinstance(entry, dict) and "deviceId" in entry):
        return None
    if {"fixTime", "latitude", "protocol"} <= entry.keys():
        return _POSITION
    return next((kind for kind, keys in _MARKS.items() if keys <= entry.keys()), None)


def _read(document: Any, notes: Notes) -> Readings:
    for entry in _entries(document):
        kind = _kind(entry)
        machine = {"equipment_id": at(entry, "deviceId")}
        if kind is _POSITION:
            yield from ((_POSITION, machine | row) for row in _position(entry, notes))
        elif kind is _TRIP or kind is _STOP:
            notes.leave(entry, kind.headers.values())
            yield kind, {role: entry.get(key) for role, key in kind.headers.items()}
        elif kind is _EVENT and (is_on := _IGNITION_EVENTS.get(str(entry["type"]))) is not None:
            yield _EVENT, machine | {"timestamp": entry["eventTime"], "ignition": is_on}
        else:
            notes.skipped["Traccar objects that are no positions, trips, stops or ignitions"] += 1


def _position(entry: Record, notes: Notes) -> list[Record]:
    """A message without a new fix repeats the last one, and its signals are of `deviceTime`."""
    attributes = entry.get("attributes")
    notes.leave(entry, _POSITION_KEYS)
    notes.leave(attributes, ("ignition", "hours", "rpm"), "attributes.")
    fix = {role: entry.get(key) for role, key in _FIX.items()}
    signals = {
        "ignition": at(attributes, "ignition"),
        "engine_hours": scaled(at(attributes, "hours"), 1 / 3_600_000),
        "rpm": at(attributes, "rpm"),
    }
    if _is_stale(entry) and any(value is not None for value in signals.values()):
        return [fix, signals | {"timestamp": entry["deviceTime"]}]
    return [fix | signals]


def _is_stale(entry: Record) -> bool:
    try:
        sent, fixed = (datetime.fromisoformat(entry[key]) for key in ("deviceTime", "fixTime"))
        return sent - fixed > _STALE_FIX
    except (KeyError, TypeError, ValueError):
        return False


ADAPTER = Adapter("Traccar", lambda document: any(map(_kind, _entries(document))), _read)
