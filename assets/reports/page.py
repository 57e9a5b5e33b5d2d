"""Rendering a template into one HTML file that needs no network."""

from datetime import datetime
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import jinja2

from assets.reports.cached import compiled_templates, packed_plotly
from assets.results.reasons import in_words


def render(template: str, **values: Any) -> str:
    return _environment().get_template(f"{template}.html.j2").render(values)


def clock(instant: datetime, timezone: str, pattern: str = "%a %H:%M") -> str:
    """Local time. In the hour that repeats, the zone's name says which pass it is."""
    local = instant.astimezone(ZoneInfo(timezone))
    is_repeated = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
    return local.strftime(pattern + " %Z" * is_repeated)


def _number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:,.{decimals}f}"


def _duration(hours: float) -> str:
    whole_h, minutes = divmod(round(hours * 60), 60)
    return f"{whole_h}:{minutes:02}"


def _time_until(start: datetime, end: datetime) -> str:
    """Counted in the clock's whole minutes, so that it agrees with the two times as printed."""
    whole_h, minutes = divmod(int(end.timestamp() // 60 - start.timestamp() // 60), 60)
    if whole_h:
        return f"{whole_h} h {minutes:02} min"
    return f"{minutes} min" if minutes else "under 1 min"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("assets.reports"),
        bytecode_cache=compiled_templates(),
        auto_reload=False,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "duration": _duration, "clock": clock}
    environment.filters |= {"time_until": _time_until, "in_words": in_words}
    environment.globals["packed_plotly"] = packed_plotly
    return environment
