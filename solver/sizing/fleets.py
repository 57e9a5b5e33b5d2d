"""What a fleet is, and which fleets may be owned.

A fleet is a count for each of an instance's bases: each truck type at each of its depots. An owned
truck starts from the same depot every night. With one depot, that is a count for each type.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from solver.kernels.problem import Array
from solver.model.instance import Instance, VehicleType
from solver.model.plan import Plan

Fleet = tuple[int, ...]


def fleet_of(instance: Instance, plan: Plan) -> Fleet:
    """How many trucks `plan` uses at each base."""
    used = Counter((r.vehicle_type, r.depot or instance.depots[0].id) for r in plan.routes)
    return tuple(
        used[instance.vehicle_types[kind].name, instance.depots[home].id]
        for kind, _, home in instance.bases
    )


def is_within(small: Fleet, large: Fleet) -> bool:
    """Whether `large` has every truck of `small`."""
    return all(a <= b for a, b in zip(small, large, strict=True))


def without_each(fleet: Fleet) -> dict[int, Fleet]:
    """For each base that has a truck, the fleet with one fewer there."""
    return {
        base: (*fleet[:base], count - 1, *fleet[base + 1 :])
        for base, count in enumerate(fleet)
        if count
    }


def by_base(instance: Instance) -> Instance:
    """The same night with a vehicle type for each base, so that each can have its own count."""
    if len(instance.bases) == len(instance.vehicle_types):
        return instance
    trucks = tuple(
        replace(
            instance.vehicle_types[kind],
            name=f"{instance.vehicle_types[kind].name} ({base})",
            depots=(instance.depots[home].id,),
        )
        for base, (kind, _, home) in enumerate(instance.bases)
    )
    return replace(instance, vehicle_types=trucks)


def most_energy_kwh(instance: Instance, truck: VehicleType) -> float:
    """No route of that type delivers more.

    Without recharging that is its battery. With it, time is the limit: every kWh takes time to
    deliver, and every kWh beyond the first battery takes time to refill as well.
    """
    battery_kwh = truck.battery_kwh * instance.battery_usable
    if not instance.recharge_nodes or not instance.clients:
        return battery_kwh
    first_h, last_h = instance.horizon_h
    shift_h = min(last_h - first_h, instance.max_shift_h or np.inf)
    charge_kw = min(truck.power_kw, max(client.max_power_kw for client in instance.clients))
    station_kw = max(depot.recharge_kw or 0.0 for depot in instance.depots.values())
    refill_kw = min(station_kw, truck.recharge_kw or truck.power_kw)
    return max(battery_kwh, (shift_h + battery_kwh / refill_kw) / (1 / charge_kw + 1 / refill_kw))


class Fleets:
    """The fleets that the types' `min_count` and `max_count` allow.

    A minimum cannot be shared between depots. So a type that has one is based at a single depot,
    unless the fleet has just that many and all of them go out.
    """

    def __init__(self, instance: Instance, most_clients: int) -> None:
        trucks = instance.vehicle_types
        self.kinds = np.array([base.kind for base in instance.bases])
        self.homes = np.array([base.home for base in instance.bases])
        self._of_type = self.kinds[:, None] == np.arange(len(trucks))
        self._type_least = np.array([truck.min_count for truck in trucks])
        self._type_most = np.maximum(
            self._type_least, [min(truck.max_count, most_clients) for truck in trucks]
        )
        self.least = (self._type_least * (self._of_type.sum(axis=0) == 1))[self.kinds]
        self.most = self._type_most[self.kinds]
        """At each base. With several depots no fleet has them all, but each is within this."""
        capex_usd = np.array([truck.capex_usd_per_day for truck in trucks])
        self.capex_usd = instance.costs.capex_weight * capex_usd[self.kinds]

    def allows(self, fleets: Array) -> Array:
        """For each row, whether it may be owned."""
        totals = fleets @ self._of_type
        depots = (fleets > 0).astype(int) @ self._of_type
        is_whole = (depots <= 1) | (self._type_least == 0) | (totals == self._type_least)
        return np.asarray(is_whole.all(axis=1) & self.in_range(fleets))

    def in_range(self, fleets: Array) -> Array:
        """For each row, whether each type's total is within its limits, however it is based."""
        totals = fleets @ self._of_type
        fits = (totals >= self._type_least) & (totals <= self._type_most)
        return np.asarray(fits.all(axis=1) & (fleets >= 0).all(axis=1))

    def is_allowed(self, fleet: Fleet) -> bool:
        return bool(self.allows(np.array([fleet]))[0])

    def minimums(self, fleet: Fleet) -> Fleet:
        """How many must go out from each base. A fleet that is only a bound has the fewest."""
        least = self._type_least[self.kinds] if self.is_allowed(fleet) else self.least
        return tuple(np.minimum(least, fleet).tolist())

    def nearest(self, fleet: Sequence[int]) -> Fleet:
        """An allowed fleet that is much like `fleet`."""
        counts = np.array(fleet)
        for kind, (least, most) in enumerate(zip(self._type_least, self._type_most, strict=True)):
            bases = np.flatnonzero(self.kinds == kind)
            while counts[bases].sum() > most:
                counts[bases[counts[bases].argmax()]] -= 1
            if least and (total := counts[bases].sum()) != least:
                busiest = bases[counts[bases].argmax()]
                counts[bases] = 0
                counts[busiest] = max(total, least)
        return tuple(counts.tolist())

    def neighbours(self, fleet: Fleet) -> Array:
        """The allowed fleets that differ by at most three trucks: two out and one in, or so."""
        one = np.eye(len(fleet), dtype=int)
        steps = [
            [one[list(bases)].sum(axis=0) for bases in combinations_with_replacement(among, size)]
            for among in (np.flatnonzero(fleet).tolist(), range(len(fleet)))
            for size in range(3)
        ]
        sizes = ((1, 0), (0, 1), (1, 1), (2, 1), (1, 2))
        moves = [put - cut for out, new in sizes for cut in steps[out] for put in steps[3 + new]]
        fleets = np.unique(fleet + np.array(moves), axis=0)
        return np.asarray(fleets[self.allows(fleets) & (fleets != fleet).any(axis=1)])

    def owning(self, night: Instance, fleet: Fleet, *, minimums: bool = True) -> Instance:
        """`night`, which is `by_base`, with only those trucks and their capital sunk."""
        trucks = tuple(
            replace(truck, max_count=count, min_count=least * minimums)
            for truck, count, least in zip(
                night.vehicle_types, fleet, self.minimums(fleet), strict=True
            )
        )
        return replace(night, vehicle_types=trucks, costs=replace(night.costs, capex_weight=0.0))
