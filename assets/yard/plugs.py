"""What each machine at a station's plug is to draw tonight."""

from collections.abc import Iterator, Mapping

import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.stage import NightRun, Outputs
from assets.base.start import Row
from assets.batteries.other_nights import of_other_nights
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY
from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.machines.habits import DAY
from assets.machines.machine import HOUR
from assets.yard.stations import Yard
from assets.yard.tables import YARD_NEEDS

_LEAST_KWH = 0.1


def plugged_machines(
    run: NightRun, made: Outputs, yards: Mapping[str, Yard], efficiency: float
) -> Iterator[Row]:
    """Their rows of `yard_needs`, without `short_kwh`."""
    if not any(yard.station.plug_kw for yard in yards.values()):
        return
    plugged = made[BATTERIES].filter(pl.col("plug_kw") > 0)
    batteries = {row["equipment_id"]: row for row in plugged.to_dicts()}
    waiting_kwh = _waiting_kwh(run, made, batteries, efficiency)
    machines = made[SET_ASIDE], made[CANDIDATES].rename({"client_id": "equipment_id"})
    known = ["plug_kwh", "lat", "window_start_at"]
    for row in (row for rows in machines for row in rows.drop_nulls(known).to_dicts()):
        name = row["equipment_id"]
        if name not in batteries or not (plug := _plug_at(run, yards, row)):
            continue
        plug_kw, depot_id = plug
        kw = min(plug_kw, batteries[name]["max_power_kw"] / efficiency)
        from_at = max(row["window_start_at"], run.start.at or run.horizon.start_at)
        due_at = min(row["window_end_at"], run.horizon.end_at)
        most_kwh = kw * ((due_at - from_at) / HOUR)
        own_kwh = min(row["plug_kwh"] / efficiency, most_kwh)
        waited_kwh = min(waiting_kwh[name] * yards[depot_id].has_tariff, most_kwh - own_kwh)
        if own_kwh + waited_kwh >= _LEAST_KWH:
            yield {
                "equipment_id": name,
                "depot_id": depot_id,
                "from_at": from_at,
                "due_at": due_at,
                "max_kw": kw,
                "opening_short_kwh": waited_kwh,
                "needed_kwh": own_kwh + waited_kwh,
            }


def _waiting_kwh(
    run: NightRun, made: Outputs, batteries: Mapping[str, Row], efficiency: float
) -> dict[str, float]:
    """The ledger credits a plug from the moment that a machine parks, but under a tariff it waits.

    So what was credited since the last cut-off is still to be drawn, unless last night's plan drew
    it or a reading shows that it is in the battery.
    """
    eve = of_other_nights(run, YARD_NEEDS.name).filter(plan_date=run.night.plan_date - DAY)
    drawn = eve.select("equipment_id", pl.col("needed_kwh") - pl.col("opening_short_kwh"))
    drawn_kwh = {name: kwh * efficiency for name, kwh in drawn.rows()}
    readings = made[CHARGE_HISTORY].filter("is_read").sort("held_at")
    read_kwh = dict(readings.select("equipment_id", "charge_kwh").rows())
    waiting_kwh = {}
    for name, row in batteries.items():
        room_kwh = row["battery_kwh"] * row["charge_limit_pct"] / 100 - row["opening_kwh"]
        kwh = row["plugged_kwh"] - drawn_kwh.get(name, room_kwh)
        known_kwh = read_kwh.get(name, 0.0) if row["charge_source"] == "reading" else 0.0
        waiting_kwh[name] = max(0.0, min(kwh, row["charge_kwh"] - known_kwh)) / efficiency
    return waiting_kwh


def _plug_at(run: NightRun, yards: Mapping[str, Yard], row: Row) -> tuple[float, str] | None:
    """The strongest within reach, as the ledger has it, and its station's id."""
    plugs = (
        (station.plug_kw, name)
        for name, station in ((name, yard.station) for name, yard in yards.items())
        if station.plug_kw
        and great_circle_mi(row["lat"], row["lon"], station.lat, station.lon)
        <= run.settings.logs.site_mi
    )
    return max(plugs, default=None)
