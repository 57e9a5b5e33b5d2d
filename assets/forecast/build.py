"""A night's `work_forecast`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from assets.activity.tables import ACTIVITY
from assets.base.stage import NightRun, Outputs
from assets.base.start import Row
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.batteries.tables import BATTERIES
from assets.batteries.timeline import hours
from assets.batteries.workdays import workdays
from assets.deliveries.tables import DELIVERIES
from assets.forecast.expected import jobs_by_machine
from assets.forecast.past import Days, Logbook
from assets.forecast.patterns import Calm, Cold, Snow, Work, usual_start_h
from assets.forecast.schedule import Schedule
from assets.forecast.sky import Sky
from assets.forecast.tables import CALM, HABIT, JOB, JOBS, NO_JOB, SNOW, WORK_FORECAST
from assets.machines.electric import class_kwh_per_h, electric_equivalent
from assets.machines.habits import DAY, instant, wall
from assets.machines.machine import HOUR, Shift, machines_of
from assets.machines.roster import read_roster
from assets.machines.territory import home_region
from assets.weather.build import DAYS_AHEAD
from assets.weather.tables import WEATHER

# Older logs are read until this many snow days are known. More steadies the figures, follows a
# change of crews more slowly, and takes longer.
_SNOW_DAYS = 8
# A forecast of this share of a snow day's snow is planned for as one.
_FORECAST_SHARE = 0.5
# A forecast that missed this many times a snow day's snow is distrusted for so many days.
_MISSED_SHARE = 2
_DISTRUST_DAYS = 7


class Rates(NamedTuple):
    """The names are those of the table `batteries`. Without a ledger the hours are None."""

    battery_kwh: float
    kwh_per_h: float
    usual_day_h: float | None = None
    heavy_day_h: float | None = None


def forecast_work(run: NightRun, made: Outputs) -> pl.DataFrame:
    rates = _rates(run, made)
    return WORK_FORECAST.frame(_Forecaster(run, made, rates).rows() if rates else ())


def _rates(run: NightRun, made: Outputs) -> dict[str, Rates]:
    """Of the region's machines. A rule with no ledger has a forecast only with weather or jobs."""
    if made[BATTERIES].height or not (made[WEATHER].height or made[JOBS].height):
        rows = made[BATTERIES].select("equipment_id", *Rates._fields).rows()
        return {name: Rates(*row) for name, *row in rows}
    settings = run.settings
    roster = read_roster(run.workspace, settings, run.seen, made[ACTIVITY])
    electrics = {
        name: electric_equivalent(roster.listings.get(name), settings.equipment)
        for name, m in sorted(roster.machines.items())
        if m.site and home_region(settings, m.shared_site or m.site) == run.night.region
    }
    return {
        name: Rates(electric.battery_kwh, class_kwh_per_h(electric, settings.demand))
        for name, electric in electrics.items()
    }


