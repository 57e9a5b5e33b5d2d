"""Who still needs a charge in a replan: the logs and overrides as they are, less what is done."""

from datetime import datetime, timedelta

import polars as pl

from assets.activity.period import first_cutoff_at
from assets.activity.tables import ACTIVITY
from assets.base.geo import great_circle_mi
from assets.base.stage import NightRun, Outputs
from assets.base.start import Row, Start, State
from assets.batteries.rule import DUE
from assets.clients.overrides import APPLIED
from assets.clients.tables import CANDIDATES, OVERRIDES, SET_ASIDE
from assets.deliveries.file import FILE_NAME
from assets.deliveries.split import CHARGED_ELSEWHERE, MOVED_AWAY
from assets.machines.habits import wall
from assets.machines.machine import OVERRIDE

# Smaller differences are GPS scatter and rounding. Larger values spare drivers more calls, and
# leave their sheets less exact.
_SAME_SITE_MI = 0.05
_SAME_KWH = 1.0
# Less of a battery than this is not worth a second truck.
_WORTH_RETURNING_SHARE = 0.1
# A rest that begins this near the horizon's end follows the next day's work. Longer leaves more
# to the next plan, and shorter calls out trucks in the afternoon.
_NEXT_NIGHT = timedelta(hours=6)


def rest_of_night(run: NightRun, found: Outputs) -> Outputs:
    """The candidates, those set aside and the overrides, given what the trucks have done.

    A machine that has had its charge stays the candidate that it was. Demands are the whole
    night's.
    """
    start = run.start
    if start.at is None:
        return {}
    finished = {
        name: start.clients[name]
        | {"energy_kwh": sum(s["energy_kwh"] for s in start.stops if s["client_id"] == name)}
        for name in start.charged_ids
    }
    waiting = dict[str, Row]()
    aside = {row["equipment_id"]: row for row in found[SET_ASIDE].to_dicts()}
    windows = _Windows(run, start.at, found[ACTIVITY])
    for row in found[CANDIDATES].to_dicts():
        name = row["client_id"]
        if name in finished:
            continue
        part_kwh = start.part_kwh.get(name, 0.0)
        if part_kwh and row["energy_kwh"] - part_kwh < _SAME_KWH:
            finished[name] = start.clients.get(name, row) | {"energy_kwh": part_kwh}
            continue
        row = _less_given(row, start)
        if "reason" not in row:
            row = _without_scatter(row, start.clients.get(name))
            row = windows.not_found(row) or windows.still_free(row)
        (aside if "reason" in row else waiting)[name] = row | {"equipment_id": name}
    gone = {name for name, row in start.excluded.items() if MOVED_AWAY in (row["detail"] or "")}
    for name in {*start.clients, *gone} - {*waiting, *aside}:
        aside[name] = {"equipment_id": name, "reason": "outside_region", "detail": MOVED_AWAY}
    return {
        CANDIDATES: CANDIDATES.frame((finished | waiting).values()).sort("client_id"),
        SET_ASIDE: SET_ASIDE.frame(aside[name] for name in sorted(aside.keys() - finished.keys())),
        OVERRIDES: _marked_if_late(found, finished),
    }


def waiting_ids(candidates: pl.DataFrame, start: Start) -> set[str]:
    """The candidates that a truck has still to visit."""
    demands = candidates.select("client_id", "energy_kwh").rows()
    short = {name for name, kwh in demands if kwh > start.part_kwh.get(name, 0.0)}
    return short - start.charged_ids


def with_demand_left(candidates: pl.DataFrame, start: Start) -> pl.DataFrame:
    """A machine that waits for the rest of a charge needs only that."""
    waiting = waiting_ids(candidates, start)
    parts_kwh = [start.part_kwh.get(n, 0.0) * (n in waiting) for n in candidates["client_id"]]
    return candidates.with_columns(pl.col("energy_kwh") - pl.Series(parts_kwh, dtype=pl.Float64))


def _marked_if_late(found: Outputs, finished: dict[str, Row]) -> pl.DataFrame:
    asked = dict(found[CANDIDATES].select("client_id", "override").rows())
    late = [name for name, row in finished.items() if asked.get(name, "") != row["override"]]
    is_late = pl.col("equipment_id").is_in(late) & (pl.col("status") == APPLIED)
    note = pl.when(is_late).then(pl.lit(" It has no effect: the machine's charge had begun."))
    overrides: pl.DataFrame = found[OVERRIDES]
    return overrides.with_columns(detail=pl.col("detail") + note.otherwise(pl.lit("")))


