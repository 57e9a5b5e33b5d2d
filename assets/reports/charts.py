"""What Plotly figures share. A figure is a plain dictionary."""

import html
from typing import Any

Figure = dict[str, Any]

INK = "#1d2733"
FAINT = "#66727f"
GRID = "#e3e7ec"
ALERT = "#c92a2a"
RECHARGE = "#8a4fd3"


def label(text: object) -> str:
    """Plotly reads tags and templates in text, so users' text is escaped for both."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def shortened(name: str) -> str:
    return name if len(name) <= 28 else name[:27] + "…"


def figure(traces: list[Figure], height_px: float, **layout: Any) -> Figure:
    axis = {"gridcolor": GRID, "zeroline": False, "automargin": True, "fixedrange": True}
    return {
        "data": traces,
        "layout": {
            "height": round(height_px),
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "margin": {"l": 8, "r": 16, "t": 34, "b": 8},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1,
                "yanchor": "bottom",
                "traceorder": "normal",
                "itemsizing": "constant",
            },
            "hovermode": "closest",
            **layout,
            **{name: axis | layout.get(name, {}) for name in ("xaxis", "yaxis")},
        },
    }


def rows_axis(names: list[str]) -> Figure:
    """Numbered rows, first on top, so that names never merge or turn into numbers."""
    shown = [label(shortened(name)) for name in names]
    ticks = {"tickvals": list(range(len(names))), "ticktext": shown}
    return ticks | {"range": [len(names) - 0.4, -0.6], "showgrid": False, "ticklabelstandoff": 6}
