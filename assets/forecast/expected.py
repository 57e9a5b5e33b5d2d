"""The forecast and the jobs, as later stages use them."""

from collections import defaultdict
from datetime import datetime

import polars as pl

from assets.base.start import Row
from assets.batteries.rule import Battery
from assets.forecast.jobs import Job
from assets.forecast.tables import HABIT, JOBS, SNOW, WORK_FORECAST

# A machine that is less likely to work than this is not due, and is charged only if that pays.
_LIKELY = 0.25


class Expected:
    def __init__(self, forecast: pl.DataFrame | None = None, jobs: pl.DataFrame | None = None):
        forecast = WORK_FORECAST.frame() if forecast is None else forecast
        self.jobs = jobs_by_machine(JOBS.frame() if jobs is None else jobs)
        self.days = defaultdict[str, list[Row]](list)
        """By machine, its rows of `work_forecast`. Empty if they say no more than habits do."""
        if (forecast["kind"] != HABIT).any():
            for row in forecast.sort("days_ahead").iter_rows(named=True):
                self.days[row["equipment_id"]].append(row)

    @property
    def snow_days(self) -> list[bool]:
        days = zip(*self.days.values(), strict=True)
        return [any(row["kind"] == SNOW for row in rows) for rows in days]

    def tomorrow(self, name: str) -> Row | None:
        """None if only its habits are known."""
        days = self.days.get(name)
        return days[0] if days and days[0]["kind"] != HABIT else None

    def job_after(self, name: str, at: datetime) -> Job | None:
        """Its first job with hours of its own that has not ended by then."""
        return next((j for j in self.jobs.get(name, ()) if j.is_timed and j.end_at > at), None)


def on_day(battery: Battery, day: Row) -> Battery:
    """With a row of `work_forecast` in place of its habits."""
    return battery._replace(
        kwh_per_h=day["kwh_per_h"],
        usual_day_h=day["usual_h"],
        heavy_day_h=day["heavy_h"],
        work_chance=day["work_chance"],
    )


def is_likely(day: Row) -> bool:
    """With no weather known, any day may bring a storm."""
    return bool(day["kind"] == HABIT or day["work_chance"] >= _LIKELY)


def jobs_by_machine(jobs: pl.DataFrame) -> dict[str, list[Job]]:
    """Each machine's are in order."""
    found = defaultdict[str, list[Job]](list)
    for row in jobs.sort("start_at").iter_rows(named=True):
        found[row["equipment_id"]].append(Job(**row))
    return dict(found)
