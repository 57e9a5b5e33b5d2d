"""What each truck and each plugged-in machine needs from the grid, and when it can draw it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from assets.base.settings.fleet import TruckType
from assets.base.stage import NightRun, Outputs
from assets.base.start import Row, State, Truck
from assets.learning.figures import Figures
from assets.machines.machine import HOUR
from assets.pairings.trucks import TruckGroup
from assets.tariffs.schedule import Load, Stay
from assets.yard.plugs import plugged_machines
from assets.yard.stations import Yard, lead_time
from assets.yard.tables import YARD_LOAD, YARD_NEEDS

# Where power is short, the plan counts on a refill on the way, and the ledger on a machine's plug.
# A truck at home comes last, since the next night is planned on what it gets.
_MACHINE = 1
_ON_THE_WAY = 2
_DONE = 3


class Need(NamedTuple):
    row: Row
    """Of `yard_needs`, without `short_kwh`."""
    load: Load


class Needs:
    def __init__(self, run: NightRun, yards: Mapping[str, Yard], figures: Figures) -> None:
        self.run = run
        self.yards = yards
        self.figures = figures
        self.ready_at = run.horizon.start_at + lead_time(run)
        self.due_at = run.horizon.end_at + lead_time(run)
        self.drawn = run.start.tables.get(YARD_LOAD, YARD_LOAD.frame()).to_dicts()
        """In a replan, the load of the plan that stands."""

    def of_trucks(self, trucks: Sequence[Truck], groups: Sequence[TruckGroup]) -> Iterator[Need]:
        """Those that go out, in order of return, and then any that stays at home short."""
        types = {group.truck.name: group.truck for group in groups}
        short = {group.vehicle_id: group for group in groups if group.vehicle_id}
        for truck in sorted(trucks, key=lambda truck: truck.free_at):
            group = short.pop(truck.vehicle_id, None)
            yield self._truck(truck, types[truck.vehicle_type], group.short_kwh if group else 0.0)
        for name, group in short.items():
            (home,) = group.depot_ids
            idle = Truck(name, group.truck.name, home, State.AT_DEPOT, home, (0, 0), self.ready_at)
            yield self._truck(idle, group.truck, group.short_kwh)

    def of_machines(self, made: Outputs) -> Iterator[Need]:
        """A replan keeps what the plan that stands meant to give a machine."""
        standing = self.run.start.tables.get(YARD_NEEDS, YARD_NEEDS.frame())
        plugged = plugged_machines(self.run, made, self.yards, self.figures.efficiency)
        rows = {row["equipment_id"]: row for row in plugged}
        rows |= {row["equipment_id"]: row for row in standing.drop_nulls("equipment_id").to_dicts()}
        for row in sorted(rows.values(), key=lambda row: (row["due_at"], row["equipment_id"])):
            if row["depot_id"] in self.yards:
                stay = Stay(row["depot_id"], row["from_at"], row["due_at"], row["max_kw"])
                stays = self._from_now(stay._replace(rank=_MACHINE), "equipment_id", row)
                yield Need(row, Load(row["needed_kwh"], stays))

    def _truck(self, truck: Truck, kind: TruckType, opening_kwh: float) -> Need:
        used_kwh = math.fsum(stop["energy_kwh"] for stop in truck.stops) / self.figures.efficiency
        is_lost = truck.state is State.LOST
        home = Stay(truck.depot_id, truck.free_at, self.due_at, self._kw(kind, truck.depot_id))
        row: Row = {
            "vehicle_id": truck.vehicle_id,
            "vehicle_type": kind.name,
            "depot_id": truck.depot_id,
            "from_at": None if is_lost else home.start_at,
            "due_at": None if is_lost else home.end_at,
            "max_kw": home.kw,
            "opening_short_kwh": opening_kwh,
            "needed_kwh": opening_kwh + used_kwh,
        }
        stays = [self._on_the_way(refill, kind) for refill in truck.recharges]
        if opening_kwh and truck.legs:
            before = home._replace(start_at=self.ready_at, end_at=truck.legs[0]["depart_at"])
            stays += self._from_now(before._replace(most_kwh=opening_kwh), "vehicle_id", row)
        if not is_lost:
            stays += self._from_now(home, "vehicle_id", row)
        return Need(row, Load(row["needed_kwh"], [s for s in stays if s.meter in self.yards]))

    def _on_the_way(self, refill: Row, kind: TruckType) -> Stay:
        kw = self._kw(kind, refill["depot_id"])
        kwh = refill["energy_kwh"]
        # An earlier plan of the night may have had a shorter set-up.
        latest_at = max(refill["start_at"], refill["end_at"] - timedelta(hours=kwh / kw))
        start_at = min(refill["start_at"] + timedelta(hours=self.figures.setup_h), latest_at)
        return Stay(
            refill["depot_id"], start_at, refill["end_at"], kw, kwh, _ON_THE_WAY, is_fixed=True
        )

    def _kw(self, kind: TruckType, depot_id: str) -> float:
        yard = self.yards.get(depot_id)
        station_kw = yard.station.recharge_kw if yard else None
        return min(kind.recharge_kw or kind.power_kw, station_kw or math.inf)

    def _from_now(self, stay: Stay, key: str, row: Row) -> list[Stay]:
        """Up to the time of a replan, it has drawn what the plan that stands says."""
        now = self.run.start.at or stay.start_at
        stays = []
        left_kwh = stay.most_kwh
        for old in self.drawn:
            start_at: datetime = max(old["start_at"], stay.start_at)
            end_at: datetime = min(old["end_at"], stay.end_at, now)
            if (old[key], old["depot_id"]) == (row[key], stay.meter) and start_at < end_at:
                stays.append(
                    Stay(stay.meter, start_at, end_at, old["kw"], rank=_DONE, is_fixed=True)
                )
                left_kwh -= old["kw"] * ((end_at - start_at) / HOUR)
        rest = stay._replace(start_at=max(stay.start_at, now), most_kwh=left_kwh)
        return [*stays, rest] if rest.start_at < rest.end_at else stays
