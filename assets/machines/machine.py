"""One machine's activity as plain objects, and what the rules for a client decide about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from assets.base.geo import great_circle_mi

HOUR = timedelta(hours=1)
OVERRIDE = "overrides.csv"
"""The source of whatever the dispatcher has given."""

Position = tuple[float, float]


class Bout(NamedTuple):
    """Work at one site with no long pause."""

    start_at: datetime
    end_at: datetime
    work_h: float
    site: Position | None
    evidence: str = ""


class Shift(NamedTuple):
    """Bouts with no long rest between them."""

    start_at: datetime
    end_at: datetime


class Window(NamedTuple):
    """When a machine is free to be charged, and what sets each end."""

    start_at: datetime
    end_at: datetime
    start_source: str
    end_source: str


class SetAside(Exception):
    """A machine is no client tonight."""

    def __init__(self, reason: str, detail: str) -> None:
        self.reason = reason
        self.detail = detail


@dataclass
class Machine:
    """What the logs show of one machine at the cut-off."""

    id: str
    bouts: list[Bout] = field(default_factory=list)
    """In order of starting."""
    site: Position | None = None
    """Where it stands at the cut-off."""
    site_source: str = ""
    shared_site: Position | None = None
    is_working: bool = False
    seen_at: datetime | None = None
    rode_at: datetime | None = None
    """When its last flatbed ride ended."""
    doubts: list[tuple[str, str]] = field(default_factory=list)
    """Each is a cause and a sentence."""

    def between(self, start_at: datetime, end_at: datetime) -> list[Bout]:
        """Its bouts, cut to that stretch."""
        inside = []
        for bout in self.bouts:
            first = max(bout.start_at, start_at)
            last = min(bout.end_at, end_at)
            if first < last or start_at < bout.start_at == bout.end_at <= end_at:
                span = bout.end_at - bout.start_at
                share = (last - first) / span if span else 1.0
                inside.append(Bout(first, last, bout.work_h * share, bout.site, bout.evidence))
        return inside


def machines_of(activity: pl.DataFrame) -> dict[str, Machine]:
    """By id, from the rows of the `activity` table."""
    machines: dict[str, Machine] = {}
    for row in activity.sort("start_at", maintain_order=True).iter_rows(named=True):
        name = row["equipment_id"]
        kind = row["kind"]
        machine = machines.get(name) or machines.setdefault(name, Machine(name))
        site = None if row["lat"] is None else (row["lat"], row["lon"])
        if kind == "work":
            bout = Bout(row["start_at"], row["end_at"], row["work_h"], site, row["evidence"])
            machine.bouts.append(bout)
        elif kind == "ride":
            machine.rode_at = row["end_at"]
        elif kind == "doubt":
            machine.doubts.append((row["evidence"], row["detail"]))
        elif kind == "seen":
            machine.shared_site = site
        else:
            machine.site = site
            machine.site_source = row["site_source"]
            machine.is_working = kind == "working"
            machine.seen_at = row["end_at"]
    return machines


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
