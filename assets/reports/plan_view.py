"""One published plan, read back for its report and run sheets."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import cycle
from typing import Any

from assets.base.night import Night
from assets.base.warehouse.nights import read_night
from assets.base.warehouse.queries import Connection
from assets.clients.doubts import GUESSED_BATTERY
from assets.clients.tables import DOUBTS
from assets.results.route_tables import COSTS, FLEET, LEGS, ROUTES, STOPS
from assets.results.tables import CLIENTS, EXCLUDED, RUNS

Row = dict[str, Any]

_COLOURS = (
    "#0b6fb8",
    "#d1560f",
    "#17865a",
    "#9b3fae",
    "#b8860b",
    "#c2255c",
    "#0b8f9c",
    "#5c4b3a",
    "#5560d6",
    "#6b8e12",
)


@dataclass(frozen=True)
class PlanView:
    night: Night
    run: Row
    costs: Row
    fleet: list[Row]
    routes: list[Row]
    """Each with its `colour`, its `legs`, and its `visits`: stops joined to their clients."""
    excluded: list[Row]
    doubts: list[Row]

    @classmethod
    def read(cls, results: Connection, night: Night) -> "PlanView":
        runs, costs, fleet, routes, excluded, clients, stops, legs, doubts = (
            read_night(results, table, night).to_dicts()
            for table in (RUNS, COSTS, FLEET, ROUTES, EXCLUDED, CLIENTS, STOPS, LEGS, DOUBTS)
        )
        by_id = {client["client_id"]: client for client in clients}
        for route, colour in zip(routes, cycle(_COLOURS)):
            truck = route["vehicle_id"]
            route["colour"] = colour
            route["legs"] = [leg for leg in legs if leg["vehicle_id"] == truck]
            route["visits"] = [by_id[s["client_id"]] | s for s in stops if s["vehicle_id"] == truck]
        return cls(night, runs[0], costs[0], fleet, routes, excluded, doubts)

    @cached_property
    def visits(self) -> list[Row]:
        return [
            visit | {"colour": route["colour"]}
            for route in self.routes
            for visit in route["visits"]
        ]

    @property
    def guessed_batteries(self) -> int:
        return sum(doubt["cause"] == GUESSED_BATTERY for doubt in self.doubts)

    @property
    def is_estimate(self) -> bool:
        return "estimate" in self.run["road_source"]

    @property
    def is_synthetic(self) -> bool:
        return bool(json.loads(self.run["settings"])["logs"].get("synthetic"))

    def hours(self, instant: datetime) -> float:
        return float((instant - self.run["horizon_start_at"]) / timedelta(hours=1))