def _without_scatter(row: Row, planned: Row | None) -> Row:
    """With the planned site and demand, unless the new ones are really different."""
    if planned is None or row["override"] != planned["override"]:
        return row
    kept = []
    if _is_same_site(row, planned):
        kept += ["lat", "lon"]
    if abs(row["energy_kwh"] - planned["energy_kwh"]) < _SAME_KWH:
        kept += ["energy_kwh"] * (planned["energy_kwh"] <= row["battery_kwh"])
    return row | {key: planned[key] for key in kept}


def _is_same_site(row: Row, other: Row) -> bool:
    return bool(great_circle_mi(row["lat"], row["lon"], other["lat"], other["lon"]) < _SAME_SITE_MI)


def _less_given(row: Row, start: Start) -> Row:
    """After a charge outside the trucks' stops: with a `reason`, unless it is still due."""
    name = row["client_id"]
    if not (given_kwh := start.unplanned_kwh.get(name)):
        return row
    region = start.charged_in.get(name)
    if row["ready_kwh"] is not None:
        row = row | {"ready_kwh": min(row["ready_kwh"] + given_kwh, row["battery_kwh"])}
    left_kwh = row["energy_kwh"] - given_kwh
    is_due = row["need"] == DUE and row["ready_kwh"] < row["safe_kwh"]
    if not region and is_due and left_kwh > _WORTH_RETURNING_SHARE * row["battery_kwh"]:
        return row | {"energy_kwh": left_kwh}
    source = f"{CHARGED_ELSEWHERE} {region}" if region else f"{FILE_NAME} or another plan"
    detail = f"{source} shows that it got {round(given_kwh, 1):g} kWh tonight."
    return row | {"reason": "enough_charge", "need": None, "detail": detail}


class _Windows:
    """When a machine can no longer be charged tonight."""

    def __init__(self, run: NightRun, at: datetime, activity: pl.DataFrame) -> None:
        self.run = run
        self.at = at
        self.free_at = at + timedelta(minutes=run.settings.planning.buffer_min)
        self.next_night_at = run.horizon.end_at - _NEXT_NIGHT
        news = activity.filter(pl.col("end_at") > first_cutoff_at(run.settings, run.night))
        self.working = set(news.filter(kind="working")["equipment_id"])
        self.worked = self.working | set(news.filter(kind="work")["equipment_id"])
        self.logged_at = dict(news.group_by("equipment_id").agg(pl.col("end_at").max()).rows())
        self.planned_late = {
            stop["client_id"]
            for truck in run.start.trucks
            for stop in truck.ahead
            if truck.state is not State.LOST and stop["lateness_h"]
        }

    def not_found(self, row: Row) -> Row | None:
        """The row with a `reason`, if a driver missed it and nothing since says where it is."""
        visit = self.run.start.missed.get(row["client_id"])
        if visit is None or not _is_same_site(row, visit):
            return None
        is_placed = row["site_source"] == OVERRIDE and row["override"] != visit["override"]
        logged_at = self.logged_at.get(row["client_id"])
        if is_placed or (logged_at and logged_at > visit["reported_at"]):
            return None
        detail = (
            f"{visit['vehicle_id']} could not charge it where the plan had it. Give its place in "
            f"{OVERRIDE} and replan, or wait for a newer log."
        )
        return _missed(row, detail, "not_found")

    def still_free(self, row: Row) -> Row:
        """The row, with a window that waits for any work in progress. Or with a `reason`."""
        name = row["client_id"]
        planned = self.run.start.clients.get(name)
        if name in self.working and row["window_start_at"] < self.free_at:
            row = row | {"window_start_at": self.free_at, "window_start_source": "end of work"}
        is_next_nights = row["window_start_at"] > self.next_night_at and name in self.worked
        if is_next_nights and row["override"] is None:
            if not planned:
                earlier = self.run.start.excluded.get(name, {"reason": "idle", "need": None})
                detail = "Its work since is left to the next plan."
                return row | {
                    "reason": earlier["reason"],
                    "need": earlier["need"],
                    "detail": detail,
                }
            if row["window_start_at"] >= planned["window_end_at"]:
                return _missed(row, "It went back to work before it was charged.")
        if row["window_start_at"] >= row["window_end_at"]:
            return _missed(row, "It is still at work, and will not be free in time.")
        if row["window_end_at"] <= self.at and name not in self.planned_late:
            closed = f"{wall(row['window_end_at'], self.run.region.zone):%a %H:%M}"
            return _missed(row, f"Its window closed at {closed}, before it was charged.")
        return row


def _missed(row: Row, detail: str, reason: str = "no_window") -> Row:
    if row["skip_usd"] is None:
        return row | {"reason": reason, "detail": detail}
    return row | {"reason": "enough_charge", "detail": f"It can wait. {detail}"}
