"""Each battery's charge over the last days and the day ahead, as the points of a small drawing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from assets.base.warehouse.queries import Connection
from assets.batteries.build import HISTORY_SHOWN_H
from assets.batteries.ledger import PLUG, TRUCK, WORK, Flow, run_ledger
from assets.batteries.rule import DUE, ENOUGH_CHARGE, OPTIONAL, PLUGGED_IN
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY
from assets.forecast.tables import HABIT, WORK_FORECAST
from assets.reports.plan_view import PlanView, Row, grouped, night_rows

WIDTH = 300
HEIGHT = 70
_AHEAD_H = 24
_ORDER = (DUE, OPTIONAL, PLUGGED_IN, ENOUGH_CHARGE, None)


@dataclass(frozen=True)
class Charges:
    machines: list[Row]
    """Rows of `batteries` with their need, `given_kwh` and lines. The most urgent is first."""
    cutoff_x: float
    midnights: list[tuple[float, str]]
    """The place of each, and the day that it begins."""

    @classmethod
    def read(cls, results: Connection, view: PlanView) -> "Charges":
        history = grouped(night_rows(results, CHARGE_HISTORY, view.night), "equipment_id")
        visits = grouped(view.visits, "client_id")
        # A machine whose charge was cut short may have a visit, and still be left out.
        needs = {name: own[0] for name, own in visits.items()}
        needs |= {row["equipment_id"]: row for row in view.excluded}
        tomorrow = {
            day["equipment_id"]: {
                "usual_day_h": day["usual_h"],
                "heavy_day_h": day["heavy_h"],
                "kwh_per_h": day["kwh_per_h"],
            }
            for day in night_rows(results, WORK_FORECAST, view.night)
            if day["days_ahead"] == 1 and day["kind"] != HABIT
        }
        machines = []
        for battery in night_rows(results, BATTERIES, view.night):
            if (name := battery["equipment_id"]) in needs:
                row = needs[name] | battery | tomorrow.get(name, {})
                row["given_kwh"] = sum(visit["energy_kwh"] for visit in visits[name])
                row["is_missed"] = row["need"] == DUE and "reason" in row
                machines.append(row | _lines(view, row, history[name], visits[name]))
        machines.sort(
            key=lambda row: (
                _ORDER.index(row["need"]),
                not row["is_missed"],
                -(row["work_at_risk_h"] or 0),
            )
        )
        return cls(machines, _x(0), _midnights(view))

    @property
    def due(self) -> list[Row]:
        return [row for row in self.machines if row["need"] == DUE]


def _lines(view: PlanView, row: Row, history: Sequence[Row], visits: Sequence[Row]) -> Row:
    def y(kwh: float) -> float:
        return float(round(HEIGHT * (1 - kwh / row["battery_kwh"]), 1))

    def line(points: Iterable[tuple[float, float]]) -> str:
        return " ".join(f"{_x(at_h)},{y(kwh)}" for at_h, kwh in points)

    past = [f"{_x(view.hours(point['held_at']))},{y(point['charge_kwh'])}" for point in history]
    return {
        "past": " ".join(past),
        # A line of no length is drawn as a dot.
        "read": "".join(f"M{xy}h0" for xy, at in zip(past, history, strict=True) if at["is_read"]),
        "usual": line(_ahead(view, row, visits, row["usual_day_h"])),
        "heavy": line(_ahead(view, row, visits, row["heavy_day_h"])),
    }


def _ahead(
    view: PlanView, row: Row, visits: Sequence[Row], work_h: float
) -> list[tuple[float, float]]:
    """If the plan is carried out, and it works that long once its rest ends."""
    opens_h, closes_h = (
        view.hours(row[key]) if row[key] else 0.0 for key in ("window_start_at", "window_end_at")
    )
    plug_kwh = min(row["plug_kw"], row["max_power_kw"]) * (closes_h - opens_h)
    ready_kwh = row["charge_kwh"] if row["ready_kwh"] is None else row["ready_kwh"]
    flows = [
        Flow(WORK, 0.0, opens_h, max(row["charge_kwh"] - ready_kwh, 0.0)),
        Flow(PLUG, opens_h, closes_h, plug_kwh),
        *(
            Flow(TRUCK, view.hours(v["start_at"]), view.hours(v["end_at"]), v["energy_kwh"])
            for v in visits
        ),
        Flow(WORK, closes_h, closes_h + work_h, work_h * row["kwh_per_h"]),
    ]
    limit_pct = row["charge_limit_pct"] or 100.0
    account = run_ledger(row["battery_kwh"], row["charge_kwh"], (0, _AHEAD_H), flows, (), limit_pct)
    return list(dict.fromkeys([(0.0, row["charge_kwh"]), *(p[:2] for p in account.points)]))


def _x(at_h: float) -> float:
    return round(WIDTH * (at_h + HISTORY_SHOWN_H) / (HISTORY_SHOWN_H + _AHEAD_H), 1)


def _midnights(view: PlanView) -> list[tuple[float, str]]:
    zone = ZoneInfo(view.run["timezone"])
    days = (view.night.plan_date + timedelta(n) for n in range(-HISTORY_SHOWN_H // 24, 2))
    marks = ((view.hours(datetime.combine(day, time(0), zone)), f"{day:%a}") for day in days)
    return [(_x(at_h), name) for at_h, name in marks if -HISTORY_SHOWN_H <= at_h < _AHEAD_H - 6]
