"""The arcs that a truck of one base may drive, without those that no legal route uses."""

from typing import NamedTuple

import numpy as np

from solver.kernels.problem import HOURS, MILES, Array, Problem
from solver.model.instance import NO_ROAD
from solver.model.pairings import Reach
from solver.model.tours import TOLERANCE

DIRECT = -1


class Arc(NamedTuple):
    """A drive between two clients. As a tail 0 is the route's origin, and as a head its depot."""

    tail: int
    head: int
    station: int = DIRECT
    """The index of the station at which the truck recharges on the way."""


class ArcTable(NamedTuple):
    """One base's arcs. Arrays are indexed like an Arc, so DIRECT is last on the third axis."""

    usd: Array
    """Driving, set-up and the charge at the head; infinite if the arc is of no use."""
    hours: Array
    """The time that `usd` pays for. Refilling is not in it, since that depends on the load."""
    miles: Array
    back_h: Array
    """By client: how long after its earliest departure a truck that serves it is back, at least."""


def arc_table(problem: Problem, base: int, reach: Reach, usable: Array) -> ArcTable:
    """`usable` says which clients (from 0) the base might serve."""
    rules = problem.rules
    sites = problem.sites
    start = problem.bases[base]
    kind = start["kind"]
    size = len(sites)
    truck = problem.trucks[kind]
    service_h = problem.service_h[kind][None, :, None]
    tails, heads = (np.array([start[end], *range(1, size)]) for end in ("origin", "home"))
    by_station = (
        problem.legs[tails, node][:, None] + problem.legs[node, heads]
        for node in problem.stations["node"]
    )
    legs = np.stack([*by_station, problem.legs[np.ix_(tails, heads)]], axis=2)
    drive_h = legs[..., HOURS]
    miles = legs[..., MILES]
    setup_h = np.append(problem.stations["setup_h"], 0.0)

    earliest_h = np.maximum(start["opens_h"] + reach.out_h, sites["opens_h"]) + service_h.ravel()
    end_h = earliest_h[:, None, None] + drive_h + setup_h
    end_h = np.maximum(end_h, sites["opens_h"][:, None]) + service_h
    latest_h = np.full(size, rules.closes_h)
    if not start["flexible"]:
        latest_h = np.minimum(latest_h, start["opens_h"] + start["shift_h"])
    latest_h -= reach.back_h
    if not rules.may_be_late:
        latest_h = np.minimum(latest_h, sites["closes_h"])
    is_possible = (drive_h < NO_ROAD) & (end_h <= latest_h[:, None] + TOLERANCE)
    usable = np.append(True, usable)
    is_possible &= (np.outer(usable, usable) & ~np.eye(size, dtype=bool))[..., None]
    load_kwh = np.append(start["used_kwh"], sites["energy_kwh"][1:])[:, None] + sites["energy_kwh"]
    is_possible[..., DIRECT] &= load_kwh <= truck["capacity_kwh"] + TOLERANCE
    # A recharge comes before a client, and a truck that leaves a depot is full.
    is_possible[:, 0, :DIRECT] = False
    is_possible[0, :, :DIRECT] &= start["is_under_way"]
    is_possible[0, 0, DIRECT] = start["is_under_way"]

    usd = truck["usd_per_h"] * drive_h + truck["usd_per_mi"] * miles
    usd += rules.labor_usd_per_h * (setup_h + service_h) + problem.change_usd[kind][:, None]
    back_h = earliest_h + reach.back_h - start["opens_h"]
    return ArcTable(
        np.where(is_possible, usd, np.inf), drive_h + setup_h + service_h, miles, back_h
    )
