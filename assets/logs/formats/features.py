"""GeoJSON and ArcGIS feature JSON, reduced to points in degrees."""

import math
import re
from collections.abc import Iterator
from typing import Any

from assets.logs.vendors.adapter import Notes, Record, at, first_of, listed, scaled

_WEB_MERCATOR = {3857, 102100, 102113, 900913, 3785}
# WGS 84, and datums that lie within a few metres of it.
_DEGREES = {84, 4326, 4979, 4269, 4258, 4283, 4617, 6318, 7844}
_EARTH_RADIUS_M = 6_378_137
_TIMES = ("coordTimes", "times", "timestamps", "time")
_DESCRIPTIONS = ("fields", "fieldAliases", "links")


def is_collection(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    if document.get("type") == "Feature":
        return at(document, "geometry", "type") in ("LineString", "MultiLineString", "MultiPoint")
    features = document.get("features")
    return isinstance(features, list) and (
        document.get("type") == "FeatureCollection"
        or "fields" in document
        or any(isinstance(at(feature, "attributes"), dict) for feature in features[:1])
    )


def format_of(collection: Any) -> str:
    is_geojson = str(collection.get("type")).startswith("Feature")
    return "GeoJSON" if is_geojson else "ArcGIS feature JSON"


def as_points(collection: Any, notes: Notes) -> Any:
    """The same document with a feature for each fix, and without its list of fields."""
    if at(collection, "exceededTransferLimit") or at(
        collection, "properties", "exceededTransferLimit"
    ):
        notes.warnings.append(
            "the server cut it short (exceededTransferLimit); fetch the rest with resultOffset"
        )
    points = [
        point
        for feature in listed(collection.get("features", collection))
        for point in _points(feature, collection, notes)
    ]
    rest = {key: value for key, value in collection.items() if key not in _DESCRIPTIONS}
    if not points or "features" not in collection:
        return points
    # The name of a coordinate system would pass for a machine's.
    return rest | {"features": points, "crs": None, "uniqueIdField": None}


def _points(feature: Any, collection: Record, notes: Notes) -> Iterator[Any]:
    geometry = at(feature, "geometry")
    system = _system(geometry) or _system(collection)
    if not isinstance(geometry, dict):
        yield feature
    elif "x" in geometry:
        lon, lat = _degrees(geometry["x"], geometry.get("y"), system, notes)
        place = {"x": lon, "y": lat, "longitude": lon, "latitude": lat}
        yield feature | {"geometry": place if lat is not None else None}
    elif geometry.get("type") == "Point":
        yield feature | {"geometry": _point(geometry.get("coordinates"), system, notes)}
    else:
        yield from _along_line(feature, system, notes)


def _along_line(feature: Record, system: int | None, notes: Notes) -> Iterator[Record]:
    """GeoJSON has no times, so converters put a list of them among the properties."""
    properties = at(feature, "properties")
    properties = properties if isinstance(properties, dict) else {}
    per_point = at(properties, "coordinateProperties")
    series = properties | (per_point if isinstance(per_point, dict) else {})
    places = listed(at(feature, "geometry", "coordinates"))
    times = first_of(series, *_TIMES)
    if at(feature, "geometry", "type") == "MultiLineString":
        places = [place for line in places for place in listed(line)]
        times = [time for line in listed(times) for time in listed(line)]
    if not (isinstance(times, list) and len(times) == len(places) > 0):
        if any(name.lower().endswith(("lat", "latitude")) for name in _attributes(feature)):
            yield feature | {"geometry": None}
        else:
            notes.skipped["lines and areas without a time for each point"] += 1
        return
    lists = {k: v for k, v in series.items() if isinstance(v, list) and len(v) == len(places)}
    shared = {
        key: value
        for key, value in properties.items()
        if not isinstance(value, list | dict) and not re.search("time|date|start|end$", key.lower())
    }
    for index, (place, time) in enumerate(zip(places, times, strict=True)):
        own = {key: values[index] for key, values in lists.items() if key not in _TIMES}
        point = _point(place, system, notes)
        yield feature | {"geometry": point, "properties": shared | own | {"time": time}}


def _attributes(feature: Record) -> Record:
    found = first_of(feature, "properties", "attributes")
    return found if isinstance(found, dict) else {}


def _point(place: Any, system: int | None, notes: Notes) -> Record:
    x, y, *_ = (*listed(place), None, None)
    return {"type": "Point", "coordinates": list(_degrees(x, y, system, notes))}


def _system(node: Any) -> int | None:
    named = first_of(at(node, "spatialReference"), "latestWkid", "wkid")
    code = re.search(r"\d{1,9}$", str(named or at(node, "crs", "properties", "name")))
    return int(code[0]) if code else None


def _degrees(x: Any, y: Any, system: int | None, notes: Notes) -> tuple[Any, Any]:
    east = scaled(x, 1)
    north = scaled(y, 1)
    if east is None or north is None or system is None or system in _DEGREES:
        return x, y
    if system in _WEB_MERCATOR:
        lat = math.degrees(math.asin(math.tanh(north / _EARTH_RADIUS_M)))
        return math.degrees(east / _EARTH_RADIUS_M), lat
    warning = (
        f"its geometry is in coordinate system {system}, which is not read; export it in WGS 84 "
        "(outSR=4326)"
    )
    if warning not in notes.warnings:
        notes.warnings.append(warning)
    return None, None
