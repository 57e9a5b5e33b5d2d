"""Who still needs a charge: the logs and overrides as they are now, less what has been done."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import polars as pl

from assets.activity.period import first_cutoff_at
from assets.activity.tables import ACTIVITY
from assets.base.geo import great_circle_mi
from assets.base.night import NightAt
from assets.base.settings.model import Settings
from assets.base.tables import Frames
from assets.clients.overrides import APPLIED
from assets.clients.tables import CANDIDATES, OVERRIDES, SET_ASIDE
from assets.machines.habits import wall
from assets.machines.machine import SetAside
from assets.replans.standing import Row, StandingPlan
from assets.replans.trucks import State, Truck
from assets.results.machines import MISSED_REASONS
from assets.results.tables import EXCLUDED

# Smaller differences are GPS scatter and rounding. Larger values spare drivers more calls, and
# leave their sheets less exact.
_SAME_SITE_MI = 0.05
_SAME_KWH = 1.0
# A rest that begins this near the horizon's end follows the next day's work. Longer leaves more
# to the next plan, and shorter calls out trucks in the afternoon.
_NEXT_NIGHT = timedelta(hours=6)


@dataclass
class Needs:
    """Each machine of the region is in one of `finished`, `waiting` and `set_aside`, by its id."""

    finished: dict[str, Row] = field(default_factory=dict)
    """Charged, or being charged."""
    waiting: dict[str, Row] = field(default_factory=dict)
    set_aside: dict[str, Row] = field(default_factory=dict)
    given_kwh: dict[str, float] = field(default_factory=dict)
    """What lost trucks delivered in stops that they did not finish."""

    @property
    def candidates(self) -> pl.DataFrame:
        """With the whole night's demand."""
        rows = (*self.finished.values(), *self.waiting.values())
        return CANDIDATES.frame(rows).sort("client_id")

    @property
    def remaining(self) -> pl.DataFrame:
        """Those waiting, with the demand that is left."""
        return CANDIDATES.frame(
            row | {"energy_kwh": row["energy_kwh"] - self.given_kwh.get(name, 0.0)}
            for name, row in sorted(self.waiting.items())
        )


def needs_at(
    settings: Settings,
    night: NightAt,
    standing: StandingPlan,
    trucks: Sequence[Truck],
    found: Frames,
) -> Needs:
    """`found` holds the activity, candidates and machines set aside, as they are at that time."""
    needs = _done(standing, trucks)
    rules = _Rules(settings, night, standing, trucks, found)
    for row in found[CANDIDATES].to_dicts():
        if (name := row["client_id"]) in needs.finished:
            continue
        given_kwh = needs.given_kwh.get(name, 0.0)
        if given_kwh and row["energy_kwh"] - given_kwh < _SAME_KWH:
            needs.finished[name] = standing.clients.get(name, row) | {"energy_kwh": given_kwh}
            continue
        try:
            needs.waiting[name] = rules.still_free(_steadied(row, standing.clients.get(name)))
        except SetAside as why:
            need = row["need"] if why.reason in MISSED_REASONS else None
            needs.set_aside[name] = row | {"equipment_id": name, "need": need, **vars(why)}
    for row in found[SET_ASIDE].to_dicts():
        if row["equipment_id"] not in needs.finished:
            needs.set_aside[row["equipment_id"]] = row
    for name in standing.clients.keys() - {*needs.finished, *needs.waiting, *needs.set_aside}:
        detail = "It was in the plan, but is no longer one of this region's machines."
        needs.set_aside[name] = {"equipment_id": name, "reason": "outside_region", "detail": detail}
    return needs


