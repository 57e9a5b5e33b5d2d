"""A plan's charts: trucks' timelines, clients' windows, and costs."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from assets.reports.charts import ALERT, RECHARGE, Figure, figure, label, rows_axis
from assets.reports.page import clock
from assets.reports.plan_view import PlanView, Row, halts_of

COST_NAMES = {
    "capex_usd": "Capital",
    "travel_labor_usd": "Driving labour",
    "service_labor_usd": "Charging labour",
    "waiting_usd": "Waiting",
    "fuel_usd": "Fuel",
    "opex_usd": "Upkeep",
    "lateness_usd": "Lateness",
    "energy_usd": "Electricity",
}
# As many as fit a printed page.
_WINDOWS_PER_CHART = 50

Bar = tuple[int, datetime, datetime, str]
"""Row, start, end, and what it is about."""


def truck_timeline(view: PlanView) -> Figure:
    first_at = min(route["depart_at"] for route in view.routes) - timedelta(minutes=30)
    last_at = max(route["return_at"] for route in view.routes) + timedelta(minutes=30)
    routes = list(enumerate(view.routes))

    def visits(start: str, end: str) -> list[Bar]:
        return [
            (row, v[start], v[end], v["client_id"])
            for row, route in routes
            for v in route["visits"]
        ]

    depot = [
        (row, *span, r["depot_name"])
        for row, r in routes
        for span in ((first_at, r["depart_at"]), (r["return_at"], last_at))
        if span[0] == first_at or not r.get("is_lost")
    ]
    stations = {depot["depot_id"]: depot["name"] for depot in view.depots}
    halts = [(row, halt) for row, r in routes for halt in halts_of(r, view.waypoints)]
    stations |= {halt["place_id"]: halt["missed_id"] for _, halt in halts if halt["missed_id"]}

    def halted(*, is_missed: bool) -> list[Bar]:
        return [
            (row, halt["arrive_at"], halt["end_at"], halt["missed_id"] or "")
            for row, halt in halts
            if bool(halt["missed_id"]) == is_missed
        ]

    drives = [
        (row, leg["depart_at"], leg["arrive_at"], f"to {stations.get(leg['to_id'], leg['to_id'])}")
        for row, r in routes
        for leg in r["legs"]
    ]
    traces = [
        _bars(view, "At depot", "#e3e7ec", depot),
        _bars(view, "Driving", "#3d5a80", drives),
        _bars(
            view, "Waiting", "#f2b134", visits("arrive_at", "start_at") + halted(is_missed=False)
        ),
        _bars(view, "Charging", "#2f9e6b", visits("start_at", "end_at")),
    ]
    if refills := [
        (row, refill["start_at"], refill["end_at"], f"at {refill['depot_name']}")
        for row, r in routes
        for refill in r["recharges"]
    ]:
        traces.append(_bars(view, "Recharging", RECHARGE, refills))
    if misses := halted(is_missed=True):
        traces.append(_bars(view, "Missed", ALERT, misses))
    if breaks := [(row, b["start_at"], b["end_at"], "") for row, r in routes for b in r["breaks"]]:
        # Narrower, so that the wait or refill that it lies in still shows.
        traces.append(_bars(view, "Break", "#1d2733", breaks) | {"width": 0.3})
    names = [route["vehicle_id"] for route in view.routes]
    height_px = 80 + min(38, max(16, 700 / len(names))) * len(names)
    return figure(
        traces,
        height_px,
        barmode="overlay",
        xaxis=time_axis(view, first_at, last_at),
        yaxis=rows_axis(names),
    )


def client_windows(view: PlanView) -> list[Figure]:
    charts = math.ceil(len(view.visits) / _WINDOWS_PER_CHART)
    size = math.ceil(len(view.visits) / charts)
    return [
        _windows(view, view.visits[start : start + size])
        for start in range(0, len(view.visits), size)
    ]


def cost_bars(view: PlanView) -> Figure:
    usd = [view.costs[key] for key in COST_NAMES]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": usd,
        "y": list(range(len(usd))),
        "hoverinfo": "skip",
    }
    axis = {"title": {"text": "USD"}, "rangemode": "tozero"}
    layout = {
        "xaxis": axis,
        "yaxis": rows_axis(list(COST_NAMES.values())),
        "margin": {"l": 8, "r": 16, "t": 24, "b": 8},
    }
    return figure([bars | {"marker": {"color": "#3d5a80"}}], 290, **layout)


def _windows(view: PlanView, visits: Sequence[Row]) -> Figure:
    def spans(start: str, end: str) -> list[Bar]:
        return [(row, v[start], v[end], v["client_id"]) for row, v in enumerate(visits)]

    traces = [_bars(view, "Free to charge", "#d9e4ef", spans("window_start_at", "window_end_at"))]
    for truck, colour in {v["vehicle_id"]: v["colour"] for v in visits}.items():
        own = [bar for bar in spans("start_at", "end_at") if visits[bar[0]]["vehicle_id"] == truck]
        traces.append(_bars(view, truck, colour, own, outline=colour))
    if late := [
        bar for bar in spans("window_end_at", "end_at") if bar[2] - bar[1] > timedelta(seconds=30)
    ]:
        traces.append(_bars(view, "Late", ALERT, late, outline=ALERT) | {"width": 0.25})
    first_at = min(v["window_start_at"] for v in view.visits)
    last_at = max(max(v["window_end_at"], v["end_at"]) for v in view.visits)
    rows = rows_axis([v["client_id"] for v in visits]) | {"tickfont": {"size": 11}}
    return figure(
        traces,
        90 + 16 * len(visits),
        barmode="overlay",
        xaxis=time_axis(view, first_at, last_at),
        yaxis=rows,
    )


def _bars(
    view: PlanView, name: str, colour: str, bars: Iterable[Bar], outline: str = "white"
) -> Figure:
    shown = [bar for bar in bars if bar[2] > bar[1]]
    zone = view.run["timezone"]
    return {
        "type": "bar",
        "orientation": "h",
        "name": label(name),
        "width": 0.7,
        "y": [row for row, *_ in shown],
        "base": [view.hours(start) for _, start, _, _ in shown],
        "x": [view.hours(end) - view.hours(start) for _, start, end, _ in shown],
        "hovertext": [
            f"{label(name)} {label(what)}<br>{clock(a, zone)} to {clock(b, zone)}"
            for _, a, b, what in shown
        ],
        "hoverinfo": "text",
        "marker": {"color": colour, "line": {"color": outline, "width": 0.6}},
    }


def time_axis(view: PlanView, first_at: datetime, last_at: datetime) -> Figure:
    """Elapsed hours under clock labels, so that bars keep their length when the clocks change."""
    first_h = view.hours(first_at)
    last_h = view.hours(last_at)
    start_at = view.run["horizon_start_at"]
    step_h = next((step for step in (0.5, 1, 2) if (last_h - first_h) / step <= 13), 3)
    ticks_h = [n * step_h for n in range(math.ceil(first_h / step_h), int(last_h / step_h) + 1)]
    clocks = [clock(start_at + timedelta(hours=h), view.run["timezone"], "%H:%M") for h in ticks_h]
    ticks = {"tickvals": ticks_h, "ticktext": clocks, "tickfont": {"size": 11}}
    return ticks | {"range": [first_h - 0.05, last_h + 0.05]}
