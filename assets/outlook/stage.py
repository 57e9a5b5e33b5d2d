"""The stage that looks past tonight's plan, and warns if the trucks will be too few."""

from assets.base.stage import NightRun, Outputs, Stage, WarningCheck
from assets.batteries.tables import BATTERIES
from assets.forecast.tables import WORK_FORECAST
from assets.learning.tables import LEARNED
from assets.outlook.build import days_ahead, shortage_sentence
from assets.outlook.tables import DAYS_AHEAD
from assets.results.tables import CLIENTS, EXCLUDED


def look_ahead(run: NightRun, made: Outputs) -> Outputs:
    return {DAYS_AHEAD: days_ahead(run, made)}


ENOUGH_TRUCKS = WarningCheck(
    "trucks_will_do",
    DAYS_AHEAD,
    "The fleet is enough for the work of the days ahead.",
    lambda days, _: shortage_sentence(days),
)
STAGE = Stage(
    "results",
    look_ahead,
    reads=(BATTERIES, LEARNED, WORK_FORECAST, CLIENTS, EXCLUDED),
    writes=(DAYS_AHEAD,),
    warnings=(ENOUGH_TRUCKS,),
)
