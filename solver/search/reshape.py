"""The moves that reinsertion cannot make: of whole tails, of direction, and of the fleet.

Each is forced on the routing. Ruin and recreate then mends what it can, and annealing judges.
"""

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.pricing import running_usd
from solver.kernels.problem import Problem
from solver.search.routes import (
    free_slot,
    is_spare,
    may_retype,
    refresh,
    release,
    set_kind,
    set_length,
    truck_usd,
)
from solver.search.state import NO_ROUTE, Routing, Work, below, uniform

PARTNERS_TRIED = 12


@kernel
def retype_if_cheaper(problem: Problem, routing: Routing, work: Work, slot: int) -> None:
    route = routing.routes[slot]
    old = best = route.kind
    if route.length == 0:
        return
    best_usd = truck_usd(problem, work, old, route.load_kwh) + route.running_usd
    for kind in range(len(problem.trucks)):
        cost_usd = truck_usd(problem, work, kind, route.load_kwh)
        if kind != old and cost_usd < best_usd and may_retype(problem, routing, old, kind):
            cost_usd += running_usd(problem, kind, routing.visits[slot], route.length, work.numbers)
            if cost_usd < best_usd:
                best, best_usd = kind, cost_usd
    if best != old:
        set_kind(routing, slot, best)
        refresh(problem, routing, work, slot)


@kernel
def exchange_tails(problem: Problem, routing: Routing, work: Work, node: int) -> None:
    """Continues `node`'s route with a neighbour's tail, and the reverse. It can merge the two."""
    slot, cut = routing.nodes[node].route, routing.nodes[node].place + 1
    for _ in range(PARTNERS_TRIED):
        partner = work.neighbours[node, below(work, min(20, work.neighbours.shape[1]))]
        other, other_cut = routing.nodes[partner].route, routing.nodes[partner].place
        if other < 0 or other == slot:
            continue
        length = _splice(routing, work, 0, slot, cut, other, other_cut)
        other_length = _splice(routing, work, 1, other, other_cut, slot, cut)
        if uniform(work) < 0.5:
            first, second = slot, other
        else:
            first, second = other, slot
        if _drives(problem, work, routing.routes[first].kind, 0, length) and _drives(
            problem, work, routing.routes[second].kind, 1, other_length
        ):
            _adopt(problem, routing, work, first, 0, length)
            _adopt(problem, routing, work, second, 1, other_length)
            retype_if_cheaper(problem, routing, work, first)
            retype_if_cheaper(problem, routing, work, second)
            return


@kernel
def reverse_stretch(problem: Problem, routing: Routing, work: Work, node: int) -> None:
    """Reverses the route between `node` and another of its stops, or all of it."""
    slot, place = routing.nodes[node].route, routing.nodes[node].place
    length, visits = routing.routes[slot].length, routing.visits[slot]
    other = below(work, length)
    first, last = (0, length - 1) if uniform(work) < 0.2 else (min(place, other), max(place, other))
    for index in range(length):
        work.orders[0, index] = visits[first + last - index if first <= index <= last else index]
    if _drives(problem, work, routing.routes[slot].kind, 0, length):
        _adopt(problem, routing, work, slot, 0, length)


@kernel
def change_truck(problem: Problem, routing: Routing, work: Work, node: int) -> None:
    """Gives `node`'s route another type: a spare one, or another route's in exchange."""
    slot = routing.nodes[node].route
    old, new = routing.routes[slot].kind, below(work, len(problem.trucks))
    other = routing.nodes[1 + below(work, len(routing.nodes) - 1)].route
    if other != NO_ROUTE and not (may_retype(problem, routing, old, new) and uniform(work) < 0.5):
        new = routing.routes[other].kind
        set_kind(routing, other, old)
        refresh(problem, routing, work, other)
    elif not may_retype(problem, routing, old, new):
        return
    if routing.routes[slot].length:
        set_kind(routing, slot, new)
        refresh(problem, routing, work, slot)


@kernel
def dissolve(problem: Problem, routing: Routing, work: Work, node: int) -> None:
    slot = routing.nodes[node].route
    for place in range(routing.routes[slot].length):
        release(routing, work, routing.visits[slot, place])
    set_length(routing, slot, 0)
    refresh(problem, routing, work, slot)


@kernel
def split(problem: Problem, routing: Routing, work: Work, node: int) -> None:
    """Hands the route from `node` on to a spare truck."""
    slot, cut = routing.nodes[node].route, routing.nodes[node].place
    length = _splice(routing, work, 0, slot, 0, slot, cut)
    new = _send_out(problem, routing, work, length)
    if new != NO_ROUTE:
        set_length(routing, slot, cut)
        refresh(problem, routing, work, slot)
        retype_if_cheaper(problem, routing, work, slot)


@kernel
def open_route(problem: Problem, routing: Routing, work: Work) -> None:
    """Sends a spare truck to a few loose clients, who may be reachable only together."""
    scalars = work.scalars[0]
    length = min(scalars.loose, 1 if uniform(work) < 0.7 else 2 + below(work, 3))
    for index in range(length):
        last, pick = scalars.loose - 1 - index, below(work, scalars.loose - index)
        work.loose[last], work.loose[pick] = work.loose[pick], work.loose[last]
        work.orders[0, index] = work.loose[last]
    if length and _send_out(problem, routing, work, length) != NO_ROUTE:
        scalars.loose -= length


@kernel
def _send_out(problem: Problem, routing: Routing, work: Work, length: int) -> int:
    slot, kind = free_slot(routing), below(work, len(problem.trucks))
    for _ in range(len(problem.trucks)):
        kind = kind if is_spare(problem, routing, kind) else (kind + 1) % len(problem.trucks)
    if slot == NO_ROUTE or not is_spare(problem, routing, kind):
        return NO_ROUTE
    if not _drives(problem, work, kind, 0, length):
        return NO_ROUTE
    routing.routes[slot].kind = kind
    _adopt(problem, routing, work, slot, 0, length)
    return slot


@inlined
def _splice(
    routing: Routing, work: Work, row: int, head: int, head_end: int, tail: int, tail_start: int
) -> int:
    length: int = head_end + routing.routes[tail].length - tail_start
    for place in range(head_end):
        work.orders[row, place] = routing.visits[head, place]
    for place in range(head_end, length):
        work.orders[row, place] = routing.visits[tail, tail_start + place - head_end]
    return length


@inlined
def _drives(problem: Problem, work: Work, kind: int, row: int, length: int) -> bool:
    return running_usd(problem, kind, work.orders[row], length, work.numbers) < np.inf


@inlined
def _adopt(
    problem: Problem, routing: Routing, work: Work, slot: int, row: int, length: int
) -> None:
    for place in range(length):
        routing.visits[slot, place] = work.orders[row, place]
    set_length(routing, slot, length)
    refresh(problem, routing, work, slot)
