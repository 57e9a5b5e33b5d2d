"""Each station that draws power, with its tariff and what other nights have drawn there."""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from assets.base.settings.regions import Station
from assets.base.stage import NightRun
from assets.batteries.other_nights import of_other_nights
from assets.roads.places import depots_by_id
from assets.tariffs.bill import Draw
from assets.tariffs.meter import Meter
from assets.tariffs.read import flat_tariff, station_tariff
from assets.yard.tables import YARD_LOAD


@dataclass(frozen=True)
class Yard:
    station: Station
    has_tariff: bool
    meter: Meter
    """With the earlier nights' draws."""
    later: list[Draw]
    """Those of later nights that are planned already. They bear on the bill, but not the plan."""


def lead_time(run: NightRun) -> timedelta:
    """No truck leaves so soon after a night begins, so last night's refills may last until then."""
    planning = run.settings.planning
    return timedelta(minutes=planning.lead_min if planning.overnight else 0)


def read_yards(run: NightRun, client_ids: pl.Series) -> dict[str, Yard]:
    """By id, the main depot first. With no tariff and no limit there is nothing to schedule."""
    if not (run.settings.costs.tariff or any(s.tariff or s.site_kw for s in run.region.stations)):
        return {}
    stations = depots_by_id(run.region, client_ids)
    for station in run.region.stations:
        if station.plug_kw and station not in stations.values():
            name = station.name.strip()
            while name in stations:
                name += "_"
            stations[name] = station
    load = of_other_nights(run, YARD_LOAD.name)
    is_earlier = pl.col("plan_date") < run.night.plan_date
    flat = flat_tariff(run.settings.costs.energy_usd_per_kwh)
    yards = {}
    for name, station in stations.items():
        tariff = station_tariff(run.workspace.root, run.settings, station)
        earlier, later = (
            [Draw(*row) for row in load.filter(when, depot_id=name).select(Draw._fields).rows()]
            for when in (is_earlier, ~is_earlier)
        )
        meter = Meter(tariff or flat, run.region.zone, station.site_kw, earlier)
        yards[name] = Yard(station, tariff is not None, meter, later)
    return yards
