"""Where each truck is at a time in the night, and what it has done, going by its plan."""

import json
from collections.abc import Collection
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from assets.base.geo import great_circle_mi
from assets.base.settings.planning import Planning
from assets.base.start import Row, State, Truck
from assets.learning.figures import FULL_STOP_SHARE
from assets.machines.machine import HOUR, Position
from assets.replans.breaks import keep_breaks
from assets.replans.news import News, retime, take_out
from assets.replans.standing import StandingPlan
from assets.replans.tables import LOST_TRUCKS
from assets.results.pauses import settle, share_driven
from assets.results.route_tables import BREAKS, LEGS, RECHARGES, STOPS, WAYPOINTS
from assets.results.routes import line_string


def trucks_at(standing: StandingPlan, at: datetime, planning: Planning, news: News) -> list[Truck]:
    ready_at = at + timedelta(minutes=planning.lead_min)
    lost_before = {row["vehicle_id"]: row for row in standing.tables[LOST_TRUCKS].to_dicts()}
    trucks = []
    for route in standing.routes:
        truck = _as_planned(standing, route)
        if lost_before.pop(truck.vehicle_id, None):
            truck.state = State.LOST
        else:
            _follow(truck, standing, at, news)
            keep_breaks(truck, at, timedelta(minutes=planning.break_min))
            settle(truck)
            is_due_out = truck.free_at < ready_at or truck.vehicle_id in news.late
            if truck.state is State.AT_DEPOT and is_due_out:
                truck.state = State.LEAVING
        trucks.append(truck)
    # Those that were lost before they left have no route, but are no spares either.
    for name, row in lost_before.items():
        home = row["depot_id"]
        position = standing.depots.get(home, (0.0, 0.0))
        trucks.append(Truck(name, row["vehicle_type"], home, State.LOST, home, position, at))
    return trucks


def _as_planned(standing: StandingPlan, route: Row) -> Truck:
    name = route["vehicle_id"]
    home = route["depot_id"]
    legs, stops, recharges, waypoints, breaks = (
        standing.rows_of(table, name) for table in (LEGS, STOPS, RECHARGES, WAYPOINTS, BREAKS)
    )
    end = home, standing.positions[home], route["return_at"]
    rows = legs, stops, recharges, waypoints, breaks
    truck = Truck(name, route["vehicle_type"], home, State.HOME, *end, *rows)
    for stop in truck.stops:
        # Earlier versions had one set-up time for all stops.
        if stop["setup_min"] is None:
            stop["setup_min"] = 60 * standing.setup_h
    return truck


def _follow(truck: Truck, standing: StandingPlan, at: datetime, news: News) -> None:
    """Takes it as far along its sheet as it has come."""
    retime(truck, news, at, standing.clients)
    is_lost = truck.vehicle_id in news.lost
    begun = [stop for stop in truck.stops if stop["start_at"] <= at]
    planned_kwh = begun[-1]["energy_kwh"] if begun else 0.0
    if truck.free_at > at:
        _rewind(truck, standing, at, is_lost=is_lost, known={*news.missed, *news.sessions})
    for stop in truck.stops:
        if session := news.sessions.get(stop["client_id"]):
            stop["energy_kwh"] = session.energy_kwh
    if truck.state is State.LOST and begun and begun[-1]["client_id"] in news.sessions:
        _end_logged_charge(truck, standing, at, planned_kwh)
    for stop in [stop for stop in truck.stops if stop["client_id"] in news.missed]:
        name = stop["client_id"]
        place_id = _unused_place(f"{truck.vehicle_id} missed {name}", standing, truck)
        take_out(truck, stop, at, place_id)
        lat, lon = standing.positions[name]
        halt = {
            "place_id": place_id,
            "lat": lat,
            "lon": lon,
            "missed_id": name,
            "site": stop["site"],
        }
        truck.waypoints.insert(0, halt | {"vehicle_id": truck.vehicle_id, "unfinished_id": None})


def _rewind(
    truck: Truck, standing: StandingPlan, at: datetime, *, is_lost: bool, known: Collection[str]
) -> None:
    """`known` are the machines of which the news says what they got."""
    refills = {r["before_sequence"]: r["depot_id"] for r in truck.recharges if r["start_at"] > at}
    truck.ahead = [
        stop | {"recharge_before": refills.get(stop["sequence"])}
        for stop in truck.stops
        if stop["start_at"] > at
    ]
    truck.free_at = max(at, truck.legs[0]["depart_at"])
    truck.legs = [leg for leg in truck.legs if leg["depart_at"] < at or leg["arrive_at"] <= at]
    truck.stops = [stop for stop in truck.stops if stop["start_at"] <= at]
    truck.recharges = [recharge for recharge in truck.recharges if recharge["start_at"] <= at]
    # A delay may put it back before a place at which an earlier replan took it to be.
    reached = {leg["to_id"] for leg in truck.legs if leg["arrive_at"] <= at}
    truck.waypoints = [halt for halt in truck.waypoints if halt["place_id"] in reached]
    truck.state = State.LOST if is_lost else State.OUT if truck.legs else State.AT_DEPOT
    if not truck.legs:
        return
    leg = truck.legs[-1]
    truck.place_id = leg["to_id"]
    truck.position = standing.positions[leg["to_id"]]
    if leg["arrive_at"] > at:
        _halt_on_the_road(truck, standing, at)
    elif truck.stops and truck.stops[-1]["client_id"] == truck.place_id:
        if is_lost and truck.place_id not in known:
            _cut_charge(truck, standing, at)
        else:
            truck.free_at = max(at, truck.stops[-1]["end_at"])
    elif truck.recharges and truck.recharges[-1]["start_at"] >= leg["arrive_at"]:
        if is_lost:
            _cut_recharge(truck.recharges[-1], standing, at)
        else:
            truck.free_at = max(at, truck.recharges[-1]["end_at"])
    elif truck.place_id in standing.clients or truck.place_id in standing.depots:
        _halt_waiting(truck, standing, at)


