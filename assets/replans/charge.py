"""Bringing each battery's charge from the night's first cut-off up to the time of a replan."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from assets.activity.period import earliest_at
from assets.base.night import NightAt
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.batteries.build import Ledger
from assets.batteries.ledger import Reading
from assets.batteries.readings import believed
from assets.batteries.supply import plug_kw
from assets.batteries.tables import BATTERIES
from assets.batteries.timeline import Timeline, hours
from assets.machines.electric import electric_equivalent
from assets.machines.roster import read_roster
from assets.replans.standing import Row, StandingPlan
from assets.results.route_tables import STOPS


def brought_forward(
    workspace: Workspace,
    settings: Settings,
    night: NightAt,
    ledger: Ledger,
    activity: pl.DataFrame,
    standing: StandingPlan,
) -> Ledger:
    """By the work and the readings since, as if no truck had come: its demand is the night's."""
    roster = read_roster(workspace, settings, night, activity)
    span = {"earliest_at": earliest_at(settings, night), "cutoff_at": night.at}
    with open_warehouse(workspace) as warehouse:
        logged = query(warehouse, statement("batteries/readings"), span)
    readings = logged.rows_by_key("equipment_id")
    stops = standing.tables[STOPS].rows_by_key("client_id", named=True)
    rows = [row for row in ledger.batteries.to_dicts() if row["equipment_id"] in roster.machines]
    for row in rows:
        machine = roster.machines[name := row["equipment_id"]]
        # equipment.csv may have been corrected since.
        electric = electric_equivalent(roster.listings.get(name), settings.equipment)
        row["charge_kwh"] *= electric.battery_kwh / row["battery_kwh"]
        row |= {"battery_kwh": electric.battery_kwh, "max_power_kw": electric.max_power_kw}
        if not plug_kw(settings, machine.site):
            row["plug_kw"] = 0.0
        # The rule itself takes off all of a shift that is still going on.
        if machine.is_working:
            continue
        sent = [
            Reading(at_h, row["battery_kwh"] * pct / 100) for at_h, pct in readings.get(name, ())
        ]
        timeline = Timeline(machine.bouts, [])
        known = Reading(hours(row["cutoff_at"]), row["charge_kwh"])
        last = believed(sent, timeline, electric, row["kwh_per_h"]).readings[-1:]
        # It also adds what a plug gives in all of the night, which a reading would show again.
        if last and last[0].at_h > known.at_h and not row["plug_kw"]:
            given_kwh = _given_kwh(stops.get(name, ()), last[0].at_h)
            known = Reading(last[0].at_h, last[0].kwh - given_kwh)
            row["charge_source"] = "reading"
        before_h, now_h = timeline.worked_by_h([known.at_h, hours(night.at)])
        row["charge_kwh"] = max(0.0, known.kwh - (now_h - before_h) * row["kwh_per_h"])
    return ledger._replace(batteries=BATTERIES.frame(rows))


def _given_kwh(stops: Sequence[Row], at_h: float) -> float:
    spans = (([hours(s["start_at"]), hours(s["end_at"])], [0.0, s["energy_kwh"]]) for s in stops)
    return float(sum(np.interp(at_h, times_h, kwh) for times_h, kwh in spans))
