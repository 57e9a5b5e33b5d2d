"""Cutting a replan's charges to what can still be given before a gate shuts."""

import math
from datetime import timedelta

import polars as pl

from assets.base.stage import NightRun
from assets.base.start import Row
from assets.batteries.visits import Visits
from assets.clients.rest import waiting_ids
from assets.clients.tables import CANDIDATES
from assets.learning.figures import Figures
from assets.machines.machine import HOUR, OVERRIDE
from assets.sites.rules import SiteRules, Sites

_LEAST_KWH = 1.0
# Of the time that a late truck has left. The rest is margin, since the gate will not wait.
_USED_SHARE = 0.9


def before_gates_shut(
    run: NightRun, candidates: pl.DataFrame, sites: Sites, figures: Figures
) -> pl.DataFrame:
    """Only a ledger's amounts are cut. Any other is given whole or not at all."""
    if run.start.at is None:
        return candidates
    waiting = waiting_ids(candidates, run.start)
    rows = candidates.to_dicts()
    for row in rows:
        is_free = row["client_id"] in waiting and row["need"] and row["demand_source"] != OVERRIDE
        if is_free and (site := sites.at((row["lat"], row["lon"]))).closed:
            part_kwh = run.start.part_kwh.get(row["client_id"], 0.0)
            most_kwh = _most_kwh(run, row, site, figures)
            if _LEAST_KWH <= most_kwh < row["energy_kwh"] - part_kwh - 1e-6:
                share = (part_kwh + most_kwh) / row["energy_kwh"]
                row |= {
                    key: row[key] and share * row[key] for key in ("skip_usd", "work_saved_kwh")
                }
                row["energy_kwh"] = part_kwh + most_kwh
                row["need_detail"] += " There is no time for more before its site closes."
    return CANDIDATES.frame(rows)


def _most_kwh(run: NightRun, row: Row, site: SiteRules, figures: Figures) -> float:
    """By the truck that has it on its sheet, or else by one from a depot."""
    assert run.start.at is not None
    name = row["client_id"]
    ahead = (stop for truck in run.start.trucks if truck.is_free for stop in truck.ahead)
    held_kwh = 0.0
    for stop in (stop for stop in ahead if stop["client_id"] == name and stop["site"] == site.name):
        spans = site.open_spans(stop["start_at"], stop["end_at"])
        open_for = spans[0][1] - stop["start_at"] if spans else timedelta()
        if spans and spans[0][0] - stop["start_at"] < timedelta(seconds=1):
            if stop["end_at"] - spans[0][1] < timedelta(seconds=1):
                is_same = row["override"] == run.start.clients[name]["override"]
                return float(stop["energy_kwh"]) if is_same else math.inf
            setup_h = stop["setup_min"] / 60
            share = (open_for / HOUR - setup_h) / (
                (stop["end_at"] - stop["start_at"]) / HOUR - setup_h
            )
            held_kwh = _USED_SHARE * share * stop["energy_kwh"]
    curve = figures.curve(name, row["battery_kwh"], row["max_power_kw"])
    share = curve.mean_share(100 * row["ready_kwh"] / row["battery_kwh"], 100)
    spare_kwh = Visits(run.settings, run.night.region, figures).most_kwh(
        (row["lat"], row["lon"]),
        site,
        share * row["max_power_kw"],
        (row["window_start_at"], row["window_end_at"]),
        run.horizon,
        run.start.at,
    )
    return math.floor(10 * max(held_kwh, spare_kwh)) / 10
