"""The cheapest route through each set of clients, by dynamic programming over the sets.

A partial route is dropped only for another through the same clients, ending at the same vertex,
that is no worse at any departure. So the costs are exact, whatever the prices.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import Array, Problem, client_count
from solver.model.tours import Tour
from solver.proof.graphs import Graph, binding_range_mi, last_return_h
from solver.proof.labels import SLACK
from solver.running.clock import Clock

# Time and memory double with each client.
MOST_CLIENTS = 10
# A base that needs more partial routes gives up. Each takes 136 bytes.
MOST_PARTS = 1_000_000
# Sets between two looks at the clock.
_SETS_PER_CALL = 32

# A partial route. Leaving at `no_wait_h` it never waits, and each of the sorted `turns_h` is a
# departure past which one more stop is later than it must be. Its cost leaves out the price of
# waiting for every hour out, which is added at the end. `next` links those of one set and vertex.
_PART = np.dtype(
    [
        *((name, "f8") for name in ("cost_usd", "no_wait_h", "busy_h", "load_kwh", "distance_mi")),
        ("turns_h", "f8", (MOST_CLIENTS,)),
        *((name, "i4") for name in ("stops", "vertex", "parent", "next")),
    ]
)
_SCRATCH = 0
_ROOT = 1
_USD, _HOURS, _MILES = range(3)


class _Terms(NamedTuple):
    """One base's limits and prices."""

    opens_h: float
    shift_h: float
    is_flexible: bool
    may_be_late: bool
    capacity_kwh: float
    range_mi: float
    labor_usd_per_h: float
    waiting_usd_per_h: float
    lateness_usd_per_h: float
    idle_usd_per_kwh: float
    """What a shorter recharge can cost, where waiting is dearer than working."""
    last_opens_h: float
    turns: int
    """How many of the turns can bear on the best departure."""
    clients: int


class _Walk(NamedTuple):
    vertices: Array
    arcs: Array
    """By tail, head, and _USD, _HOURS or _MILES."""
    terms: _Terms
    parts: Array
    firsts: Array
    """By set and vertex, the first of its parts, or 0."""
    best_usd: Array
    best: Array
    """By set, the cheapest whole route's cost and last part."""


def best_orders(
    problem: Problem, base: int, graph: Graph, clock: Clock
) -> dict[Tour, float] | None:
    """The base's cheapest route for each set of clients; None if time or memory ran out."""
    sets = 2 ** client_count(problem)
    size = len(graph.vertices)
    arcs = np.full((size, size, 3), np.inf)
    arcs[graph.tails, graph.heads] = np.column_stack([graph.cost_usd, graph.hours, graph.miles])
    parts = np.zeros(MOST_PARTS, _PART)
    start = problem.bases[base]
    parts["no_wait_h"][_ROOT] = start["opens_h"]
    parts["load_kwh"][_ROOT] = start["used_kwh"]
    firsts = np.zeros((sets, size), np.int32)
    best_usd = np.full(sets, np.inf)
    firsts[0, 0] = _ROOT
    used = _ROOT + 1
    terms = _terms(problem, base, graph)
    walk = _Walk(graph.vertices, arcs, terms, parts, firsts, best_usd, np.zeros(sets, np.int32))
    for first in range(0, sets, _SETS_PER_CALL):
        used = _grow_sets(walk, first, min(sets, first + _SETS_PER_CALL), used)
        if used < 0 or clock.is_up():
            return None
    found = np.flatnonzero(best_usd < np.inf)
    indices = walk.best[found]
    steps = []
    while (indices > _ROOT).any():
        steps.append(np.where(indices > _ROOT, graph.nodes[parts["vertex"][indices]], -1))
        indices = parts["parent"][indices].clip(min=_ROOT)
    paths = (
        tuple(node for node in path if node >= 0) for path in np.transpose(steps[::-1]).tolist()
    )
    return {(base, path): usd for path, usd in zip(paths, best_usd[found].tolist(), strict=True)}


def _terms(problem: Problem, base: int, graph: Graph) -> _Terms:
    rules = problem.rules
    start = problem.bases[base]
    limits_shift = start["shift_h"] < last_return_h(problem, base) - start["opens_h"]
    may_leave_late = rules.may_be_late and (
        limits_shift or rules.lateness_usd_per_h < rules.waiting_usd_per_h
    )
    idle_usd_per_h = max(0.0, rules.waiting_usd_per_h - rules.labor_usd_per_h)
    return _Terms(
        opens_h=float(start["opens_h"]),
        shift_h=float(start["shift_h"]),
        is_flexible=bool(start["flexible"]),
        may_be_late=rules.may_be_late,
        capacity_kwh=float(problem.trucks["capacity_kwh"][start["kind"]]),
        range_mi=binding_range_mi(problem, base, graph),
        labor_usd_per_h=rules.labor_usd_per_h,
        waiting_usd_per_h=rules.waiting_usd_per_h,
        lateness_usd_per_h=rules.lateness_usd_per_h,
        idle_usd_per_kwh=float(idle_usd_per_h * graph.vertices["h_per_kwh"].max()),
        last_opens_h=float(problem.sites["opens_h"].max()),
        turns=(MOST_CLIENTS if may_leave_late else 1) if start["flexible"] else 0,
        clients=client_count(problem),
    )


