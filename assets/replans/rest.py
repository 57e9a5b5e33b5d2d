"""The rest of a night as the solver's instance, in which each known truck is a type of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from assets.base.night import Horizon
from assets.pairings.trucks import TruckGroup
from assets.replans.drives import Drives
from assets.replans.trucks import State, Truck
from solver.model.instance import NO_ROAD, Client, Depot, Floats, Instance, Start, VehicleType

_MATRICES = ("distance_mi", "travel_h")


@dataclass(frozen=True)
class RestOfNight:
    whole: Instance
    """The machines that wait, with a type for each of `spares`, as if the night had not begun."""
    spares: Sequence[TruckGroup]
    drives: Drives
    horizon: Horizon
    now_h: float

    def to_solve(
        self, trucks: Sequence[Truck], lead_h: float, change_usd: float, max_vehicles: int | None
    ) -> Instance:
        """The choice among `trucks` and the spares. Its last types are the spares, in order.

        The solver has one earliest departure for all, and the trucks that are out cannot wait for
        the lead time. So the others start from a copy of their depot that is the lead time away
        from everywhere, and the shift is that much longer.
        """
        bases = dict.fromkeys(
            (*(t.depot_id for t in trucks), *(d for group in self.spares for d in group.depot_ids))
        )
        copies = {name: self._free_id(name) for name in bases} if lead_h else {}
        types = [self._own_type(truck, copies, lead_h) for truck in trucks]
        taken = {truck.vehicle_id for truck in trucks}
        for group, kind in zip(self.spares, self.whole.vehicle_types, strict=True):
            name = f"spare {group.name}"
            while name in taken:
                name += "_"
            homes = tuple(copies.get(depot_id, depot_id) for depot_id in group.depot_ids)
            types.append(self._paid_from_departure(replace(kind, name=name, depots=homes), lead_h))
        owner = {stop["client_id"]: truck.vehicle_id for truck in trucks for stop in truck.ahead}
        started = [truck for truck in trucks if truck.state is not State.AT_DEPOT]
        shift_h = self.whole.max_shift_h
        return replace(
            self._extended(started, copies, lead_h),
            vehicle_types=tuple(replace(kind, min_count=0) for kind in types),
            clients=tuple(_held(c, owner.get(c.id), change_usd) for c in self.whole.clients),
            max_shift_h=shift_h and shift_h + lead_h,
            max_vehicles=None if max_vehicles is None else max(max_vehicles, len(started)),
        )

    def as_dispatched(self, trucks: Sequence[Truck]) -> Instance:
        """Just these trucks, each from the place and time at which it is free, at true prices."""
        none = replace(self.whole.vehicle_types[0], min_count=0, max_count=0)
        types = tuple(self._started_type(truck) for truck in trucks) or (none,)
        return replace(self._extended(trucks, {}, 0.0), vehicle_types=types, max_vehicles=None)

    @property
    def depots(self) -> dict[str, Depot]:
        return {depot.id: depot for depot in self.whole.depots.values()}

    def catalogue_type(self, name: str) -> VehicleType:
        kinds = zip(self.spares, self.whole.vehicle_types, strict=True)
        return next(kind for group, kind in kinds if group.truck.name == name)

    def _own_type(self, truck: Truck, copies: dict[str, str], lead_h: float) -> VehicleType:
        kind = self._started_type(truck, lead_h)
        if truck.state is not State.AT_DEPOT:
            return kind
        home = copies.get(truck.depot_id, truck.depot_id)
        return self._paid_from_departure(replace(kind, start=None, depots=(home,)), lead_h)

    def _started_type(self, truck: Truck, lead_h: float = 0.0) -> VehicleType:
        kind = self.catalogue_type(truck.vehicle_type)
        start = Start(
            lat=truck.position[0],
            lon=truck.position[1],
            free_h=self.horizon.hours(truck.free_at),
            used_kwh=min(truck.used_kwh, kind.battery_kwh * self.whole.battery_usable),
            used_gal=truck.driven_mi * kind.fuel_gal_per_mi,
            used_shift_h=truck.shift_h + lead_h,
        )
        return replace(
            kind,
            name=truck.vehicle_id,
            depots=(truck.depot_id,),
            min_count=0,
            max_count=1,
            start=start,
            capex_usd_per_day=0.0 if truck.legs else kind.capex_usd_per_day,
        )

    def _paid_from_departure(self, kind: VehicleType, lead_h: float) -> VehicleType:
        """Takes the cost of the lead time's drive off the capital, as far as there is any."""
        prices = self.whole.costs
        if not prices.capex_weight:
            return kind
        lead_usd = lead_h * (prices.labor_usd_per_h + prices.opex_weight * kind.opex_usd_per_h)
        capex_usd = max(0.0, kind.capex_usd_per_day - lead_usd / prices.capex_weight)
        return replace(kind, capex_usd_per_day=capex_usd)

    def _free_id(self, depot_id: str) -> str:
        name = f"{depot_id} (called out)"
        while name in self.depots:
            name += "_"
        return name

    def _extended(
        self, started: Sequence[Truck], copies: dict[str, str], lead_h: float
    ) -> Instance:
        """With nodes for the depots' copies, and then for the places of `started`."""
        whole = self.whole
        ids = [
            self.whole.depots[0].id,
            *(client.id for client in whole.clients),
            *(depot.id for depot in whole.other_depots),
        ]
        nodes = {depot.id: node for node, depot in whole.depots.items()}
        like = [*range(len(ids)), *(nodes[d] for d in (*copies, *(t.depot_id for t in started)))]
        first_start = len(ids) + len(copies)
        squares: dict[str, Floats] = {}
        for key in _MATRICES:
            square = squares[key] = getattr(whole, key)[np.ix_(like, like)]
            for node, truck in enumerate(started, start=first_start):
                if drives := self.drives.from_truck.get(truck.vehicle_id):
                    cells = (drives[ids[twin]][key] for twin in like)
                    square[node] = [NO_ROAD if cell is None else cell for cell in cells]
        squares["travel_h"][len(ids) : first_start] += lead_h
        for square in squares.values():
            np.minimum(square, NO_ROAD, out=square)
            np.fill_diagonal(square, 0.0)
        yards = (
            replace(self.depots[name], id=copy, recharge_kw=None) for name, copy in copies.items()
        )
        return replace(
            whole,
            horizon_h=(self.now_h, whole.horizon_h[1]),
            other_depots=(*whole.other_depots, *yards),
            distance_mi=squares["distance_mi"],
            travel_h=squares["travel_h"],
        )


def _held(client: Client, vehicle_id: str | None, change_usd: float) -> Client:
    """With the price of any change to the sheets that drivers hold."""
    skip_usd = client.skip_usd
    if vehicle_id is None:
        return replace(client, skip_usd=skip_usd and max(0.0, skip_usd - change_usd))
    skip_usd = None if skip_usd is None else skip_usd + change_usd
    return replace(client, served_by=vehicle_id, change_usd=change_usd, skip_usd=skip_usd)
