"""One published plan, read back for its report and run sheets."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import cycle
from typing import Any

from assets.base.night import DAILY, Night
from assets.base.tables import Table
from assets.base.warehouse.queries import Connection
from assets.clients.doubts import GUESSED_BATTERY
from assets.clients.tables import DOUBTS, OVERRIDES
from assets.learning.tables import LEARNED
from assets.replans.tables import CHANGES, LOST_TRUCKS, REPLANS
from assets.reports.marks import mark_route
from assets.results.route_tables import (
    BREAKS,
    COSTS,
    DEPOTS,
    FLEET,
    LEGS,
    RECHARGES,
    ROUTES,
    STOPS,
    WAYPOINTS,
)
from assets.results.tables import CLIENTS, EXCLUDED, RUNS
from assets.sites.tables import CLOSURES, SITES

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
    """A published plan's rows, joined as its pages need them."""

    night: Night
    run: Row
    costs: Row
    fleet: list[Row]
    """Each with `in_use_h`, the mean time that its trucks are out."""
    routes: list[Row]
    """Each with its `colour`, `depot`, `legs`, `recharges`, `breaks`, `visits` (stops with clients)
    and `misses` (the waypoints of visits that gave nothing)."""
    excluded: list[Row]
    doubts: list[Row]
    depots: list[Row]
    """The main depot first."""
    replans: list[Row]
    changes: list[Row]
    waypoints: list[Row]
    overrides: list[Row]
    learned: list[Row]
    sites: dict[str, Row]
    """Those of `sites.csv` by name, each with the hours that it is `closed`."""
    at_risk: list[Row]
    """Rows of the view `machines_at_risk`."""

    @classmethod
    def read(cls, results: Connection, night: Night) -> "PlanView":
        def rows(table: Table) -> list[Row]:
            return night_rows(results, table, night)

        run = rows(RUNS)[0]
        routes = rows(ROUTES)
        depots = rows(DEPOTS) or [_only_depot(run)]
        stops = grouped(rows(STOPS), "vehicle_id")
        legs = grouped(rows(LEGS), "vehicle_id")
        recharges = grouped(rows(RECHARGES), "vehicle_id")
        breaks = grouped(rows(BREAKS), "vehicle_id")
        closures = grouped(rows(CLOSURES), "site")
        replans = rows(REPLANS)
        lost = rows(LOST_TRUCKS) if replans else []
        waypoints = rows(WAYPOINTS) if replans else []
        changes = rows(CHANGES) if replans else []
        cut = {row["vehicle_id"]: row for row in waypoints if row["unfinished_id"]}
        lost_at = {row["vehicle_id"]: row["lost_at"] for row in lost}
        depot_by_id = {depot["depot_id"]: depot for depot in depots}
        by_id = {client["client_id"]: client for client in rows(CLIENTS)}
        for route, colour in zip(routes, cycle(_COLOURS)):
            truck = route["vehicle_id"]
            route["colour"] = colour
            route["depot"] = depot = depot_by_id.get(route["depot_id"], depots[0])
            route["recharges"] = recharges[truck]
            route |= {
                "depot_id": depot["depot_id"],
                "depot_name": depot["name"],
                "recharge_count": len(route["recharges"]),
                "recharge_h": route["recharge_h"] or 0.0,
            }
            route["legs"] = legs[truck]
            route["breaks"] = breaks[truck]
            route["misses"] = [halt for halt in halts_of(route, waypoints) if halt["missed_id"]]
            route["visits"] = [_visit(stop, by_id, cut.get(truck)) for stop in stops[truck]]
            if replans:
                own = [change for change in changes if change["vehicle_id"] == truck]
                cut_id = cut.get(truck, {}).get("unfinished_id")
                mark_route(route, replans[-1]["replanned_at"], own, lost_at.get(truck), cut_id)
        return cls(
            night,
            run=run,
            costs=rows(COSTS)[0],
            fleet=[row | {"in_use_h": _in_use_h(row, routes)} for row in rows(FLEET)],
            routes=routes,
            excluded=rows(EXCLUDED),
            doubts=rows(DOUBTS),
            depots=depots,
            replans=replans,
            changes=changes,
            waypoints=waypoints,
            overrides=rows(OVERRIDES),
            learned=rows(LEARNED),
            sites={row["site"]: row | {"closed": closures[row["site"]]} for row in rows(SITES)},
            at_risk=_select(results, "machines_at_risk", night),
        )

    @property
    def replanned_at(self) -> datetime | None:
        return self.replans[-1]["replanned_at"] if self.replans else None

    @property
    def has_chances(self) -> bool:
        return any(route["overrun_chance"] is not None for route in self.routes)

    @property
    def phone_calls(self) -> list[Row]:
        """The latest replan's changes to trucks, the most urgent first."""
        return [change for change in self.changes if change["client_id"] is None]

    @property
    def trucks_kept_in(self) -> list[str]:
        """Those that the latest replan stopped from going out."""
        out = {route["vehicle_id"] for route in self.routes}
        return [call["vehicle_id"] for call in self.phone_calls if call["vehicle_id"] not in out]

    @cached_property
    def visits(self) -> list[Row]:
        return [
            visit | {"colour": route["colour"]}
            for route in self.routes
            for visit in route["visits"]
        ]

    @property
    def charged_count(self) -> int:
        """A machine whose charge was cut short has two visits, or else one and is left out."""
        left_out = {row["equipment_id"] for row in self.excluded}
        return len({visit["client_id"] for visit in self.visits} - left_out)

    @cached_property
    def recharges(self) -> list[Row]:
        return [recharge for route in self.routes for recharge in route["recharges"]]

    @cached_property
    def positions(self) -> dict[str, tuple[float, float]]:
        """The longitude and latitude of each id at which a leg may start or end."""
        depots = {depot["depot_id"]: (depot["lon"], depot["lat"]) for depot in self.depots}
        depots |= {row["place_id"]: (row["lon"], row["lat"]) for row in self.waypoints}
        return depots | {visit["client_id"]: (visit["lon"], visit["lat"]) for visit in self.visits}

    @property
    def has_several_depots(self) -> bool:
        return sum(depot["is_base"] for depot in self.depots) > 1

    @property
    def has_depot_choice(self) -> bool:
        """Whether there is more to say of depots than the name of the only one."""
        return len(self.depots) > 1 or self.depots[0]["recharge_kw"] is not None

    @property
    def guessed_batteries(self) -> int:
        return sum(doubt["cause"] == GUESSED_BATTERY for doubt in self.doubts)

    @property
    def is_estimate(self) -> bool:
        return "estimate" in self.run["road_source"]

    @property
    def is_what_if(self) -> bool:
        return self.night.scenario != DAILY

    @property
    def is_synthetic(self) -> bool:
        return bool(json.loads(self.run["settings"])["logs"].get("synthetic"))

    def hours(self, instant: datetime) -> float:
        return float((instant - self.run["horizon_start_at"]) / timedelta(hours=1))


