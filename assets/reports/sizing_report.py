"""The report of a sizing."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from assets.base.night import Night
from assets.base.tables import Table
from assets.reports.charts import ALERT, FAINT, Figure, figure, label
from assets.reports.page import render
from assets.roads.credit import credit
from assets.sizing.tables import SIZING, SIZING_CANDIDATES, SIZING_FLEET, SIZING_NIGHTS

RULE_NAMES = {"chosen": "Chosen", "peak": "Peak-day rule", "typical": "Typical-day rule"}
WORST_NIGHTS = 5

_MARKS = {
    "chosen": ("star", "#17865a", 18),
    "peak": ("diamond-open", "#d1560f", 20),
    "typical": ("square-open", "#9b3fae", 20),
}


def worst_nights(nights: pl.DataFrame) -> list[dict[str, Any]]:
    return nights.sort("unserved", "total_usd", descending=True).head(WORST_NIGHTS).to_dicts()


def sizing_document(
    period: Night, tables: Mapping[Table, pl.DataFrame], *, is_synthetic: bool
) -> str:
    summary, candidates = tables[SIZING].row(0, named=True), tables[SIZING_CANDIDATES].to_dicts()
    frontier = sorted(
        (row for row in candidates if row["on_frontier"]), key=lambda row: row["coverage"]
    )
    by_rule = {rule: row for rule in RULE_NAMES for row in candidates if rule in row["rules"]}
    return render(
        "sizing",
        period=period,
        summary=summary,
        fleet=tables[SIZING_FLEET].to_dicts(),
        frontier=frontier,
        by_rule={RULE_NAMES[rule]: row for rule, row in by_rule.items()},
        worst=worst_nights(tables[SIZING_NIGHTS]),
        roads=credit(summary["road_source"].split("+")),
        is_synthetic=is_synthetic,
        charts={
            "frontier": _frontier(frontier, by_rule),
            "nights": _nights(tables[SIZING_NIGHTS], summary),
        },
    )


def _frontier(
    frontier: Sequence[Mapping[str, Any]], by_rule: Mapping[str, Mapping[str, Any]]
) -> Figure:
    def points(name: str, rows: Sequence[Mapping[str, Any]]) -> Figure:
        return {
            "name": name,
            "x": [row["coverage"] for row in rows],
            "y": [row["annual_usd"] for row in rows],
            "hovertext": [
                f"{label(row['fleet'])}<br>{row['annual_usd']:,.0f} USD a year" for row in rows
            ],
            "hoverinfo": "text",
            "mode": "markers",
        }

    line = {"mode": "lines+markers", "line": {"shape": "vh", "color": "#3d5a80"}}
    traces = [points("Cheapest found", frontier) | line]
    for rule, row in by_rule.items():
        marker = dict(zip(("symbol", "color", "size"), _MARKS[rule], strict=True))
        traces.append(
            points(RULE_NAMES[rule], [row])
            | {"marker": marker | {"line": {"width": 2 * (rule != "chosen")}}}
        )
    x_axis = {"title": {"text": "Nights fully served"}, "tickformat": ".0%"}
    return figure(
        traces,
        380,
        xaxis=x_axis,
        yaxis={"title": {"text": "USD a year", "standoff": 12}, "tickformat": ",.0f"},
    )


def _nights(nights: pl.DataFrame, summary: Mapping[str, Any]) -> Figure:
    dates = [str(day) for day in nights["night_date"]]
    colours = [ALERT if count else "#3d5a80" for count in nights["unserved"]]
    traces: list[Figure] = [
        {
            "type": "bar",
            "name": "Capital",
            "x": dates,
            "y": nights["capex_usd"].to_list(),
            "marker": {"color": "#c3ced9"},
        },
        {
            "type": "bar",
            "name": "Running",
            "x": dates,
            "y": nights["running_usd"].to_list(),
            "marker": {"color": colours},
        },
    ]
    for name, key, dash in (
        ("Median", "median_night_usd", "dash"),
        ("90th percentile", "p90_night_usd", "dot"),
    ):
        level = {"x": [dates[0], dates[-1]], "y": [summary[key]] * 2, "mode": "lines"}
        traces.append(level | {"name": name, "line": {"dash": dash, "color": FAINT}})
    y_axis = {"title": {"text": "USD", "standoff": 12}, "tickformat": ",.0f"}
    return figure(
        traces, 320, barmode="stack", xaxis={"tickformat": "%d %b", "type": "date"}, yaxis=y_axis
    )
