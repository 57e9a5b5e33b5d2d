"""Writing the demo's workspace: settings, equipment, weather, and a log file for each week."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from assets.base.workspace import Workspace
from assets.demo.geography import AREAS, Area
from assets.demo.pings import STORM_DAYS, ZONE, Loader, dirtied
from assets.demo.weather import weather_rows
from assets.weather.file import FILE_NAME as WEATHER_FILE
from nightcharge_common.files import replacing

LAST_DATE = date(2025, 2, 28)

_OPENING = "# The demo's settings. The manual's docs/settings.md explains every key.\n"
_CLOSING = """
[logs]
synthetic = true

[planning]
setup_min = 9
lead_min = 30
break_min = 30
break_after_h = 5
on_time_share = 0.9

# Assumptions, which the sessions in deliveries.csv would correct.
[charging]
efficiency = 0.9
taper_from_pct = 85

# Made up for the demo, after the pattern of California's rates for vehicles. No utility offers it.
[costs.tariff]
name = "Made-up rate for the demo"
usd_per_kwh = { "09:00" = 0.16, "14:00" = 0.19, "16:00" = 0.42, "21:00" = 0.19 }
demand_usd_per_kw = 2
fixed_usd_per_month = 100

[demand]
rule = "state_of_charge"

[scenarios.dear_diesel]
costs.fuel_usd_per_gal = 6.0

[scenarios.paper_day]
planning.horizon = "calendar_day"

# The paper's rules: a quarter of a battery, a calendar day, one depot, and no recharging,
# losses, taper, delays, breaks or tariff.
[scenarios.paper]
costs.tariff = false
demand.rule = "battery_share"
planning = { horizon = "calendar_day", setup_min = 0, break_min = 0, drive_spread = 0 }
charging = { efficiency = 1, taper_from_pct = 100, learn = false }
"""
# Weight in kg and power in kW of made-up diesel loaders.
_MODELS = (
    (5_200, 52),
    (6_400, 62),
    (14_500, 130),
    (15_800, 140),
    (19_500, 185),
    (20_500, 195),
    (24_000, 235),
)


class Demo(NamedTuple):
    first_date: date
    last_date: date


def write_demo(workspace: Workspace, *, seed: int = 0, days: int = 28) -> Demo:
    """Every loader works on the last day, and one in three reports its charge."""
    random = Random(seed)
    loaders = [
        Loader(
            f"{area.prefix}-{number:02}",
            area,
            Random(random.getrandbits(64)),
            is_at_depot=number > area.loaders - area.depot_loaders,
            runtime_h=random.uniform(6, 9) if number % 3 == 1 else None,
        )
        for area in AREAS
        for number in range(1, area.loaders + 1)
    ]
    with replacing(workspace.settings_file) as draft:
        paper = (f"regions.{area.name}.stations = {_stations(area, {})}" for area in AREAS)
        text = _OPENING + "".join(map(_region, AREAS)) + _CLOSING + "".join(paper)
        draft.write_text(text, encoding="utf-8")
    duties = ("light", "medium", "medium", "heavy")
    listed = [(loader.name, *random.choice(_MODELS), random.choice(duties)) for loader in loaders]
    _write_csv(
        workspace.equipment_file,
        ("equipment_id", "operating_weight_kg", "engine_power_kw", "duty_cycle"),
        listed,
    )
    dates = [LAST_DATE - timedelta(days=before) for before in reversed(range(days))]
    _write_csv(
        workspace.root / WEATHER_FILE,
        ("region", "time", "temperature_c", "snowfall_cm"),
        weather_rows(dates[0], LAST_DATE),
    )
    for week in (dates[start : start + 7] for start in range(0, days, 7)):
        pings = [
            ping
            for day in week
            for loader in loaders
            for ping in loader.day(day, is_storm=day.day in STORM_DAYS, must_work=day == LAST_DATE)
        ]
        rows = (
            (
                p.equipment_id,
                p.at.astimezone(ZONE).isoformat(),
                p.lat,
                p.lon,
                int(p.ignition),
                p.soc_pct,
            )
            for p in dirtied(pings, random)
        )
        _write_csv(
            workspace.inbox / f"synthetic_pings_{week[0]}.csv",
            ("equipment_id", "timestamp", "lat", "lon", "ignition", "soc_pct"),
            rows,
        )
    return Demo(dates[0], dates[-1])


def _stations(area: Area, facilities: Mapping[str, str]) -> str:
    lines = []
    for index, (name, (lat, lon)) in enumerate(area.stations.items()):
        keys = f'name = "{name}", lat = {lat}, lon = {lon}, size = {10 if index else 40}'
        lines.append(f"  {{ {', '.join(filter(None, (keys, facilities.get(name))))} }},\n")
    return f"[\n{''.join(lines)}]\n"


def _region(area: Area) -> str:
    corridors = (
        f'  {{ name = "{name}", points = {json.dumps(points)} }},\n'
        for name, points in area.highways.items()
    )
    return (
        f'\n[[regions]]\nname = "{area.name}"\ntimezone = "{ZONE.key}"\n'
        f"stations = {_stations(area, area.facilities)}corridors = [\n{''.join(corridors)}]\n"
    )


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