def night_rows(results: Connection, table: Table, night: Night) -> list[Row]:
    """In the table's natural order. A page needs no frames, which would double a read's time."""
    return _select(results, table.name, night, table.order_by)


def grouped(rows: list[Row], column: str) -> defaultdict[str, list[Row]]:
    groups = defaultdict[str, list[Row]](list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def halts_of(route: Row, waypoints: list[Row]) -> list[Row]:
    """The waypoints that its legs lead to, each with the time that it was there."""
    by_id = {row["place_id"]: row for row in waypoints}
    return [
        halt
        | {
            "arrive_at": leg["arrive_at"],
            "end_at": leg["arrive_at"] + timedelta(hours=halt["waiting_h"]),
        }
        for leg in route["legs"]
        if (halt := by_id.get(leg["to_id"]))
    ]


def _select(results: Connection, name: str, night: Night, order: tuple[str, ...] = ()) -> list[Row]:
    found = results.execute(
        f"SELECT * EXCLUDE (region, plan_date, scenario) FROM {name} "
        "WHERE region = ? AND plan_date = ? AND scenario = ?"
        + (f" ORDER BY {', '.join(order)}" if order else ""),
        [night.region, night.plan_date, night.scenario],
    )
    columns = [column[0] for column in found.description]
    return [dict(zip(columns, values, strict=True)) for values in found.fetchall()]


def _in_use_h(trucks: Row, routes: list[Row]) -> float:
    own = (route for route in routes if route["vehicle_type"] == trucks["vehicle_type"])
    out = sum((route["return_at"] - route["depart_at"] for route in own), timedelta())
    return float(out / timedelta(hours=1) / trucks["vehicles"])


def _visit(stop: Row, clients: dict[str, Row], cut: Row | None) -> Row:
    """A machine whose charge was cut short may have moved since, or be no client at all."""
    if cut is None or cut["unfinished_id"] != stop["client_id"]:
        return clients[stop["client_id"]] | stop
    window = {"window_start_at": stop["start_at"], "window_end_at": stop["end_at"]}
    client = clients.get(stop["client_id"], dict.fromkeys(CLIENTS.schema) | window)
    return client | stop | {"lat": cut["lat"], "lon": cut["lon"]}


def _only_depot(run: Row) -> Row:
    """For a plan stored before there was a `depots` table."""
    place = {key: run[f"depot_{key}"] for key in ("name", "lat", "lon")}
    return {
        "depot_id": run["depot_id"],
        **place,
        "is_base": True,
        "recharge_kw": None,
        "site_kw": None,
    }
