"""Which truck types could charge which clients.

A pairing is ruled out only if no route at all could use it. Matrices need not obey the triangle
inequality, so the way there and back is the shortest path, not the direct leg.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import NO_ROAD, Floats, Instance
from solver.model.tasks import open_slots
from solver.model.tours import TOLERANCE

# How the reason begins where closed hours are all that rules a pairing out.
CLOSED = "Closed: "


@dataclass(frozen=True)
class Pairing:
    """A client and a truck type. `reason` says why the pairing is not feasible."""

    client_id: str
    vehicle_type: str
    power_kw: float
    service_h: float
    feasible: bool
    reason: str | None


class Reach(NamedTuple):
    """The least hours and miles from a route's origin to each client, and from there home.

    Each is indexed by client node. Entry 0 stands for the route's own ends, and is 0.
    """

    out_h: Floats
    back_h: Floats
    out_mi: Floats
    back_mi: Floats
    driving_h: Floats
    """There and back, not counting charges on the way."""


class _Limit(NamedTuple):
    """What one base needs for each client, what it has, and how to say so."""

    needed: Floats
    allowed: Floats
    message: str


# Shortest paths take a while on a large instance, and several stages want them.
_reaches: "WeakKeyDictionary[Instance, list[Reach]]" = WeakKeyDictionary()


def pairings(instance: Instance) -> list[Pairing]:
    """Every client with every truck type, in the instance's order.

    A type is feasible if it is from any of its depots. If not, the reason is that of the depot
    which keeps the most limits.
    """
    limits = [_limits(instance, base) for base in range(len(instance.bases))]
    kept = np.array([_limits_kept(of_base) for of_base in limits])
    kinds = np.array([base.kind for base in instance.bases])
    best = [
        np.where((kinds == kind)[:, None], kept, -1).argmax(axis=0)
        for kind in range(len(instance.vehicle_types))
    ]
    rows = []
    for i, client in enumerate(instance.clients):
        for kind, truck in enumerate(instance.vehicle_types):
            base = best[kind][i]
            reason = None
            if kept[base, i] < len(limits[base]):
                needed, allowed, message = limits[base][kept[base, i]]
                reason = message.format(needed=needed[i], allowed=allowed[i], truck=truck.name)
            power_kw = min(truck.power_kw, client.max_power_kw)
            service_h = float(instance.service_h[kind, i])
            rows.append(Pairing(client.id, truck.name, power_kw, service_h, not reason, reason))
    return rows


def feasible_by_base(instance: Instance) -> NDArray[np.bool_]:
    """Whether some route might serve a client, indexed by base and then by client (from 0)."""
    limits = (_limits(instance, base) for base in range(len(instance.bases)))
    return np.array([_limits_kept(of_base) == len(of_base) for of_base in limits])


def feasible_pairings(instance: Instance) -> NDArray[np.bool_]:
    """The `feasible` flags of `pairings`, indexed by type and then by client (from 0)."""
    feasible = np.zeros(instance.service_h.shape, bool)
    np.logical_or.at(feasible, [base.kind for base in instance.bases], feasible_by_base(instance))
    return feasible


def base_reaches(instance: Instance) -> list[Reach]:
    """Shortest paths for each base.

    They may pass through other clients, which takes at least the fastest charge, and through
    depots that recharge, which takes at least the set-up.
    """
    if instance in _reaches:
        return _reaches[instance]
    size = len(instance.clients)
    stay_h = np.full(len(instance.travel_h), np.inf)
    stay_h[1 : size + 1] = instance.service_h.min(axis=0)
    for node in instance.recharge_nodes:
        stay_h[node] = instance.depots[node].setup_h
    no_stay = np.where(stay_h < np.inf, 0.0, np.inf)

    @cache
    def paths(end: int, is_outward: bool) -> list[Floats]:
        hours = instance.travel_h
        miles = instance.distance_mi
        return [
            np.append(0.0, _shortest(legs if is_outward else legs.T, stay, end)[1 : size + 1])
            for legs, stay in ((hours, stay_h), (miles, no_stay), (hours, no_stay))
        ]

    reaches = []
    for _, origin, home in instance.bases:
        out = paths(origin, True)
        back = paths(home, False)
        reaches.append(Reach(out[0], back[0], out[1], back[1], out[2] + back[2]))
    return _reaches.setdefault(instance, reaches)


def _shortest(legs: Floats, stay: Floats, source: int) -> Floats:
    """Dijkstra's algorithm on a full matrix. Passing through a node adds its `stay`."""
    least: Floats = legs[source].copy()
    settled = np.zeros(len(least))
    least[source] = 0.0
    settled[source] = np.inf
    for _ in range(len(least) - 1):
        node = (least + settled).argmin()
        settled[node] = np.inf
        np.minimum(least, least[node] + stay[node] + legs[node], out=least)
    return least


