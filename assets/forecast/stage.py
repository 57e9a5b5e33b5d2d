"""The two stages that read the weather and the jobs, and forecast the work from them."""

from assets.activity.tables import ACTIVITY
from assets.base.night import PEAK, TYPICAL
from assets.base.stage import NightRun, Outputs, Stage
from assets.batteries.tables import BATTERIES
from assets.deliveries.tables import DELIVERIES
from assets.forecast.build import forecast_work
from assets.forecast.jobs import FILE_NAME, known_jobs
from assets.forecast.tables import FORECAST_NOTES, JOBS, WORK_FORECAST
from assets.machines.roster import read_roster
from assets.weather.build import first_faults, known_weather
from assets.weather.tables import WEATHER

INPUT_TABLES = (WEATHER, JOBS, FORECAST_NOTES)


def read_weather_and_jobs(run: NightRun, made: Outputs) -> Outputs:
    return run.once(_inputs, run, made)


def predict_work(run: NightRun, made: Outputs) -> Outputs:
    return {WORK_FORECAST: run.once(forecast_work, run, made)}


def _inputs(run: NightRun, made: Outputs) -> Outputs:
    """A calendar day, a peak and a typical day are studies of one day, which has no morrow."""
    if not run.settings.planning.overnight or run.night.scenario in (PEAK, TYPICAL):
        return {table: table.frame() for table in INPUT_TABLES}
    night = run.workspace, run.settings, run.seen
    hours, remarks = known_weather(*night)
    notes = [{"cause": "weather", "detail": remark} for remark in remarks]
    jobs = JOBS.frame()
    if (run.workspace.root / FILE_NAME).exists():
        jobs, faults = known_jobs(*night, read_roster(*night, made[ACTIVITY]).known_ids)
        notes += [{"cause": "jobs_file", "detail": f} for f in first_faults(faults, FILE_NAME)]
    return {WEATHER: hours, JOBS: jobs, FORECAST_NOTES: FORECAST_NOTES.frame(notes)}


INPUTS_STAGE = Stage("forecast", read_weather_and_jobs, reads=(ACTIVITY,), writes=INPUT_TABLES)
STAGE = Stage(
    "forecast",
    predict_work,
    reads=(ACTIVITY, BATTERIES, DELIVERIES, WEATHER, JOBS),
    writes=(WORK_FORECAST,),
)
