"""What each driver is told: a truck's calls in order, for its run sheet and its GPX file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from assets.machines.machine import OVERRIDE
from assets.reports.landmarks import Landmarks
from assets.reports.plan_view import PlanView, Row
from assets.reports.route_names import route_file_names

_ROUNDING = timedelta(seconds=1)
_EARLY = timedelta(hours=1)
# The causes in `doubts` that bear on where a machine is. The rest would not help its driver.
_SITE_DOUBTS = {
    "last_fix": "Its last GPS fix was far from here. It may have been moved.",
    "two_trackers": "Its GPS shows two places. It may be at the other one.",
}


class Pause(NamedTuple):
    """A driver's break."""

    row: Row
    where: str
    is_first: bool
    """Whether it comes before the work of the call that it goes with."""


@dataclass(frozen=True)
class Call:
    """A place at which a truck halts."""

    kind: Literal["start", "stop", "recharge", "missed", "return"]
    name: str
    lat: float
    lon: float
    at: datetime
    """When the truck arrives; for `start`, when it leaves."""
    row: Row
    """The visit or the recharge; for `start` and `return`, the route."""
    leg: Row | None = None
    """The drive that leads here."""
    landmarks: str = ""
    warnings: tuple[str, ...] = ()
    site: Row | None = None
    """If `sites.csv` names it."""
    breaks: tuple[Pause, ...] = ()

    @property
    def closes_at(self) -> datetime | None:
        """When its site next closes, if that is before the machine is needed."""
        closures = self.site["closed"] if self.site else ()
        times = (row["start_at"] for row in closures if row["end_at"] > self.row["end_at"])
        return next((at for at in times if at < self.row["window_end_at"]), None)

    @property
    def opens_at(self) -> datetime | None:
        """When its site opens, if a truck that is early could find it closed."""
        times = (row["end_at"] for row in (self.site["closed"] if self.site else ()))
        return next((at for at in times if self.at - _EARLY < at < self.row["end_at"]), None)

    @property
    def maps_url(self) -> str:
        """Opens the maps app where there is one, and a browser elsewhere; `geo:` fails on iOS."""
        return f"https://www.google.com/maps/search/?api=1&query={self.lat:.5f}%2C{self.lon:.5f}"


@dataclass(frozen=True)
class RunSheet:
    route: Row
    gpx_name: str
    calls: list[Call]
    """From `start` to `return`. A truck that was lost does not return."""

    @property
    def calls_ahead(self) -> list[Call]:
        """Those that are left after a replan, or all if none is."""
        if self.route.get("is_over") or not self.route.get("has_left"):
            return self.calls
        return [call for call in self.calls[1:] if not call.row.get("is_over")]

    @property
    def anchor(self) -> str:
        return self.gpx_name.removesuffix(".gpx")


def run_sheets(view: PlanView) -> list[RunSheet]:
    landmarks = Landmarks.of_region(view.run["settings"], view.night.region)
    names = route_file_names([route["vehicle_id"] for route in view.routes])
    return [
        RunSheet(
            route,
            names[route["vehicle_id"]],
            _with_breaks(list(_calls(view, route, landmarks)), route["breaks"]),
        )
        for route in view.routes
    ]


def _calls(view: PlanView, route: Row, landmarks: Landmarks) -> Iterator[Call]:
    depot = route["depot"]
    home = depot["name"], depot["lat"], depot["lon"]
    leg_at = {leg["arrive_at"]: leg for leg in route["legs"]}
    calls = []
    for recharge in route["recharges"]:
        place = (recharge["depot_name"], recharge["lat"], recharge["lon"])
        at = recharge["arrive_at"]
        calls.append(Call("recharge", *place, at, recharge, leg_at.get(at)))
    for visit in route["visits"]:
        machine = visit["client_id"]
        site = (visit["lat"], visit["lon"])
        at = visit["arrive_at"]
        near = landmarks.describe(site)
        warnings = _site_warnings(view, visit)
        named = view.sites.get(visit["site"])
        calls.append(Call("stop", machine, *site, at, visit, leg_at.get(at), near, warnings, named))
    for miss in route["misses"]:
        at = miss["arrive_at"]
        calls.append(Call("missed", miss["missed_id"], miss["lat"], miss["lon"], at, miss))
    yield Call("start", *home, route["depart_at"], route)
    yield from sorted(calls, key=lambda call: call.at)
    if not route.get("is_lost"):
        yield Call("return", *home, route["return_at"], route, leg_at.get(route["return_at"]))


def _with_breaks(calls: list[Call], breaks: Sequence[Row]) -> list[Call]:
    """Each goes with the call at which it is taken, or to which the truck is driving."""
    for row in breaks:
        at = row["start_at"] - _ROUNDING
        ends = [call.row.get("end_at", call.at) for call in calls]
        n = next((n for n in range(1, len(calls)) if at <= ends[n]), len(calls) - 1)
        call = calls[n]
        work = "recharging" if call.kind == "recharge" else "charging"
        is_first = row["end_at"] - _ROUNDING <= call.row.get("start_at", call.at)
        if call.kind == "return" or row["start_at"] + _ROUNDING < call.at:
            pause = Pause(row, f"On the way to {call.name}", True)
        elif call.kind == "missed":
            pause = Pause(row, f"At {call.name}", False)
        else:
            when = "before" if is_first else "after" if at + 2 * _ROUNDING > ends[n] else "while"
            pause = Pause(row, f"At {call.name}, {when} {work}", is_first)
        calls[n] = replace(call, breaks=(*call.breaks, pause))
    return calls


def _site_warnings(view: PlanView, visit: Row) -> tuple[str, ...]:
    if visit["site_source"] == OVERRIDE or visit.get("is_over"):
        return ()
    machine = visit["client_id"]
    causes = {doubt["cause"] for doubt in view.doubts if doubt["equipment_id"] == machine}
    warnings = [words for cause, words in _SITE_DOUBTS.items() if cause in causes]
    if "on the move" in (visit["site_source"] or ""):
        warnings.append("It was on the move when the plan was made.")
    return tuple(warnings)