def _limits_kept(limits: list[_Limit]) -> NDArray[np.int64]:
    """For each client, how many limits hold before the first that does not."""
    holds = [needed <= allowed + TOLERANCE for needed, allowed, _ in limits]
    return np.asarray(np.cumprod(holds, axis=0).sum(axis=0))


def _open_end_h(instance: Instance, end_h: Floats, service_h: Floats) -> Floats:
    """For each client, the first end from `end_h` on of a stop that is not in closed hours."""
    open_end_h = end_h.copy()
    for i, client in enumerate(instance.clients):
        if client.closed_h:
            open_end_h[i] = min(
                at_h
                for slot in open_slots(client.closed_h)
                if (at_h := max(end_h[i], slot.from_h + service_h[i])) <= slot.to_h + TOLERANCE
            )
    return open_end_h


def _limits(instance: Instance, base: int) -> list[_Limit]:
    kind = instance.bases[base].kind
    truck = instance.vehicle_types[kind]
    service_h = instance.service_h[kind]
    start = instance.start_of(kind)
    out_h, back_h, out_mi, back_mi, _ = (least[1:] for least in base_reaches(instance)[base])
    opens_h, closes_h = np.array([c.window_h for c in instance.clients], float).reshape(-1, 2).T
    end_h = np.maximum(start.free_h + out_h, opens_h) + service_h
    shift_h = out_h + service_h + back_h
    if is_fixed := instance.departure == "fixed" or truck.start is not None:
        shift_h = start.used_shift_h + end_h + back_h - start.free_h
    lost_kwh = 0.0 if instance.recharge_nodes else start.used_kwh
    latest_end_h = instance.horizon_h[1] - back_h
    if is_fixed and instance.max_shift_h:
        home_by_h = start.free_h + instance.max_shift_h - start.used_shift_h
        latest_end_h = np.minimum(latest_end_h, home_by_h - back_h)
    if instance.costs.lateness_usd_per_h is None:
        latest_end_h = np.minimum(latest_end_h, closes_h)
    limits = (
        (instance.is_barred[kind], 0.0, "Barred: no {truck} truck may go to its site."),
        (np.maximum(out_h, back_h), NO_ROAD - 1, "No road leads there from the depot and back."),
        (
            np.array(instance.drawn_kwh, dtype=float),
            truck.battery_kwh * instance.battery_usable - lost_kwh,
            "Too much energy: it needs {needed:.1f} kWh and one {truck} truck delivers at most "
            "{allowed:.1f} kWh.",
        ),
        (
            (out_mi + back_mi) * truck.fuel_gal_per_mi,
            truck.fuel_gal * instance.fuel_usable - start.used_gal,
            "Out of range: the round trip takes {needed:.1f} gal of fuel and one {truck} truck "
            "has {allowed:.1f} gal.",
        ),
        (
            end_h - closes_h,
            0.0 if instance.costs.lateness_usd_per_h is None else np.inf,
            "Window too short: one {truck} truck would finish {needed:.2f} h after it closes, "
            "and lateness is forbidden.",
        ),
        (
            end_h + back_h - instance.horizon_h[1],
            0.0,
            "Not enough time: after charging it in its window, one {truck} truck would return "
            "{needed:.2f} h after the horizon ends.",
        ),
        (
            shift_h,
            np.inf if instance.max_shift_h is None else instance.max_shift_h,
            "Shift too short: one {truck} truck needs {needed:.2f} h to get there, charge and "
            "return, and a shift is at most {allowed:.2f} h.",
        ),
        (
            _open_end_h(instance, end_h, service_h) - latest_end_h,
            0.0,
            CLOSED + "one {truck} truck cannot charge it in its site's open hours, and in time.",
        ),
        (
            service_h - instance.resting_h[kind],
            instance.stretch_h,
            "No break: one {truck} truck would be there for {needed:.2f} h, and a driver needs a "
            "break within {allowed:.2f} h.",
        ),
        (1.0, truck.max_count, "Fleet too small: no {truck} truck is available."),
    )
    shape = service_h.shape
    return [
        _Limit(np.broadcast_to(needed, shape), np.broadcast_to(allowed, shape), message)
        for needed, allowed, message in limits
    ]
