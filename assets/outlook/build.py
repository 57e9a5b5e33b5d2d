"""Following the batteries through the days ahead, with every truck out on every night."""

from itertools import count

import numpy as np
import polars as pl

from assets.base.settings.model import Settings
from assets.base.stage import NightRun, Outputs
from assets.batteries.rule import DUE, Battery
from assets.batteries.tables import BATTERIES
from assets.batteries.visits import Visits
from assets.forecast.ahead import fleet_kwh_by_night
from assets.forecast.expected import Expected
from assets.forecast.tables import WORK_FORECAST
from assets.learning.figures import Figures
from assets.learning.tables import LEARNED
from assets.outlook.tables import DAYS_AHEAD
from assets.results.tables import CLIENTS, EXCLUDED
from solver.model.places import Floats

# A smaller lack, as a share of a day's use, is within the error of these estimates.
_NOTABLE_SHARE = 0.03
# A plan that gives this share of what the trucks can give has them all busy.
_BUSY_SHARE = 0.8
_WORKS = 0.5


def days_ahead(run: NightRun, made: Outputs) -> pl.DataFrame:
    expected = Expected(made[WORK_FORECAST])
    if not expected.days or made[BATTERIES].is_empty():
        return DAYS_AHEAD.frame()
    totals = (
        made[WORK_FORECAST]
        .group_by("days_ahead", "work_date", "snowfall_cm")
        .agg(
            machines=pl.col("work_chance").sum(),
            use_kwh=(pl.col("work_chance") * pl.col("usual_kwh")).sum(),
        )
        .sort("days_ahead")
    )
    held_kwh = _held_kwh(made)
    rows = made[BATTERIES].filter(pl.col("equipment_id").is_in(list(held_kwh)), plug_kw=0)
    if rows.is_empty():
        return DAYS_AHEAD.frame(totals.to_dicts())
    names = rows["equipment_id"].to_list()
    batteries = [Battery(*row) for row in rows.select(Battery._fields).rows()]
    figures = Figures(made[LEARNED])
    visits = Visits(run.settings, run.night.region, figures)
    kinds = [truck.kind for truck in visits.trucks] or run.settings.fleet.types
    largest = max(kinds, key=lambda kind: kind.battery_kwh).name
    one = Visits(_owning_one(run.settings, largest), run.night.region, figures)
    fleet_kwh, truck_kwh = (
        np.array(fleet_kwh_by_night(trucks, batteries, expected.snow_days))
        for trucks in (visits, one)
    )
    planned_kwh = made[CLIENTS]["energy_kwh"].sum()
    is_missed = made[EXCLUDED].filter(need=DUE, reason="unserved").height > 0
    is_busy = is_missed or planned_kwh >= _BUSY_SHARE * fleet_kwh[0]
    days = _Days(
        np.array([battery.full_kwh for battery in batteries]),
        np.array([held_kwh[name] for name in names]),
        *(
            np.array([[day[column] for day in expected.days[name]] for name in names]).T
            for column in ("work_chance", "usual_kwh")
        ),
    )
    left_kwh = np.array([0.0, *fleet_kwh[1:]])
    # Tonight's lack is not for want of trucks if those on hand had time to spare.
    counts = np.array([is_busy, *[True] * (len(left_kwh) - 1)])
    notable_kwh = _NOTABLE_SHARE * totals["use_kwh"].to_numpy()

    def short_kwh(more: int) -> Floats:
        short = days.short_kwh(left_kwh + more * truck_kwh) * counts
        return np.where(short > notable_kwh, short, 0.0)

    more = [next(n for n in count() if not short_kwh(n)[day]) for day in range(len(left_kwh))]
    return DAYS_AHEAD.conform(
        totals.with_columns(
            fleet_kwh=pl.Series([float(planned_kwh), *fleet_kwh[1:]]),
            short_kwh=pl.Series(short_kwh(0)),
            more_trucks=pl.Series(more),
            vehicle_type=pl.lit(largest),
        )
    )


def shortage_sentence(days: pl.DataFrame) -> str | None:
    lines = [
        f"TOO FEW TRUCKS for {day['work_date']:%A %Y-%m-%d}"
        + (f", with {day['snowfall_cm']:.0f} cm of snow" if (day["snowfall_cm"] or 0) >= 1 else "")
        + f": machines would lack about {day['short_kwh']:,.0f} kWh. {day['more_trucks']} more "
        f"{day['vehicle_type']} truck(s) from tonight would do, by estimate."
        for day in days.filter(pl.col("more_trucks") > 0).to_dicts()
    ]
    return "\n".join(lines) or None


class _Days:
    """`chances` and `usual_kwh` are by day and machine."""

    def __init__(
        self, full_kwh: Floats, held_kwh: Floats, chances: Floats, usual_kwh: Floats
    ) -> None:
        self.full_kwh = full_kwh
        self.held_kwh = held_kwh
        self.use_kwh = np.minimum(usual_kwh, full_kwh) * np.where(chances >= _WORKS, 1, chances)
        self.needs_kwh = self.use_kwh * (chances >= _WORKS)

    def short_kwh(self, fleet_kwh: Floats) -> Floats:
        """Each night first serves the next day, and with what is left the days after in turn."""
        held_kwh = self.held_kwh
        short_kwh = []
        for day, night_kwh in enumerate(fleet_kwh):
            left_kwh = night_kwh
            for goal_kwh in np.cumsum(self.needs_kwh[day:], axis=0):
                wanted_kwh = np.maximum(np.minimum(goal_kwh, self.full_kwh) - held_kwh, 0)
                given_kwh = min(wanted_kwh.sum(), left_kwh)
                held_kwh = held_kwh + wanted_kwh * (given_kwh and given_kwh / wanted_kwh.sum())
                left_kwh -= given_kwh
            short_kwh.append(np.maximum(self.needs_kwh[day] - held_kwh, 0).sum())
            held_kwh = np.maximum(held_kwh - self.use_kwh[day], 0)
        return np.array(short_kwh).round(6)


def _held_kwh(made: Outputs) -> dict[str, float]:
    """On the first morning, for each machine that the trucks answer for."""
    charged = made[CLIENTS].select("client_id", pl.col("ready_kwh") + pl.col("energy_kwh"))
    waiting = made[EXCLUDED].filter(pl.col("reason").is_in(["enough_charge", "unserved"]))
    rows = [*charged.rows(), *waiting.select("equipment_id", "ready_kwh").rows()]
    return {name: kwh for name, kwh in rows if kwh is not None}


def _owning_one(settings: Settings, truck_type: str) -> Settings:
    unowned = settings.without_owned()
    fleet = unowned.fleet.model_copy(update={"owned": {truck_type: 1}, "max_vehicles": None})
    return unowned.model_copy(update={"fleet": fleet})
