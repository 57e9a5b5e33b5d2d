"""Which named site a machine is at, and what that site allows on one night."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from assets.base.geo import great_circle_mi
from assets.base.stage import Outputs
from assets.machines.machine import Position
from assets.sites.tables import CLOSURES, RULE_TABLES, SITES

Span = tuple[datetime, datetime]


@dataclass(frozen=True)
class SiteRules:
    """The defaults are those of a place that `sites.csv` does not name."""

    name: str | None = None
    setup_min: float | None = None
    trucks: frozenset[str] | None = None
    closed: tuple[Span, ...] = ()

    def admits(self, truck_type: str) -> bool:
        return self.trucks is None or truck_type in self.trucks

    def setup_h(self, usual_h: float) -> float:
        return usual_h if self.setup_min is None else self.setup_min / 60

    def open_spans(self, start_at: datetime, end_at: datetime) -> list[Span]:
        """The parts of a machine's window in which the gate is open."""
        opens = (start_at, *(max(at, start_at) for _, at in self.closed))
        closes = (*(min(at, end_at) for at, _ in self.closed), end_at)
        return [span for span in zip(opens, closes, strict=True) if span[0] < span[1]]

    def closed_to(self, needed_at: datetime, end_at: datetime) -> list[Span]:
        """For a machine that is needed then, up to the horizon's end.

        A charge may end late at a price, but none waits for a gate that opens after the machine
        is needed.
        """
        spans = list[Span]()
        for closes_at, opens_at in self.closed:
            if opens_at >= needed_at:
                return [*spans, (closes_at, max(opens_at, end_at))]
            spans.append((closes_at, opens_at))
        return spans


_UNNAMED = SiteRules()


class Sites:
    def __init__(self, made: Outputs | None = None) -> None:
        """`made` has the night's `sites` and `closures`. Without it, no site is named."""
        made = made or {table: table.frame() for table in RULE_TABLES}
        self._rows = made[SITES]
        self._circles = [self._rows[key].to_numpy() for key in ("lat", "lon", "radius_mi")]
        closed = defaultdict[str, list[Span]](list)
        for name, start_at, end_at in made[CLOSURES].rows():
            closed[name].append((start_at, end_at))
        self._closed: Mapping[str, list[Span]] = closed

    def at(self, position: Position) -> SiteRules:
        """Of the sites that hold it the smallest, and of equal ones the nearest."""
        lat, lon, radius_mi = self._circles
        if not len(lat):
            return _UNNAMED
        away_mi = great_circle_mi(*position, lat, lon)
        if not len(holding := np.flatnonzero(away_mi <= radius_mi)):
            return _UNNAMED
        row = self._rows.row(min(holding, key=lambda n: (radius_mi[n], away_mi[n])), named=True)
        trucks = None if row["trucks"] is None else frozenset(json.loads(row["trucks"]))
        return SiteRules(row["site"], row["setup_min"], trucks, tuple(self._closed[row["site"]]))
