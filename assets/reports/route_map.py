"""The route map, in Web Mercator degrees so that street tiles can be laid under it.

What depends on the size of the screen, such as parting markers and placing names, is in `map.js`.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from assets.reports.charts import ALERT, GRID, INK, RECHARGE, Figure, figure, label, shortened
from assets.reports.page import clock
from assets.reports.plan_view import PlanView, Row
from assets.results.machines import MISSED_REASONS
from assets.results.reasons import in_words

# Some 500 m, so that one station does not fill the page.
_LEAST_SPAN = 0.006
_CROWD = 8
_WIDTH_AND_HEIGHT = np.array([1.7, 1.0])


def route_maps(view: PlanView) -> list[Figure]:
    """The whole, and a close-up where most stops crowd together."""
    stops = _projected([(visit["lon"], visit["lat"]) for visit in view.visits])
    missed = [
        row for row in view.excluded if row["reason"] in MISSED_REASONS and row["lat"] is not None
    ]
    roads = [_road(view, leg) for route in view.routes for leg in route["legs"]]
    everything = np.vstack(
        [
            _depot_sites(view.depots),
            *roads,
            _projected([(row["lon"], row["lat"]) for row in missed]),
        ]
    )
    if len(stops) >= _CROWD:
        apart = np.abs(stops - np.median(stops, axis=0)).max(axis=1)
        crowd = stops[apart <= np.quantile(apart, 0.85)]
        if max(np.ptp(crowd, axis=0).max(), _LEAST_SPAN) < np.ptp(everything, axis=0).max() / 2.5:
            return [_map(view, everything, missed, crowd), _map(view, crowd, missed)]
    return [_map(view, everything, missed)]


def _map(view: PlanView, extent: Any, missed: Sequence[Row], close_up: Any = None) -> Figure:
    """Stops within `close_up` have a map of their own, and are mere dots in this one."""
    span = max(float((np.ptp(extent, axis=0) / _WIDTH_AND_HEIGHT).max()), _LEAST_SPAN)
    size_px = 16 if len(view.visits) > 40 else 20
    traces = [trace for route in view.routes for trace in _lines(view, route, span)]
    traces += _depots(view)
    for route in view.routes:
        sites = _projected([(visit["lon"], visit["lat"]) for visit in route["visits"]])
        is_dot = np.zeros(len(sites), bool)
        if close_up is not None:
            is_dot = ((close_up.min(axis=0) <= sites) & (sites <= close_up.max(axis=0))).all(axis=1)
        traces += _stops(route, sites, np.where(is_dot, 0, size_px))
    if missed:
        names = [f"{row['equipment_id']}: {in_words(row['reason'])}" for row in missed]
        crosses = _projected([(row["lon"], row["lat"]) for row in missed])
        traces.append(
            _markers(crosses, "Not charged", names, {"symbol": "x", "size": 11, "color": ALERT})
        )
    middle = (extent.min(axis=0) + extent.max(axis=0)) / 2
    half = 0.57 * np.maximum(np.ptp(extent, axis=0), _LEAST_SPAN)
    x_axis, y_axis = (
        {"range": [m - h, m + h], "fixedrange": False, "showticklabels": False, "showgrid": False}
        | {"showline": True, "mirror": True, "linecolor": GRID}
        for m, h in zip(middle.tolist(), half.tolist(), strict=True)
    )
    layout = {"xaxis": x_axis, "yaxis": y_axis | {"scaleanchor": "x"}, "plot_bgcolor": "#f7f8fa"}
    stations = [
        {"name": label(shortened(station["name"])), "x": x, "y": y}
        for station, (x, y) in zip(view.depots, _depot_sites(view.depots).tolist(), strict=True)
    ]
    meta = {"stations": stations, "namesStations": view.has_depot_choice}
    return figure(traces, 540, dragmode="pan", meta=meta, **layout)


def _depots(view: PlanView) -> list[Figure]:
    """A square for a depot and a diamond for a place to refill. A station may be both."""
    homes = [depot for depot in view.depots if depot["is_base"]]
    refills = [depot for depot in view.depots if depot["recharge_kw"]]
    square = {"symbol": "square", "size": 18, "color": INK}
    diamond = {"symbol": "diamond", "size": 12, "color": RECHARGE}
    diamond["line"] = {"color": "white", "width": 1.5}
    return [
        _markers(_depot_sites(depots), name, [_depot_hint(view, d) for d in depots], marker)
        for name, depots, marker in (("Depot", homes, square), ("Recharging", refills, diamond))
        if depots
    ]


def _depot_hint(view: PlanView, depot: Row) -> str:
    refills = [
        f"{row['vehicle_id']} refills at {clock(row['start_at'], view.run['timezone'], '%H:%M')}"
        for row in view.recharges
        if row["depot_id"] == depot["depot_id"]
    ]
    return "; ".join([depot["name"], *refills])


def _depot_sites(depots: Sequence[Row]) -> Any:
    return _projected([(depot["lon"], depot["lat"]) for depot in depots])


def _lines(view: PlanView, route: Row, span: float) -> list[Figure]:
    """Roads are solid, straight stand-ins are dotted, and a leg with room for it has an arrow."""
    group = _belonging_to(route)
    traces = []
    arrows = []
    for dash, has_road in (("solid", True), ("dot", False)):
        roads = [_road(view, leg) for leg in route["legs"] if bool(leg["geometry"]) == has_road]
        x, y = ([v for road in roads for v in (*road[:, axis].tolist(), None)] for axis in (0, 1))
        traces.append(
            group
            | {
                "x": x,
                "y": y,
                "mode": "lines",
                "line": {"color": route["colour"], "width": 2, "dash": dash},
            }
        )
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


def _stops(route: Row, sites: Any, sizes_px: Any) -> list[Figure]:
    """Hairlines to tie markers that are moved apart to their sites, then the numbered markers."""
    visits = route["visits"]
    truck = route["vehicle_id"]
    names = [f"{truck} stop {visit['sequence']}: {visit['client_id']}" for visit in visits]
    hairlines = {
        "x": [],
        "y": [],
        "mode": "lines",
        "line": {"color": route["colour"], "width": 0.7},
    }
    marker = {
        "size": np.maximum(6, sizes_px).tolist(),
        "color": route["colour"],
        "opacity": 1,
        "line": {"color": "white", "width": 1},
    }
    numbers = {
        "mode": "markers+text",
        "meta": "stops",
        "text": [
            str(visit["sequence"]) if size else ""
            for visit, size in zip(visits, sizes_px, strict=True)
        ],
        "textfont": {"color": "white", "size": 11 if sizes_px.max(initial=0) > 16 else 9},
    }
    return [hairlines | _belonging_to(route), _markers(sites, truck, names, marker) | numbers]


def _belonging_to(route: Row) -> Figure:
    return {"legendgroup": label(route["vehicle_id"]), "hoverinfo": "skip", "showlegend": False}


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


def _road(view: PlanView, leg: Row) -> Any:
    between = json.loads(leg["geometry"])["coordinates"] if leg["geometry"] else []
    return _projected([view.positions[leg["from_id"]], *between, view.positions[leg["to_id"]]])


def _projected(lon_lat: Sequence[Sequence[float]]) -> Any:
    lon, lat = np.array(lon_lat, float).reshape(-1, 2).T
    return np.column_stack(
        [lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85)))))]
    ).round(6)