def _halt_on_the_road(truck: Truck, standing: StandingPlan, at: datetime) -> None:
    leg = truck.legs[-1]
    time_share = share_driven(leg, truck.breaks, at)
    share = leg.pop("share_reached", time_share)
    truck.heading = leg | {"goal": truck.position}
    road = [standing.positions[leg["from_id"]], truck.position]
    if leg["geometry"]:
        road = [(lat, lon) for lon, lat in json.loads(leg["geometry"])["coordinates"]]
    driven = _first_part(road, share)
    truck.position = driven[-1]
    truck.place_id = _add_waypoint(truck, standing, at)
    truck.legs[-1] = leg | {
        "to_id": truck.place_id,
        "arrive_at": at,
        "distance_mi": share * leg["distance_mi"],
        "travel_h": time_share * leg["travel_h"],
        "geometry": leg["geometry"] and line_string(driven),
    }


def _halt_waiting(truck: Truck, standing: StandingPlan, at: datetime) -> None:
    leg = truck.legs[-1]
    truck.heading = leg | {"goal": truck.position}
    truck.place_id = _add_waypoint(truck, standing, at)
    truck.legs[-1] = leg | {"to_id": truck.place_id}


def _cut_charge(truck: Truck, standing: StandingPlan, at: datetime) -> None:
    stop = truck.stops[-1]
    if stop["end_at"] <= at:
        return
    if not (share := _share_done(stop, stop["setup_min"] / 60, at)):
        truck.ahead.insert(0, truck.stops.pop() | {"recharge_before": None})
        _halt_waiting(truck, standing, at)
        return
    stop["energy_kwh"] *= share
    _end_by(stop, at)
    _add_waypoint(truck, standing, at, unfinished_id=stop["client_id"])


def _end_logged_charge(
    truck: Truck, standing: StandingPlan, at: datetime, planned_kwh: float
) -> None:
    """A lost truck's last session that gave too little is taken to have failed with the truck."""
    stop = truck.stops[-1]
    _end_by(stop, at)
    truck.free_at = at
    if stop["energy_kwh"] < FULL_STOP_SHARE * planned_kwh:
        _add_waypoint(truck, standing, stop["end_at"], unfinished_id=stop["client_id"])
        lat, lon = standing.positions[stop["client_id"]]
        truck.waypoints[-1] |= {"lat": lat, "lon": lon}


def _end_by(stop: Row, at: datetime) -> None:
    if stop["end_at"] > at:
        late_h = max(0.0, stop["lateness_h"] - (stop["end_at"] - at) / HOUR)
        stop |= {"end_at": at, "lateness_h": late_h}


def _cut_recharge(recharge: Row, standing: StandingPlan, at: datetime) -> None:
    if recharge["end_at"] > at:
        taken_kwh = _share_done(recharge, standing.setup_h, at) * recharge["energy_kwh"]
        recharge |= {"end_at": at, "energy_kwh": taken_kwh}


def _share_done(visit: Row, setup_h: float, at: datetime) -> float:
    """Of a visit's energy, none of which flows until the truck has set up."""
    flows_at = visit["start_at"] + setup_h * HOUR
    return float((at - flows_at) / (visit["end_at"] - flows_at)) if at > flows_at else 0.0


def _add_waypoint(
    truck: Truck, standing: StandingPlan, at: datetime, unfinished_id: str | None = None
) -> str:
    clock = at.astimezone(ZoneInfo(standing.run["timezone"]))
    name = _unused_place(f"{truck.vehicle_id} at {clock:%H:%M}", standing, truck)
    truck.waypoints.append(
        {
            "vehicle_id": truck.vehicle_id,
            "place_id": name,
            "lat": truck.position[0],
            "lon": truck.position[1],
            "waiting_h": 0.0,
            "unfinished_id": unfinished_id,
        }
    )
    return name


def _unused_place(name: str, standing: StandingPlan, truck: Truck) -> str:
    while name in standing.positions or any(name == w["place_id"] for w in truck.waypoints):
        name += "_"
    return name


def _first_part(road: list[Position], share: float) -> list[Position]:
    """The points of a road up to that share of its length."""
    lat, lon = np.array(road).T
    along_mi = np.append(0.0, great_circle_mi(lat[:-1], lon[:-1], lat[1:], lon[1:]).cumsum())
    until_mi = share * along_mi[-1]
    end_lon = np.interp(until_mi, along_mi, np.unwrap(lon, period=360))
    end = float(np.interp(until_mi, along_mi, lat)), float((end_lon + 180) % 360 - 180)
    return [*road[: max(1, int(np.searchsorted(along_mi, until_mi)))], end]
