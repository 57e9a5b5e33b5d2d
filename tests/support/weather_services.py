"""Stand-ins for the National Weather Service and Open-Meteo, written from their documentation."""

import re
from datetime import UTC, datetime, time, timedelta
from urllib.parse import parse_qsl, urlsplit

from tests.support.telematics import as_json

HOUR = timedelta(hours=1)


class Nws:
    """Each layer is a list of (start, ISO 8601 duration, value)."""

    def __init__(self, updated_at, temperatures, snow_mm):
        self.grid = {
            "updateTime": updated_at.isoformat(),
            "temperature": self._layer("wmoUnit:degC", temperatures),
            "snowfallAmount": self._layer("wmoUnit:mm", snow_mm),
        }
        self.fault = None
        self.paths = []

    def __call__(self, path, headers, _):
        self.paths.append(path)
        if self.fault:
            return self.fault
        if not headers.get("User-Agent"):
            return as_json({"title": "Forbidden"}, 403)
        if re.fullmatch(r"/points/-?\d+(\.\d{1,4})?,-?\d+(\.\d{1,4})?", path):
            return as_json({"properties": {"forecastGridData": f"{self.url}/gridpoints/REV/28,94"}})
        if path == "/gridpoints/REV/28,94":
            return as_json({"properties": self.grid})
        return as_json({"title": "Not Found"}, 404)

    @staticmethod
    def _layer(unit, entries):
        values = [{"validTime": f"{at.isoformat()}/{span}", "value": v} for at, span, v in entries]
        return {"uom": unit, "values": values}


class OpenMeteo:
    """`snow_cm` is by the hour that ends then. Its archive is five days behind."""

    def __init__(self, now, snow_cm, offset_s=0):
        self.now = now
        self.snow_cm = snow_cm
        self.offset = timedelta(seconds=offset_s)
        self.fault = None
        self.queries = []

    def __call__(self, path, *_):
        url = urlsplit(path)
        asked = dict(parse_qsl(url.query))
        self.queries.append(asked)
        if self.fault:
            return self.fault
        today = datetime.combine((self.now + self.offset).date(), time(0))
        if url.path == "/v1/archive":
            first, last = (datetime.fromisoformat(asked[f"{end}_date"]) for end in ("start", "end"))
            is_allowed = first <= last <= today - timedelta(days=5)
        else:
            first = today - timedelta(days=int(asked.get("past_days", 0)))
            last = today + timedelta(days=int(asked.get("forecast_days", 7)) - 1)
            is_allowed = (today - first).days <= 92 and (last - today).days < 16
        if not is_allowed or not asked.keys() >= {"latitude", "longitude", "hourly"}:
            return as_json({"error": True, "reason": "Parameter is out of allowed range"}, 400)
        walls = [first + n * HOUR for n in range(24 * ((last - first).days + 1))]
        snow = [self.snow_cm.get(wall.replace(tzinfo=UTC) - self.offset, 0.0) for wall in walls]
        hourly = {
            "time": [f"{wall:%Y-%m-%dT%H:%M}" for wall in walls],
            "temperature_2m": [None if cm is None else -3.5 for cm in snow],
            "snowfall": snow,
        }
        units = {"time": "iso8601", "temperature_2m": "°C", "snowfall": "cm"}
        offset_s = int(self.offset.total_seconds())
        return as_json({"utc_offset_seconds": offset_s, "hourly_units": units, "hourly": hourly})
