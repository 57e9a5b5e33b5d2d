"""A plan's report, its run sheets and its trucks' GPX files."""

from typing import Any

from assets.base.night import Night
from assets.base.warehouse.queries import Connection
from assets.reports import timelines
from assets.reports.ahead import read_days_ahead
from assets.reports.charges import Charges
from assets.reports.gpx import gpx_document
from assets.reports.last_night import read_last_night
from assets.reports.page import render
from assets.reports.plan_view import PlanView
from assets.reports.power import read_power
from assets.reports.risks import machines_at_risk
from assets.reports.route_map import route_maps
from assets.reports.run_sheets import run_sheets
from assets.results.machines import MISSED_REASONS
from assets.results.tables import setup_min_of
from assets.roads.credit import credit


def plan_documents(results: Connection, night: Night) -> dict[str, str]:
    """Each file's text, by its name."""
    view = PlanView.read(results, night)
    charts = view.routes and {
        "maps": route_maps(view),
        "trucks": timelines.truck_timeline(view),
        "windows": timelines.client_windows(view),
        "costs": timelines.cost_bars(view),
    }
    missed = [row for row in view.excluded if row["reason"] in MISSED_REASONS]
    report = render(
        "plan",
        charts=charts,
        missed=missed,
        not_needed=[row for row in view.excluded if row["reason"] not in MISSED_REASONS],
        at_risk=machines_at_risk(view),
        last_night=read_last_night(results, night),
        ahead=read_days_ahead(results, view),
        charges=Charges.read(results, view),
        power=read_power(results, view),
        cost_names=timelines.COST_NAMES,
        **_shared(view),
    )
    return driver_documents(view) | {"report.html": report}


def driver_documents(view: PlanView) -> dict[str, str]:
    """The GPX files, and then the run sheets that link to them."""
    sheets = run_sheets(view)
    shared = _shared(view)
    page = render(
        "run_sheets",
        charts=None,
        sheets=sheets,
        setup_min=round(setup_min_of(view.run), 1),
        **shared,
    )
    routes = {sheet.gpx_name: gpx_document(view, sheet, shared["roads"]) for sheet in sheets}
    return routes | {"run_sheets.html": page}


def _shared(view: PlanView) -> dict[str, Any]:
    return {"view": view, "run": view.run, "roads": credit(view.run["road_source"].split("+"))}
