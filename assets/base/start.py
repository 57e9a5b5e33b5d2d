"""What has happened in a night by the time that it is planned. For a first plan, nothing has."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import cached_property
from typing import Any

from assets.base.tables import Frames

Row = dict[str, Any]


class State(Enum):
    AT_DEPOT = auto()
    """It has not left, and there is time to change when it does."""
    LEAVING = auto()
    """It is due out within the lead time, so it leaves as planned or not at all."""
    OUT = auto()
    HOME = auto()
    LOST = auto()


@dataclass
class Truck:
    """The rows are what it has done, with any charge, recharge or break that is in progress."""

    vehicle_id: str
    vehicle_type: str
    depot_id: str
    state: State
    place_id: str
    """Where it is next free. `position` and `free_at` say the same in degrees and time."""
    position: tuple[float, float]
    free_at: datetime
    legs: list[Row] = field(default_factory=list)
    stops: list[Row] = field(default_factory=list)
    recharges: list[Row] = field(default_factory=list)
    waypoints: list[Row] = field(default_factory=list)
    breaks: list[Row] = field(default_factory=list)
    ahead: list[Row] = field(default_factory=list)
    """The stops that it has not begun, each with its `recharge_before`."""
    heading: Row | None = None
    """The whole leg that it is driving, or at whose end it waits, with that end as `goal`."""

    @property
    def is_free(self) -> bool:
        """Whether it can be given more to do."""
        return self.state not in (State.HOME, State.LOST)

    @property
    def used_kwh(self) -> float:
        """Delivered since its battery was last full."""
        filled = self.recharges[-1]["before_sequence"] if self.recharges else 0
        return float(sum(s["energy_kwh"] for s in self.stops if s["sequence"] >= filled))

    @property
    def driven_mi(self) -> float:
        return float(sum(leg["distance_mi"] for leg in self.legs))

    @property
    def shift_h(self) -> float:
        if not self.legs:
            return 0.0
        return float((self.free_at - self.legs[0]["depart_at"]) / timedelta(hours=1))

    @property
    def site(self) -> str | None:
        """The site at which it has parked, and that it has not left."""
        if not (self.stops and self.legs):
            return None
        last = self.stops[-1]
        goal_id = (self.heading or self.legs[-1])["to_id"]
        is_between = any(
            (stop["client_id"], stop["site"], stop["recharge_before"])
            == (goal_id, last["site"], None)
            for stop in self.ahead[:1]
        )
        return last["site"] if self.place_id == last["client_id"] or is_between else None

    def worked_h(self, break_min: float) -> float:
        """Since its last break that was long enough, or else since it left."""
        enough = timedelta(minutes=break_min, seconds=-1)
        ends = [row["end_at"] for row in self.breaks if row["end_at"] - row["start_at"] >= enough]
        return float((self.free_at - ends[-1]) / timedelta(hours=1)) if ends else self.shift_h

    def is_heading_for(self, place_id: str, position: tuple[float, float]) -> bool:
        """Whether a drive to that place only finishes the leg that it is on."""
        leg = self.heading
        return leg is not None and (leg["to_id"], leg["goal"]) == (place_id, position)


@dataclass(frozen=True)
class Eve:
    """The night before, as a fleet on trial had it. It stands in for all that really happened."""

    charge_kwh: Mapping[str, float] = field(default_factory=dict)
    """By machine, at that night's cut-off. Any other was full."""
    stops: Sequence[Row] = ()
    """Each has `client_id`, `start_at`, `end_at`, `energy_kwh`, `lat` and `lon`."""


@dataclass(frozen=True)
class Start:
    at: datetime | None = None
    """The time of a replan."""
    trucks: Sequence[Truck] = ()
    """Those of the plan that stands, and any that were lost before they left."""
    used_ids: frozenset[str] = frozenset()
    """Every truck id that any of the night's plans has had."""
    clients: Mapping[str, Row] = field(default_factory=dict)
    """The rows of the plan that stands, by machine. So is `excluded`."""
    excluded: Mapping[str, Row] = field(default_factory=dict)
    missed: Mapping[str, Row] = field(default_factory=dict)
    """By machine, its last visit that gave nothing: a row of `missed_visits`."""
    unplanned_kwh: Mapping[str, float] = field(default_factory=dict)
    """By machine, what it got tonight outside the trucks' stops, by a charger's log or a plan."""
    charged_in: Mapping[str, str] = field(default_factory=dict)
    """By machine, the other region whose truck has charged it tonight, or is doing so."""
    tables: Frames = field(default_factory=dict)
    """All of the plan that stands. Stages have no need of it."""
    eve: Eve | None = None
    """Only in a sizing."""

    @cached_property
    def stops(self) -> list[Row]:
        """Those that have begun, each saying whether it `is_cut` short by the loss of its truck."""
        return [
            stop | {"is_cut": any(w["unfinished_id"] == stop["client_id"] for w in truck.waypoints)}
            for truck in self.trucks
            for stop in truck.stops
        ]

    @cached_property
    def charged_ids(self) -> set[str]:
        """The machines that have had their charge, or are having it."""
        return {stop["client_id"] for stop in self.stops if not stop["is_cut"]}

    @cached_property
    def part_kwh(self) -> Mapping[str, float]:
        """By machine, what it got in stops that were cut short."""
        given = defaultdict[str, float](float)
        for stop in self.stops:
            if stop["is_cut"]:
                given[stop["client_id"]] += stop["energy_kwh"]
        return dict(given)
