"""Samsara: trips, and the locations and stats of vehicles and equipment."""

from collections.abc import Iterator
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

MORE_PAGES = "it is one page of several; load the others too"

_TRIP = Kind(
    "Samsara trips",
    {"equipment_id": "asset", "vendor_id": "asset.id", "start": "trip start", "stop": "trip end"}
    | {"lat": "end latitude", "lon": "end longitude"}
    | {"start_lat": "start latitude", "start_lon": "start longitude"},
)
_PING = Kind(
    "Samsara location history",
    {"equipment_id": "data.name", "vendor_id": "data.id", "timestamp": "time"}
    | {"lat": "latitude", "lon": "longitude", "speed": "speed (mph)", "ignition": "engineStates"}
    | {"engine_hours": "engine hours", "rpm": "engineRpm", "soc_pct": "state of charge"},
)
_FIXES = ("locations", "location", "gps")
# Each stat's role, and the factor to the role's unit. The engine's own word comes before the
# gateway's, which is inferred from power. A snapshot has a state where a history has states.
_STATS: dict[str, tuple[str, float | None]] = {
    **{
        f"{name}{plural}": ("ignition", None)
        for name in ("obdEngineState", "engineState", "gatewayEngineState")
        for plural in ("s", "")
    },
    "obdEngineSeconds": ("engine_hours", 1 / 3600),
    "gatewayJ1939EngineSeconds": ("engine_hours", 1 / 3600),
    "engineSeconds": ("engine_hours", 1 / 3600),
    "gatewayEngineSeconds": ("engine_hours", 1 / 3600),
    "syntheticEngineSeconds": ("engine_hours", 1 / 3600),
    "engineRpm": ("rpm", 1.0),
    "evStateOfChargeMilliPercent": ("soc_pct", 1e-3),
}
_SOURCES = {name: Source(role, rank, name) for rank, (name, (role, _)) in enumerate(_STATS.items())}
_ASSET_KEYS = {"id", "name", "externalIds"}
_MPH_PER_M_S = 2.236936


def _entries(document: Any) -> list[Any]:
    return listed(first_of(document, "trips", "data"))


def _is_trip(entry: Any) -> bool:
    return bool(first_of(entry, "startMs", "tripStartTime"))


def _is_known(entry: Any) -> bool:
    if _is_trip(entry) or (at(entry, "happenedAtTime") and at(entry, "asset", "id")):
        return True
    if any(at(fix, "time") for fix in listed(first_of(entry, *_FIXES))[:1]):
        return True
    return isinstance(entry, dict) and any(
        at(reading, "time") for name in _STATS for reading in listed(entry.get(name))[:1]
    )


def _fits(document: Any) -> bool:
    entries = _entries(document)
    if at(document, "pagination", "endCursor") is not None:
        return any(map(_is_known, entries)) or all(map(_has_only_stats, entries))
    return any(map(_is_known, entries[:50])) and not any(map(_is_foreign, entries[:50]))


def _is_foreign(entry: Any) -> bool:
    """Other vendors also put `locations` under `data`, with fields that this would not read."""
    if not isinstance(entry, dict) or _is_trip(entry) or at(entry, "happenedAtTime"):
        return False
    is_named_otherwise = len(entry) > 1 and not first_of(entry, "id", "name")
    return is_named_otherwise or any(
        first_of(first, "lat", "ignition", "engineHours") is not None
        or (key.lower() not in _FIXES and at(first, "latitude") is not None)
        for key, series in entry.items()
        for first in listed(series)[:1]
    )


def _has_only_stats(entry: Any) -> bool:
    return isinstance(entry, dict) and all(
        at(reading, "value") is not None
        for key in entry.keys() - _ASSET_KEYS
        for reading in listed(entry[key])[:1]
    )


def _read(document: Any, notes: Notes) -> Readings:
    # Only a file's last page can leave some out.
    if MORE_PAGES in notes.warnings:
        notes.warnings.remove(MORE_PAGES)
    if at(document, "pagination", "hasNextPage") is True:
        notes.warnings.append(MORE_PAGES)
    has_trips = any(map(_is_trip, _entries(document)[:50]))
    for entry in _entries(document):
        if has_trips:
            yield _TRIP, _trip(entry, document)
        elif at(entry, "happenedAtTime"):
            yield _PING, _streamed(entry)
        else:
            machine = _machine(entry)
            # A machine with no readings still gets a row, so that it is accounted for.
            readings = list(_readings(entry, notes)) or [{}]
            yield from ((_PING, machine | reading) for reading in readings)


def _machine(asset: Any) -> Record:
    return {"equipment_id": first_of(asset, "name"), "vendor_id": first_of(asset, "id")}


def _trip(trip: Any, document: Any) -> Record:
    asset = at(trip, "asset") or {"id": at(trip, "vehicleId") or at(document, "vehicleId")}
    origin = first_of(trip, "startCoordinates", "startLocation")
    goal = first_of(trip, "endCoordinates", "endLocation")
    return _machine(asset) | {
        "start": first_of(trip, "startMs", "tripStartTime"),
        "stop": first_of(trip, "endMs", "tripEndTime"),
        "lat": at(goal, "latitude"),
        "lon": at(goal, "longitude"),
        "start_lat": at(origin, "latitude"),
        "start_lon": at(origin, "longitude"),
    }


def _streamed(entry: Any) -> Record:
    speed_m_s = first_of(at(entry, "speed"), "gpsSpeedMetersPerSecond", "ecuSpeedMetersPerSecond")
    fix = _fix(at(entry, "location"), at(entry, "happenedAtTime"))
    return _machine(at(entry, "asset")) | fix | {"speed": scaled(speed_m_s, _MPH_PER_M_S)}


def _readings(asset: Any, notes: Notes) -> Iterator[Record]:
    """A decoration is another stat's value at the time of the reading that carries it."""
    for name, series in asset.items() if isinstance(asset, dict) else ():
        if name in _ASSET_KEYS:
            continue
        for reading in listed(series):
            when = at(reading, "time")
            decorations = at(reading, "decorations")
            others = decorations.items() if isinstance(decorations, dict) else ()
            for stat, value in ((name, reading), *others):
                if stat.lower() in _FIXES:
                    yield _fix(value, when)
                elif stat in _STATS:
                    role, factor = _STATS[stat]
                    given = at(value, "value")
                    signal = given if factor is None else scaled(given, factor)
                    yield {"timestamp": when, role: signal, SOURCE: _SOURCES[stat]}
                else:
                    notes.unused[stat] = None
                    if when and value is reading:
                        notes.skipped[f"readings of {stat}"] += 1


def _fix(fix: Any, when: Any) -> Record:
    return {
        "timestamp": when,
        "lat": at(fix, "latitude"),
        "lon": at(fix, "longitude"),
        "speed": first_of(fix, "speedMilesPerHour", "speed"),
    }


ADAPTER = Adapter("Samsara", _fits, _read)
