"""Which truck types could charge which clients.

A pairing is ruled out only if no route at all could use it. Matrices need not obey the triangle
inequality, so the way there and back is the shortest path, not the direct leg.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import NO_ROAD, Floats, Instance
from solver.model.tours import TOLERANCE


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
    """The least hours and miles from the depot to each node, and back."""

    out_h: Floats
    back_h: Floats
    out_mi: Floats
    back_mi: Floats
    driving_h: Floats
    """There and back, not counting charges on the way."""


class _Limit(NamedTuple):
    """What each type (row) needs for each client (column), what it has, and how to say so."""

    needed: Floats
    allowed: Floats
    message: str


def pairings(instance: Instance) -> list[Pairing]:
    """Every client with every truck type, in the instance's order."""
    limits = _limits(instance, depot_reach(instance))
    rows = []
    for i, client in enumerate(instance.clients):
        for kind, truck in enumerate(instance.vehicle_types):
            reasons = (
                message.format(needed=needed[kind, i], allowed=allowed[kind, i], truck=truck.name)
                for needed, allowed, message in limits
                if needed[kind, i] > allowed[kind, i] + TOLERANCE
            )
            reason = next(reasons, None)
            power_kw = min(truck.power_kw, client.max_power_kw)
            service_h = float(instance.service_h[kind, i])
            rows.append(Pairing(client.id, truck.name, power_kw, service_h, not reason, reason))
    return rows


def feasible_pairings(instance: Instance, reach: Reach) -> NDArray[np.bool_]:
    """The `feasible` flags of `pairings`, indexed by type and then by client (from 0)."""
    kept = [needed <= allowed + TOLERANCE for needed, allowed, _ in _limits(instance, reach)]
    return np.asarray(np.all(kept, axis=0))


def depot_reach(instance: Instance) -> Reach:
    """Shortest paths. Passing through another client takes at least its fastest charge."""
    stay_h = np.concatenate(([0.0], instance.service_h.min(axis=0)))
    no_stay = np.zeros_like(stay_h)
    return Reach(
        _from_depot(instance.travel_h, stay_h),
        _from_depot(instance.travel_h.T, stay_h),
        _from_depot(instance.distance_mi, no_stay),
        _from_depot(instance.distance_mi.T, no_stay),
        _from_depot(instance.travel_h, no_stay) + _from_depot(instance.travel_h.T, no_stay),
    )


def _from_depot(legs: Floats, stay: Floats) -> Floats:
    """Dijkstra's algorithm on a full matrix."""
    least: Floats = legs[0].copy()
    settled = np.zeros(len(least))
    least[0], settled[0] = 0.0, np.inf
    for _ in range(len(least) - 1):
        node = (least + settled).argmin()
        settled[node] = np.inf
        np.minimum(least, least[node] + stay[node] + legs[node], out=least)
    return least


def _limits(instance: Instance, reach: Reach) -> list[_Limit]:
    def per_truck(field: str) -> Floats:
        return np.array([[getattr(truck, field)] for truck in instance.vehicle_types], dtype=float)

    out_h, back_h, out_mi, back_mi, _ = (least[1:] for least in reach)
    opens_h, closes_h = np.array([c.window_h for c in instance.clients], float).reshape(-1, 2).T
    end_h = np.maximum(instance.horizon_h[0] + out_h, opens_h) + instance.service_h
    shift_h = out_h + instance.service_h + back_h
    if instance.departure == "fixed":
        shift_h = end_h + back_h - instance.horizon_h[0]
    limits = (
        (np.maximum(out_h, back_h), NO_ROAD - 1, "No road leads there from the depot and back."),
        (
            np.array([client.energy_kwh for client in instance.clients], dtype=float),
            per_truck("battery_kwh") * instance.battery_usable,
            "Too much energy: it needs {needed:.1f} kWh and one {truck} truck delivers at most "
            "{allowed:.1f} kWh.",
        ),
        (
            (out_mi + back_mi) * per_truck("fuel_gal_per_mi"),
            per_truck("fuel_gal") * instance.fuel_usable,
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
        (1.0, per_truck("max_count"), "Fleet too small: no {truck} truck is available."),
    )
    shape = instance.service_h.shape
    return [
        _Limit(np.broadcast_to(needed, shape), np.broadcast_to(allowed, shape), message)
        for needed, allowed, message in limits
    ]
