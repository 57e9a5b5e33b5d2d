"""Samsara: trips, and the location history of vehicles and equipment."""

from collections.abc import Iterator
from typing import Any

from assets.logs.vendors.adapter import Adapter, Record, at, first_of, listed

_SERIES = ("locations", "location", "gps")


def _trips_in(document: Any) -> list[Any]:
    return listed(first_of(document, "trips", "data"))


def _trips(document: Any) -> Iterator[Record]:
    for trip in _trips_in(document):
        named = first_of(at(trip, "asset"), "name", "id") or at(trip, "vehicleId")
        origin = first_of(trip, "startCoordinates", "startLocation")
        goal = first_of(trip, "endCoordinates", "endLocation")
        yield {
            "equipment_id": named or at(document, "vehicleId"),
            "start": first_of(trip, "startMs", "tripStartTime"),
            "stop": first_of(trip, "endMs", "tripEndTime"),
            "lat": at(goal, "latitude"),
            "lon": at(goal, "longitude"),
            "start_lat": at(origin, "latitude"),
            "start_lon": at(origin, "longitude"),
        }


def _has_series(document: Any) -> bool:
    assets = listed(at(document, "data"))[:50]
    return any(at(fix, "time") for asset in assets for fix in listed(first_of(asset, *_SERIES))[:1])


def _pings(document: Any) -> Iterator[Record]:
    for asset in listed(at(document, "data")):
        machine = {"equipment_id": first_of(asset, "name", "id")}
        # A machine with no fixes still gets a row, so that it is accounted for.
        for fix in listed(first_of(asset, *_SERIES)) or [{}]:
            yield machine | {
                "timestamp": at(fix, "time"),
                "lat": at(fix, "latitude"),
                "lon": at(fix, "longitude"),
                "speed": first_of(fix, "speed", "speedMilesPerHour"),
            }
        for state in listed(first_of(asset, "engineStates", "engineState")):
            yield machine | {"timestamp": at(state, "time"), "ignition": at(state, "value")}


def _more_pages(document: Any) -> list[str]:
    has_more = at(document, "pagination", "hasNextPage") is True
    return ["it is one page of several; load the others too"] if has_more else []


ADAPTERS = (
    Adapter(
        "Samsara trips",
        {"equipment_id": "asset", "start": "trip start", "stop": "trip end"}
        | {"lat": "end latitude", "lon": "end longitude"}
        | {"start_lat": "start latitude", "start_lon": "start longitude"},
        lambda document: any(
            first_of(t, "startMs", "tripStartTime") for t in _trips_in(document)[:1]
        ),
        _trips,
        _more_pages,
    ),
    Adapter(
        "Samsara location history",
        {"equipment_id": "data.name", "timestamp": "time", "lat": "latitude", "lon": "longitude"}
        | {"speed": "speed (mph)", "ignition": "engineStates"},
        _has_series,
        _pings,
        _more_pages,
    ),
)
