"""The report's account of each station's power: its load against its price, and when to plug in."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

from assets.base.warehouse.queries import Connection
from assets.reports.charts import ALERT, INK, RECHARGE, Figure, figure
from assets.reports.plan_view import PlanView, Row, grouped, night_rows
from assets.reports.timelines import time_axis
from assets.yard.tables import ENERGY_PRICES, YARD_LOAD, YARD_NEEDS, YARDS

# A managed charger may pause. The plug stays in through a pause that is shorter than this.
_PAUSE = timedelta(minutes=30)


def read_power(results: Connection, view: PlanView) -> list[Row]:
    """The rows of `yards` at which something is drawn or needed, with what the page shows."""
    load, prices, needs = (
        grouped(night_rows(results, table, view.night), "depot_id")
        for table in (YARD_LOAD, ENERGY_PRICES, YARD_NEEDS)
    )
    return [
        yard
        | {
            "chart": _chart(view, yard, load[name], prices[name]),
            "sessions": _sessions(view, load[name]),
            "short": [need for need in needs[name] if need["short_kwh"] and need["due_at"]],
        }
        for yard in night_rows(results, YARDS, view.night)
        if load[name := yard["depot_id"]] or needs[name]
    ]


def _sessions(view: PlanView, load: Sequence[Row]) -> list[Row]:
    """Each time that a truck or a machine is plugged in. `kw` is the most that it draws."""
    sessions = []
    latest = dict[tuple[str | None, str | None], Row]()
    for row in load:
        who = row["vehicle_id"], row["equipment_id"]
        is_on_the_way = any(
            r["vehicle_id"] == row["vehicle_id"] and r["start_at"] <= row["start_at"] < r["end_at"]
            for r in view.recharges
        )
        last = latest.get(who)
        if last and last["is_on_the_way"] == is_on_the_way and _is_soon_after(last, row):
            sums = {key: last[key] + row[key] for key in ("energy_kwh", "energy_usd")}
            last |= sums | {"end_at": row["end_at"], "kw": max(last["kw"], row["kw"])}
        else:
            latest[who] = row | {"is_on_the_way": is_on_the_way}
            sessions.append(latest[who])
    return sessions


def _is_soon_after(first: Row, second: Row) -> bool:
    return bool(second["start_at"] - first["end_at"] < _PAUSE)


def _chart(view: PlanView, yard: Row, load: Sequence[Row], prices: Sequence[Row]) -> Figure:
    ends_at = prices[0]["start_at"], prices[-1]["end_at"]
    cuts = sorted({*ends_at, *(row[end] for row in load for end in ("start_at", "end_at"))})
    spans = list(pairwise(cuts))
    steps_h = [view.hours(at) for span in spans for at in span]
    traces = []
    for name, key, colour in (
        ("Machines", "equipment_id", "#2f9e6b"),
        ("Trucks", "vehicle_id", RECHARGE),
    ):
        if own := [row for row in load if row[key] is not None]:
            kw = [sum(r["kw"] for r in own if r["start_at"] <= at < r["end_at"]) for at, _ in spans]
            area = {"stackgroup": "load", "fillcolor": colour, "line": {"width": 0}}
            traces.append(_line(name, steps_h, [value for value in kw for _ in "ab"]) | area)
    if site_kw := yard["site_kw"]:
        limit = {"line": {"color": ALERT, "dash": "dot", "width": 1.5}}
        traces.append(_line("Limit", [steps_h[0], steps_h[-1]], [site_kw] * 2) | limit)
    price_h = [view.hours(price[end]) for price in prices for end in ("start_at", "end_at")]
    usd = [price["usd_per_kwh"] for price in prices for _ in "ab"]
    style = {"yaxis": "y2", "line": {"color": INK, "width": 2}}
    traces.append(_line("Price", price_h, usd) | style)
    price_axis = {"overlaying": "y", "side": "right", "showgrid": False, "fixedrange": True}
    # Room above the dearest price keeps its line off that of the limit.
    price_axis |= {"range": [min(0, *usd), 1.3 * max(0.01, *usd)], "tickmode": "auto"}
    return figure(
        traces,
        260,
        xaxis=time_axis(view, *ends_at),
        yaxis={"title": {"text": "kW"}, "rangemode": "tozero"},
        yaxis2=price_axis | {"title": {"text": "USD per kWh"}, "automargin": True},
    )


def _line(name: str, hours: Sequence[float], values: Sequence[float]) -> Figure:
    hover = {"hovertemplate": "%{y:,.3~f}"}
    return {"type": "scatter", "mode": "lines", "name": name, "x": hours, "y": values} | hover