def overrides_in_effect(needs: Needs, found: Frames) -> pl.DataFrame:
    """The table `overrides`, saying which rows came too late."""
    asked = dict(found[CANDIDATES].select("client_id", "override").rows())
    late = [name for name, row in needs.finished.items() if asked.get(name, "") != row["override"]]
    is_late = pl.col("equipment_id").is_in(late) & (pl.col("status") == APPLIED)
    note = pl.when(is_late).then(pl.lit(" It has no effect: the machine's charge had begun."))
    return found[OVERRIDES].with_columns(detail=pl.col("detail") + note.otherwise(pl.lit("")))


def _done(standing: StandingPlan, trucks: Sequence[Truck]) -> Needs:
    needs = Needs()
    for truck in trucks:
        unfinished = {waypoint["unfinished_id"] for waypoint in truck.waypoints}
        for stop in truck.stops:
            if (name := stop["client_id"]) in unfinished:
                needs.given_kwh[name] = needs.given_kwh.get(name, 0.0) + stop["energy_kwh"]
            else:
                needs.finished[name] = standing.clients[name]
    return needs


def _steadied(row: Row, planned: Row | None) -> Row:
    """The planned site and demand, unless the new ones are really different."""
    if planned is None or row["override"] != planned["override"]:
        return row
    kept = []
    if great_circle_mi(row["lat"], row["lon"], planned["lat"], planned["lon"]) < _SAME_SITE_MI:
        kept += ["lat", "lon"]
    if abs(row["energy_kwh"] - planned["energy_kwh"]) < _SAME_KWH:
        kept += ["energy_kwh"] * (planned["energy_kwh"] <= row["battery_kwh"])
    return row | {key: planned[key] for key in kept}


class _Rules:
    """When a machine can no longer be charged tonight."""

    def __init__(
        self,
        settings: Settings,
        night: NightAt,
        standing: StandingPlan,
        trucks: Sequence[Truck],
        found: Frames,
    ) -> None:
        self.at = night.at
        self.zone = settings.region(night.region).zone
        self.ends_at = settings.horizon(night).end_at
        self.free_at = night.at + timedelta(minutes=settings.planning.buffer_min)
        self.planned = standing.clients
        self.excluded = {row["equipment_id"]: row for row in standing.tables[EXCLUDED].to_dicts()}
        news = found[ACTIVITY].filter(pl.col("end_at") > first_cutoff_at(settings, night))
        self.working = set(news.filter(kind="working")["equipment_id"])
        self.worked = self.working | set(news.filter(kind="work")["equipment_id"])
        self.planned_late = {
            stop["client_id"]
            for truck in trucks
            for stop in truck.ahead
            if truck.state is not State.LOST and stop["lateness_h"]
        }

    def still_free(self, row: Row) -> Row:
        """The row, with a window that waits for any work in progress. Or raises `SetAside`."""
        name = row["client_id"]
        planned = self.planned.get(row["client_id"])
        is_working = name in self.working
        is_overridden = row["override"] is not None
        if is_working and row["window_start_at"] < self.free_at:
            row = row | {"window_start_at": self.free_at, "window_start_source": "end of work"}
        is_next_nights = row["window_start_at"] > self.ends_at - _NEXT_NIGHT and name in self.worked
        if is_next_nights and not is_overridden:
            if not planned:
                earlier = self.excluded.get(name, {"reason": "idle"})
                raise SetAside(earlier["reason"], "Its work since is left to the next plan.")
            if row["window_start_at"] >= planned["window_end_at"]:
                raise self._missed(row, "It went back to work before it was charged.")
        if row["window_start_at"] >= row["window_end_at"]:
            raise self._missed(row, "It is still at work, and will not be free in time.")
        if row["window_end_at"] <= self.at and name not in self.planned_late:
            closed = f"{wall(row['window_end_at'], self.zone):%a %H:%M}"
            raise self._missed(row, f"Its window closed at {closed}, before it was charged.")
        return row

    @staticmethod
    def _missed(row: Row, detail: str) -> SetAside:
        if row["skip_usd"] is None:
            return SetAside("no_window", detail)
        return SetAside("enough_charge", f"It can wait. {detail}")