class _Forecaster:
    def __init__(self, run: NightRun, made: Outputs, rates: Mapping[str, Rates]) -> None:
        settings = run.settings
        self.rates = rates
        self.zone = run.region.zone
        self.cutoff_at = run.horizon.start_at
        self.factor = settings.demand.heavy_day_factor
        self.sky = sky = Sky(made[WEATHER], hours(self.cutoff_at), settings.weather.snow_day_cm)
        pct_per_h = {name: 100 * r.kwh_per_h / r.battery_kwh for name, r in rates.items()}
        logbook = Logbook(run.workspace, settings, run.seen, pct_per_h)
        gauges = logbook.gauges(made[DELIVERIES]) if made[WEATHER].height else {}
        self.days = logbook.days(machines_of(made[ACTIVITY]), made[ACTIVITY], gauges)
        self.schedules = self._schedules(made[JOBS])
        fleet_h = defaultdict[int, float](float)
        for own in self.days.values():
            for day, worked in own.items():
                fleet_h[day] += worked.work_h if worked else 0.0
        sky.fit_to(fleet_h)
        self.snow_cm = [sky.snow_cm(day) for day in range(DAYS_AHEAD)]
        snow_days = set(filter(sky.is_snow_day, fleet_h))
        self.is_snow_season = bool(snow_days)
        self.is_distrusted = self.is_snow_season and self._missed_snow(run, snow_days)
        calm_days = {name: self._own(name, fleet_h.keys() - snow_days) for name in self.days}
        stormy = {name: self._own(name, snow_days) for name in self.days}
        if any(map(self._is_snowy, self.snow_cm)):
            older = sky.snow_days_before(-settings.planning.history_days)
            wanted = older[: max(_SNOW_DAYS - len(snow_days), 0)]
            for name, own in logbook.older_days(wanted).items():
                stormy[name] = own | stormy.get(name, {})
        self.calm = Calm(calm_days, self.factor)
        self.cold = Cold(self.days, sky)
        calm_h = {name: self.calm.work(name, 0, self._habit(name)).usual_h for name in rates}
        self.snow = Snow({n: d for n, d in stormy.items() if not self._is_booked(n)}, sky, calm_h)

    def rows(self) -> Iterator[Row]:
        for name, rates in self.rates.items():
            habit = self._habit(name)
            standby_h = self.snow.standby_h(name) if self.is_snow_season else 0.0
            for day, snow_cm in enumerate(self.snow_cm):
                kind, work = self._work(name, day, habit)
                begins = wall(self.cutoff_at, self.zone) + day * DAY
                start_at = instant(begins + (work.start_h or 0) * HOUR, self.zone)
                start_h = hours(start_at)
                degrees_c = self.sky.temperature_c(start_h, start_h + work.usual_h)
                factor = self.cold.factor(name, degrees_c)
                cold = ""
                if abs(factor - 1) >= 0.015:
                    cold = f" At {degrees_c:.0f} °C it uses {abs(factor - 1):.0%} "
                    cold += "more than lately." if factor > 1 else "less than lately."
                kwh_per_h = rates.kwh_per_h * factor
                yield {
                    "equipment_id": name,
                    "days_ahead": day + 1,
                    "work_date": (begins + DAY / 2).date(),
                    "snowfall_cm": snow_cm,
                    "kind": kind,
                    "work_chance": work.chance,
                    "start_at": None if work.start_h is None else start_at,
                    "usual_h": work.usual_h,
                    "heavy_h": work.heavy_h,
                    "kwh_per_h": kwh_per_h,
                    "usual_kwh": work.usual_h * kwh_per_h,
                    "heavy_kwh": work.heavy_h * kwh_per_h,
                    "standby_kwh": (kind == CALM) * standby_h * kwh_per_h,
                    "basis": work.basis + cold,
                }

    def _work(self, name: str, day: int, habit: Work) -> tuple[str, Work]:
        snow_cm = self.snow_cm[day]
        work = self.calm.work(name, day, habit)
        kind = HABIT if work is habit else CALM
        if snow_cm is None:
            kind = HABIT
            work = habit._replace(chance=work.chance, basis=f"No forecast of snow. {habit.basis}")
        elif self.is_distrusted and not self._is_snowy(snow_cm):
            kind = HABIT
            basis = f"The forecast missed the last snow, so it may miss more. {habit.basis}"
            work = habit._replace(chance=work.chance, basis=basis)
        elif self._is_snowy(snow_cm):
            kind = SNOW
            work = self.snow.work(name, max(snow_cm, self.sky.snow_day_cm), work)
        if schedule := self.schedules.get(name):
            if booked := schedule.work(day, work):
                return JOB, booked
            if schedule.is_only_work:
                return NO_JOB, schedule.day_off(habit)
        return kind, work

    def _habit(self, name: str) -> Work:
        """As the ledger has it, from all its days alike."""
        own = self.days.get(name, {})
        work_h = {-1 - day: w.work_h for day, w in own.items() if w}
        usual_h, heavy_h, chance = workdays(work_h, len(own), 0.0, self.factor)
        rates = self.rates[name]
        return Work(
            chance,
            usual_start_h(own.values()),
            rates.usual_day_h or usual_h,
            rates.heavy_day_h or heavy_h,
            f"It worked on {len(work_h)} of its last {len(own)} days.",
        )

    def _missed_snow(self, run: NightRun, snow_days: set[int]) -> bool:
        """Whether the plan for the last day of much snow was made with a forecast of none."""
        key = {"region": run.night.region, "plan_date": run.night.plan_date, "days": _DISTRUST_DAYS}
        with open_warehouse(run.workspace) as warehouse:
            told_cm = dict(query(warehouse, statement("forecast/snow_foretold"), key).rows())
        much_cm = _MISSED_SHARE * self.sky.snow_day_cm
        last = max((d for d in snow_days if (self.sky.snow_cm(d) or 0) >= much_cm), default=0)
        return -last in told_cm and not self._is_snowy(told_cm[-last])

    def _schedules(self, jobs: pl.DataFrame) -> dict[str, Schedule]:
        if jobs.is_empty():
            return {}
        kept = Shift(min(jobs["start_at"]), max(jobs["end_at"]))
        return {
            name: Schedule(own, self.days.get(name, {}), kept, self.cutoff_at, self.zone)
            for name, own in jobs_by_machine(jobs).items()
        }

    def _own(self, name: str, wanted: set[int]) -> Days:
        """Those of its days, without any that a job explains."""
        booked = self.schedules[name].job_days if name in self.schedules else set()
        return {d: w for d, w in self.days[name].items() if d in wanted and d not in booked}

    def _is_booked(self, name: str) -> bool:
        return name in self.schedules and self.schedules[name].is_only_work

    def _is_snowy(self, snow_cm: float | None) -> bool:
        return (snow_cm or 0.0) >= _FORECAST_SHARE * self.sky.snow_day_cm