@entry
def _grow_sets(walk: _Walk, first: int, last: int, used: int) -> int:
    """Closes and extends the parts of those sets. Gives the parts now used, or -1 if too many."""
    parts = walk.parts
    size = len(walk.vertices)
    for clients in range(first, last):
        # A recharge's vertex comes after its client's, so it has all its parts in time.
        for tail in range(size):
            part = int(walk.firsts[clients, tail])
            while part:
                cost_usd = _closed_usd(walk, part)
                if cost_usd < walk.best_usd[clients]:
                    walk.best_usd[clients] = cost_usd
                    walk.best[clients] = part
                for head in range(1, size):
                    bit = 1 << (head - 1) if head <= walk.terms.clients else 0
                    if walk.arcs[tail, head, _USD] == np.inf or clients & bit:
                        continue
                    if _extend(walk, part, head) and _keep(walk, clients | bit, used):
                        used += 1
                        if used == len(parts):
                            return -1
                part = parts[part].next
    return used


@inlined
def _extend(walk: _Walk, source: int, head: int) -> bool:
    """Makes the scratch part of `source` and one more stop. False if that breaks a rule."""
    walk.parts[_SCRATCH] = walk.parts[source]
    new = walk.parts[_SCRATCH]
    stop = walk.vertices[head]
    terms = walk.terms
    tail = new.vertex
    refill_h = new.load_kwh * stop.h_per_kwh
    new.load_kwh += stop.energy_kwh
    if new.load_kwh > terms.capacity_kwh + SLACK:
        return False
    drive_h = walk.arcs[tail, head, _HOURS]
    taken_h = drive_h + stop.service_h + refill_h
    new.no_wait_h = max(new.no_wait_h, stop.opens_h - new.busy_h - drive_h)
    new.busy_h += taken_h
    late_h = max(0.0, new.no_wait_h + new.busy_h - stop.closes_h)
    new.cost_usd += walk.arcs[tail, head, _USD] + terms.labor_usd_per_h * refill_h
    new.cost_usd += terms.lateness_usd_per_h * late_h - terms.waiting_usd_per_h * taken_h
    new.distance_mi += walk.arcs[tail, head, _MILES]
    new.vertex = head
    new.parent = source
    if stop.h_per_kwh:
        new.load_kwh = 0.0
    else:
        turn_h = max(new.no_wait_h, stop.closes_h - new.busy_h)
        place = new.stops
        while place and new.turns_h[place - 1] > turn_h:
            new.turns_h[place] = new.turns_h[place - 1]
            place = place - 1
        new.turns_h[place] = turn_h
        new.stops = new.stops + 1
    return bool(
        new.no_wait_h + new.busy_h <= stop.latest_h + SLACK
        and new.busy_h + stop.back_h <= terms.shift_h + SLACK
        and (terms.may_be_late or late_h <= SLACK)
    )


@inlined
def _keep(walk: _Walk, clients: int, free: int) -> bool:
    """Stores the scratch part at `free` unless it is dominated, and unlinks those it dominates."""
    parts = walk.parts
    vertex = walk.parts[_SCRATCH].vertex
    previous = _SCRATCH
    other = walk.firsts[clients, vertex]
    while other:
        if _dominates(walk, other, _SCRATCH):
            return False
        other = parts[other].next
    parts[_SCRATCH].next = other = walk.firsts[clients, vertex]
    while other:
        if _dominates(walk, _SCRATCH, other):
            parts[previous].next = parts[other].next
        else:
            previous = other
        other = parts[other].next
    parts[free] = parts[_SCRATCH]
    walk.firsts[clients, vertex] = free
    return True


@kernel
def _dominates(walk: _Walk, first: int, second: int) -> bool:
    one = walk.parts[first]
    other = walk.parts[second]
    terms = walk.terms
    if (
        one.cost_usd + terms.idle_usd_per_kwh * (other.load_kwh - one.load_kwh) > other.cost_usd
        or one.load_kwh > other.load_kwh
        or one.no_wait_h + one.busy_h > other.no_wait_h + other.busy_h
        or (terms.is_flexible and one.busy_h > other.busy_h)
        or (terms.range_mi < np.inf and one.distance_mi > other.distance_mi)
    ):
        return False
    last_departure_h = max(other.no_wait_h, terms.last_opens_h - other.busy_h)
    for place in range(min(one.stops, terms.turns)):
        if one.turns_h[place] < min(other.turns_h[place], last_departure_h):
            return False
    return True


@inlined
def _closed_usd(walk: _Walk, index: int) -> float:
    """The cost of the whole route at its best departure if it drives home now, or infinity."""
    part = walk.parts[index]
    terms = walk.terms
    cost_usd: float = part.cost_usd + walk.arcs[part.vertex, 0, _USD]
    busy_h = part.busy_h + walk.arcs[part.vertex, 0, _HOURS]
    if (
        part.no_wait_h + busy_h > walk.vertices[0].latest_h + SLACK
        or busy_h > terms.shift_h + SLACK
        or part.distance_mi + walk.arcs[part.vertex, 0, _MILES] > terms.range_mi + SLACK
    ):
        return np.inf
    depart_h = terms.opens_h
    if terms.is_flexible:
        depart_h = part.no_wait_h
        for place in range(part.stops):
            late_usd_per_h = (place + 1) * terms.lateness_usd_per_h
            if not terms.may_be_late or late_usd_per_h >= terms.waiting_usd_per_h:
                depart_h = min(depart_h, part.turns_h[place])
        depart_h = max(depart_h, part.no_wait_h - max(0.0, terms.shift_h - busy_h))
        if not terms.may_be_late and depart_h > part.turns_h[0] + SLACK:
            return np.inf
        for place in range(part.stops):
            cost_usd += terms.lateness_usd_per_h * max(0.0, depart_h - part.turns_h[place])
    cost_usd += terms.waiting_usd_per_h * (part.busy_h + part.no_wait_h - depart_h)
    return float(cost_usd)
