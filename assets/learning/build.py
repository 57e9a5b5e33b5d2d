"""The table `learned`, from the settings and the sessions in view."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.start import Row
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.nights import in_natural_order
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.deliveries.outcomes import LEFT
from assets.learning.charges import curve_rows
from assets.learning.curve import Curve, span_pct
from assets.learning.drives import drive_rows, gaps_of
from assets.learning.figures import FULL_STOP_SHARE, learned_rows
from assets.learning.fitting import agreeing
from assets.learning.tables import LEARNED
from assets.learning.weather import hours_from, with_weather
from assets.machines.electric import electric_equivalent
from assets.machines.roster import read_roster

# In smaller sessions, rounding and the handshake outweigh what is to be learned.
_LEAST_KWH = 5
_LEAST_MIN = 5
# Two meters never agree more closely than this.
_METER_SD = 0.01
# Most of a night's work is done in so many hours from its cut-off.
_BUSY_H = 13
_MIDWAY = pl.col("start_at") + (pl.col("end_at") - pl.col("start_at")) / 2
_LEGS = {
    "night_date": pl.Date(),
    "vehicle_id": pl.String(),
    "sequence": pl.Int32(),
    "depart_at": pl.Datetime("us", "UTC"),
    "road_h": pl.Float64(),
    "window_start_at": pl.Datetime("us", "UTC"),
}


def learn(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    activity: pl.DataFrame,
    deliveries: pl.DataFrame,
    weather: pl.DataFrame,
) -> pl.DataFrame:
    """Only earlier nights count, so a replan has the figures of the plan that it replaces."""
    charging = settings.charging
    sure = deliveries.filter(
        pl.col("doubt").is_null() & charging.learn, pl.col("night_date") < night.plan_date
    )
    timed = sure.filter("is_timed", pl.col("end_at").is_not_null())
    driven = timed.filter(night_region=night.region)
    assumed = Curve(1.0, charging.taper_from_pct, charging.taper_to_share)
    charges = with_weather(_charges(workspace, settings, night, activity, timed), _MIDWAY, weather)
    gaps = gaps_of(driven, _legs(workspace, settings, night, driven))
    rows = (
        *_efficiency_rows(sure, charging.efficiency),
        *curve_rows(charges, assumed),
        *drive_rows(with_weather(gaps, pl.col("left_at"), weather), settings.planning),
        *_tonights_rows(settings, night, weather),
        *short_rows(sure.filter(night_region=night.region)),
    )
    return in_natural_order(LEARNED, LEARNED.frame(rows))


def _tonights_rows(settings: Settings, night: Night, weather: pl.DataFrame) -> Iterator[Row]:
    """The mean weather of the hours in which most trucks are out, if it is known."""
    hours = hours_from(settings.horizon(night).start_at, _BUSY_H, weather)
    for name in ("cold_c", "snow_share"):
        if (mean := hours[name].mean()) is not None:
            yield {"figure": f"tonight_{name}", "value": mean, "sessions": 0, "left_out": 0}


def _efficiency_rows(sessions: pl.DataFrame, assumed: float) -> Iterator[Row]:
    metered = sessions.filter(pl.col("truck_kwh") >= _LEAST_KWH, pl.col("energy_kwh") > 0)
    given_kwh = metered["energy_kwh"].to_numpy()
    drawn_kwh = metered["truck_kwh"].to_numpy()
    shares = given_kwh / drawn_kwh
    # A column in the wrong unit agrees with itself, but no charger loses half or makes energy.
    kept = (shares >= 0.5) & (shares <= 1 + 2 * _METER_SD)
    kept[kept] = agreeing(shares[kept], _METER_SD)
    found = min(given_kwh[kept].sum() / drawn_kwh[kept].sum(), 1) if kept.any() else assumed
    return learned_rows({"efficiency": assumed}, {"efficiency": found}, kept)


def short_rows(sessions: pl.DataFrame) -> Iterator[Row]:
    """A machine's first night corrects a guess at its charge, and one that left is simulated."""
    is_later = pl.col("night_date") > pl.col("night_date").min().over("equipment_id")
    counted = sessions.drop_nulls("planned_kwh").filter(
        is_later, pl.col("outcome").ne_missing(LEFT)
    )
    stops = counted.group_by("night_date", "vehicle_id", "sequence")
    given = stops.agg(share=pl.col("energy_kwh").sum() / pl.col("planned_kwh").first())
    is_short = given["share"].to_numpy() < FULL_STOP_SHARE
    found = {"short_share": is_short.sum() / max(len(is_short), 1)}
    return learned_rows({"short_share": 0.0}, found, np.ones_like(is_short))


def _charges(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    activity: pl.DataFrame,
    sessions: pl.DataFrame,
) -> pl.DataFrame:
    """The sessions with their `hours`, their machine's battery and the fields of a `Charge`."""
    minutes = (pl.col("end_at") - pl.col("start_at")).dt.total_seconds() / 60
    sessions = sessions.drop_nulls("equipment_id").with_columns(hours=minutes / 60)
    sessions = sessions.filter(minutes >= _LEAST_MIN, pl.col("energy_kwh") >= _LEAST_KWH)
    listings = read_roster(workspace, settings, night, activity).listings if len(sessions) else {}
    machines = [
        electric_equivalent(listings.get(name), settings.equipment)
        for name in sessions["equipment_id"]
    ]
    battery_kwh = np.array([machine.battery_kwh for machine in machines], dtype=float)
    energy_kwh, start_pct, end_pct, hours = (
        sessions[name].to_numpy()
        for name in ("energy_kwh", "start_soc_pct", "end_soc_pct", "hours")
    )
    held_kwh = np.where(
        np.isnan(start_pct), battery_kwh * end_pct / 100 - energy_kwh, battery_kwh * start_pct / 100
    )
    from_pct, to_pct = span_pct(energy_kwh, battery_kwh, held_kwh)
    # With no planned stop the truck is unknown, so it is the weakest that could have been so fast.
    powers_kw = np.append(sorted(truck.power_kw for truck in settings.fleet.types), np.inf)
    weakest_kw = powers_kw[np.searchsorted(powers_kw, 0.95 * energy_kwh / hours)]
    return sessions.with_columns(
        battery_kwh=battery_kwh,
        max_power_kw=np.array([machine.max_power_kw for machine in machines], dtype=float),
        start_pct=pl.col("start_soc_pct").fill_null(pl.Series(from_pct)),
        end_pct=pl.col("end_soc_pct").fill_null(pl.Series(to_pct)),
        truck_kw=pl.col("truck_power_kw").fill_null(pl.Series(weakest_kw)),
    )


def _legs(
    workspace: Workspace, settings: Settings, night: Night, sessions: pl.DataFrame
) -> pl.DataFrame:
    """Another provider's times say nothing of this one's."""
    if sessions.is_empty():
        return pl.DataFrame(schema=_LEGS)
    wanted = {
        "region": night.region,
        "first_date": sessions["night_date"].min(),
        "provider": settings.roads.provider,
    }
    with open_warehouse(workspace) as warehouse:
        return query(warehouse, statement("learning/legs"), wanted).cast(pl.Schema(_LEGS))
