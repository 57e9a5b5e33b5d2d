"""Rendering a template into one HTML file that needs no network."""

import base64
import gzip
from datetime import datetime
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import jinja2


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
def _packed_plotly() -> str:
    """Packed, it makes a report 2 MB rather than 5. Plotly's Python side is not needed."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    script = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    return base64.b64encode(gzip.compress(script.read_bytes(), 4, mtime=0)).decode()


@cache
def _environment() -> jinja2.Environment:
    folder = files("assets.reports") / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "duration": _duration, "clock": clock}
    environment.filters["time_until"] = _time_until
    environment.globals["packed_plotly"] = _packed_plotly
    return environment
