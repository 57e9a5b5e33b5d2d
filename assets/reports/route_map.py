"""The route map, in Web Mercator degrees so that street tiles can be laid under it."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from assets.reports.charts import ALERT, GRID, INK, Figure, figure, label
from assets.reports.plan_view import PlanView, Row
from assets.results.machines import MISSED_REASONS

# Some 500 m, so that a yard does not fill the page.
_LEAST_SPAN = 0.006
_CROWD = 8


def route_maps(view: PlanView) -> list[Figure]:
    """The whole, and a close-up where most stops crowd together."""
    depot = _projected([(view.run["depot_lon"], view.run["depot_lat"])])
    stops = _projected([(visit["lon"], visit["lat"]) for visit in view.visits])
    missed = [row for row in view.excluded if row["reason"] in MISSED_REASONS and row["lat"] is not None]
    roads = [_road(view, route, leg) for route in view.routes for leg in route["legs"]]
    everything = np.vstack([depot, *roads, _projected([(row["lon"], row["lat"]) for row in missed])])
    extents = [everything]
    if len(stops) >= _CROWD:
        apart = np.abs(stops - np.median(stops, axis=0)).max(axis=1)
        crowd = stops[apart <= np.quantile(apart, 0.85)]
        if np.ptp(crowd, axis=0).max() < np.ptp(everything, axis=0).max() / 3:
            extents.append(crowd)
    return [_map(view, extent, missed, depot) for extent in extents]


def _map(view: PlanView, extent: Any, missed: Sequence[Row], depot: Any) -> Figure:
    span = max(float(np.ptp(extent, axis=0).max()), _LEAST_SPAN)
    traces = [trace for route in view.routes for trace in _lines(view, route, span)]
    traces.append(_markers(depot, "Depot", [view.run["depot_name"]], {"symbol": "square", "size": 24, "color": INK}))
    traces += [_stops(route, len(view.visits)) for route in view.routes]
    if missed:
        sites = _projected([(row["lon"], row["lat"]) for row in missed])
        names = [f"{row['equipment_id']}: {row['reason']}" for row in missed]
        traces.append(_markers(sites, "Not charged", names, {"symbol": "x", "size": 11, "color": ALERT}))
    middle, half = (extent.min(axis=0) + extent.max(axis=0)) / 2, np.maximum(np.ptp(extent, axis=0), span / 4) * 0.56
    x_axis, y_axis = (
        {"range": [m - h, m + h], "fixedrange": False, "showticklabels": False, "showgrid": False}
        | {"showline": True, "mirror": True, "linecolor": GRID}
        for m, h in zip(middle.tolist(), half.tolist(), strict=True)
    )
    layout = {"xaxis": x_axis, "yaxis": y_axis | {"scaleanchor": "x"}, "plot_bgcolor": "#f7f8fa"}
    return figure(traces, 540, dragmode="pan", meta="map", **layout)


def _lines(view: PlanView, route: Row, span: float) -> list[Figure]:
    """Roads are solid, straight stand-ins are dotted, and a leg with room for it has an arrow."""
    group = {"legendgroup": label(route["vehicle_id"]), "hoverinfo": "skip", "showlegend": False}
    traces, arrows = [], []
    for dash, has_road in (("solid", True), ("dot", False)):
        roads = [_road(view, route, leg) for leg in route["legs"] if bool(leg["geometry"]) == has_road]
        x, y = ([v for road in roads for v in (*road[:, axis].tolist(), None)] for axis in (0, 1))
        traces.append(group | {"x": x, "y": y, "mode": "lines", "line": {"color": route["colour"], "width": 2, "dash": dash}})
        arrows += [arrow for road in roads if (arrow := _arrow(road, span / 16))]
    x, y, angles = map(list, zip(*arrows, strict=True)) if arrows else ([], [], [])
    marker = {"symbol": "arrow", "size": 12, "angle": angles, "color": route["colour"]}
    return [*traces, group | {"x": x, "y": y, "mode": "markers", "marker": marker}]


def _arrow(road: Any, shortest: float) -> tuple[float, float, float] | None:
    """The middle of a road, and its bearing there."""
    along = np.append(0, np.hypot(*np.diff(road, axis=0).T).cumsum())
    if along[-1] < shortest:
        return None
    x, y = (np.interp(along[-1] * np.array([0.54, 0.56]), along, road[:, axis]) for axis in (0, 1))
    return float(x[1]), float(y[1]), float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))


def _stops(route: Row, of_all: int) -> Figure:
    visits, is_busy = route["visits"], of_all > 40
    sites = _projected([(visit["lon"], visit["lat"]) for visit in visits])
    names = [f"{route['vehicle_id']} stop {visit['sequence']}: {visit['client_id']}" for visit in visits]
    marker = {"size": 16 if is_busy else 20, "color": route["colour"], "line": {"color": "white", "width": 1}}
    # Stops at one spot share a marker, which shows the first of them.
    spots = [tuple(spot) for spot in sites.round(5).tolist()]
    numbers = [str(visit["sequence"]) if spots.index(spot) == i else "" for i, (visit, spot) in enumerate(zip(visits, spots, strict=True))]
    return _markers(sites, route["vehicle_id"], names, marker) | {
        "mode": "markers+text",
        "text": numbers,
        "textfont": {"color": "white", "size": 9 if is_busy else 11},
    }


def _markers(sites: Any, name: str, hints: Sequence[str], marker: Figure) -> Figure:
    return {
        "x": sites[:, 0].tolist(),
        "y": sites[:, 1].tolist(),
        **dict.fromkeys(("name", "legendgroup"), label(name)),
        "mode": "markers",
        "marker": marker,
        "hovertext": [label(hint) for hint in hints],
        "hoverinfo": "text",
    }


def _road(view: PlanView, route: Row, leg: Row) -> Any:
    depot = (view.run["depot_lon"], view.run["depot_lat"])
    calls = [depot, *((visit["lon"], visit["lat"]) for visit in route["visits"]), depot]
    between = json.loads(leg["geometry"])["coordinates"] if leg["geometry"] else []
    return _projected([calls[leg["sequence"] - 1], *between, calls[leg["sequence"]]])


def _projected(lon_lat: Sequence[Sequence[float]]) -> Any:
    lon, lat = np.array(lon_lat, float).reshape(-1, 2).T
    return np.column_stack([lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85)))))]).round(6)
