"""A plan's report and its run sheets."""

from assets.base.night import Night
from assets.base.warehouse.queries import Connection
from assets.reports import timelines
from assets.reports.page import render
from assets.reports.plan_view import PlanView
from assets.reports.route_map import route_maps
from assets.results.machines import MISSED_REASONS
from assets.roads.credit import credit


def plan_documents(results: Connection, night: Night) -> dict[str, str]:
    """Each file's text, by its name."""
    view = PlanView.read(results, night)
    shared = {"view": view, "run": view.run, "roads": credit(view.run["road_source"].split("+"))}
    charts = view.routes and {
        "maps": route_maps(view),
        "trucks": timelines.truck_timeline(view),
        "windows": timelines.client_windows(view),
        "costs": timelines.cost_bars(view),
    }
    missed = [row for row in view.excluded if row["reason"] in MISSED_REASONS]
    return {
        "report.html": render(
            "plan", charts=charts, missed=missed, cost_names=timelines.COST_NAMES, **shared
        ),
        "run_sheets.html": render("run_sheets", charts=None, **shared),
    }
