"""One machine's activity as plain objects, and what the rules for a client decide about it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from assets.geo import great_circle_mi

HOUR = timedelta(hours=1)
Position = tuple[float, float]


class Bout(NamedTuple):
    start_at: datetime
    end_at: datetime
    work_h: float
    site: Position | None


class Shift(NamedTuple):
    start_at: datetime
    end_at: datetime


class Window(NamedTuple):
    start_at: datetime
    end_at: datetime
    start_source: str
    end_source: str


class SetAside(Exception):
    """A machine is no client tonight."""

    def __init__(self, reason: str, detail: str) -> None:
        self.reason, self.detail = reason, detail


@dataclass
class Machine:
    id: str
    bouts: list[Bout] = field(default_factory=list)
    """In order of starting."""
    site: Position | None = None
    """Where it stands at the cut-off."""
    site_source: str = ""
    shared_site: Position | None = None
    is_working: bool = False
    seen_at: datetime | None = None

    def between(self, start_at: datetime, end_at: datetime) -> list[Bout]:
        """Its bouts, cut to that stretch."""
        inside = []
        for bout in self.bouts:
            first, last = max(bout.start_at, start_at), min(bout.end_at, end_at)
            if first < last or start_at < bout.start_at == bout.end_at <= end_at:
                span = bout.end_at - bout.start_at
                share = (last - first) / span if span else 1.0
                inside.append(Bout(first, last, bout.work_h * share, bout.site))
        return inside


def machines_of(activity: pl.DataFrame) -> dict[str, Machine]:
    machines: dict[str, Machine] = {}
    for row in activity.sort("start_at", maintain_order=True).iter_rows(named=True):
        name, kind = row["equipment_id"], row["kind"]
        machine = machines.get(name) or machines.setdefault(name, Machine(name))
        site = None if row["lat"] is None else (row["lat"], row["lon"])
        if kind == "work":
            machine.bouts.append(Bout(row["start_at"], row["end_at"], row["work_h"], site))
        elif kind == "seen":
            machine.shared_site = site
        elif kind != "ride":
            machine.site, machine.site_source = site, row["site_source"]
            machine.is_working, machine.seen_at = kind == "working", row["end_at"]
    return machines


def shifts_of(bouts: Iterable[Bout], min_rest_h: float) -> list[Shift]:
    shifts: list[Shift] = []
    for bout in bouts:
        if shifts and bout.start_at - shifts[-1].end_at < min_rest_h * HOUR:
            shifts[-1] = Shift(shifts[-1].start_at, max(shifts[-1].end_at, bout.end_at))
        else:
            shifts.append(Shift(bout.start_at, bout.end_at))
    return shifts


def heaviest_site(weighted: Sequence[tuple[Position, float]], site_mi: float) -> Position | None:
    """The position with most weight within `site_mi` of it; of those that tie, the heaviest."""
    if not weighted:
        return None
    lat, lon, weight = np.array([(*site, weight) for site, weight in weighted]).T
    nearby = (great_circle_mi(lat[:, None], lon[:, None], lat, lon) <= site_mi) @ weight
    return weighted[int(np.lexsort((weight, nearby.round(9)))[-1])][0]


def main_site(bouts: Sequence[Bout], site_mi: float) -> Position | None:
    """Where it worked longest."""
    return heaviest_site([(bout.site, bout.work_h) for bout in bouts if bout.site], site_mi)
