"""The days ahead, and who is charged early for them."""

from typing import NamedTuple

from assets.base.warehouse.queries import Connection
from assets.outlook.build import shortage_sentence
from assets.outlook.tables import DAYS_AHEAD
from assets.reports.plan_view import PlanView, Row, night_rows
from assets.weather.tables import OBSERVED, WEATHER

_CREDITS = {
    "nws": "the National Weather Service",
    "open_meteo": "Open-Meteo.com, under CC BY 4.0",
}


class DaysAhead(NamedTuple):
    days: list[Row]
    """Rows of `days_ahead`, each with `early`: the machines that are charged early for it."""
    shortages: list[str]
    sources: list[str]
    kinds: list[str]
    """forecast or hindsight."""


def read_days_ahead(results: Connection, view: PlanView) -> DaysAhead:
    days = night_rows(results, DAYS_AHEAD, view.night)
    for day in days:
        early = {v["client_id"] for v in view.visits if v["early_for"] == day["work_date"]}
        day["early"] = sorted(early)
    hours = night_rows(results, WEATHER, view.night)
    return DaysAhead(
        days,
        (shortage_sentence(DAYS_AHEAD.frame(days)) or "").splitlines(),
        sorted({_CREDITS.get(hour["source"]) or str(hour["source"]) for hour in hours}),
        sorted({hour["kind"] for hour in hours} - {OBSERVED}),
    )
