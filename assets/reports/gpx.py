"""A truck's route as GPX 1.1, for a navigation unit or app. The schema fixes elements' order."""

import json
import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from assets.reports.page import clock
from assets.reports.plan_view import PlanView
from assets.reports.run_sheets import Call, RunSheet

_NAMESPACE = "http://www.topografix.com/GPX/1/1"
# XML cannot carry these, even escaped.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def gpx_document(view: PlanView, sheet: RunSheet, roads_credit: str) -> str:
    """Waypoints and a route through the calls, and a track of the legs whose roads are known."""
    zone = view.run["timezone"]
    title = f"{sheet.route['vehicle_id']}, {view.night}"
    notes = (
        view.run["stale_note"],
        view.is_what_if and "A what-if, not the night's plan.",
        view.replanned_at and f"Replanned at {clock(view.replanned_at, zone)}.",
        view.is_synthetic and "The logs behind this route are synthetic.",
        f"Times are in {zone}. Roads: {roads_credit}.",
    )
    gpx = Element("gpx", xmlns=_NAMESPACE, version="1.1", creator="Nightcharge")
    _add_texts(SubElement(gpx, "metadata"), name=title, desc=" ".join(n for n in notes if n))
    # Some apps import only waypoints, and others only routes.
    calls = [call for call in sheet.calls_ahead if call.kind != "missed"]
    for call in calls:
        # The depot is listed once.
        if call.kind != "return" or calls[0].kind != "start":
            _add_call(gpx, "wpt", call, zone)
    route = SubElement(gpx, "rte")
    _add_texts(route, name=title)
    for call in calls:
        _add_call(route, "rtept", call, zone)
    legs = [leg for leg in sheet.route["legs"] if leg["arrive_at"] >= calls[0].at]
    if roads := [json.loads(leg["geometry"]) for leg in legs if leg["geometry"]]:
        track = SubElement(gpx, "trk")
        _add_texts(track, name=title)
        for road in roads:
            segment = SubElement(track, "trkseg")
            for lon, lat in road["coordinates"]:
                _add_point(segment, "trkpt", lat, lon)
    indent(gpx, space="")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(gpx, encoding="unicode")


def _add_call(parent: Element, tag: str, call: Call, zone: str) -> None:
    row = call.row
    at = clock(call.at, zone)
    if call.kind == "stop":
        name = f"{row['sequence']}. {call.name}" + (f", {call.site['site']}" if call.site else "")
        task = (
            f"Arrive {at}. Deliver {row['energy_kwh']:.1f} kWh from {clock(row['start_at'], zone)} "
            f"to {clock(row['end_at'], zone)}. Needed by {clock(row['window_end_at'], zone)}."
        )
    elif call.kind == "recharge":
        name = f"Recharge at {call.name}"
        task = f"Arrive {at}. Recharge to full, until {clock(row['end_at'], zone)}."
    else:
        name = f"{'Leave' if call.kind == 'start' else 'Back at'} {call.name}"
        task = f"{at}."
    closes = f"The site closes at {clock(call.closes_at, zone)}." if call.closes_at else None
    note = call.site["note"] if call.site else None
    breaks = (
        f"Break from {clock(rest['start_at'], zone)} to {clock(rest['end_at'], zone)}. {where}."
        for rest, where, _ in call.breaks
    )
    said = (task, closes, *breaks, row.get("override"), *call.warnings, note)
    point = _add_point(parent, tag, call.lat, call.lon)
    _add_texts(
        point,
        name=name,
        desc=" ".join(filter(None, said)),
        type=call.kind,
    )


def _add_point(parent: Element, tag: str, lat: float, lon: float) -> Element:
    # The schema's longitudes stop short of 180.
    lon = (round(lon, 5) + 180) % 360 - 180
    return SubElement(parent, tag, lat=f"{lat:.5f}", lon=f"{lon:.5f}")


def _add_texts(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = _NOT_XML.sub("\ufffd", text)
