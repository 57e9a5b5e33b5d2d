"""Changing a routing's routes, and keeping their summaries true."""

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.pricing import SLACK, running_usd
from solver.kernels.problem import HOURS, MILES, Problem
from solver.search.spans import (
    departure_span,
    joined,
    return_span,
    stop_span,
    store_span,
    sure_late_h,
)
from solver.search.state import NO_ROUTE, Routing, Work


@inlined
def is_touched(work: Work, slot: int) -> bool:
    found = False
    for index in range(work.scalars[0].touched):
        found |= work.touched[index] == slot
    return found


@inlined
def overload_kwh(problem: Problem, kind: int, load_kwh: float) -> float:
    excess_kwh: float = load_kwh - problem.trucks[kind].capacity_kwh
    return excess_kwh if excess_kwh > SLACK else 0.0


@inlined
def truck_usd(problem: Problem, work: Work, kind: int, load_kwh: float) -> float:
    """Capital and the overload penalty."""
    scalars = work.scalars[0]
    cost_usd: float = scalars.capex_share * problem.trucks[kind].capex_usd
    return cost_usd + float(scalars.overload_usd_per_kwh * overload_kwh(problem, kind, load_kwh))


@inlined
def is_spare(problem: Problem, routing: Routing, kind: int) -> bool:
    return bool(routing.counts[kind] < problem.trucks[kind].max_count)


@inlined
def may_retype(problem: Problem, routing: Routing, old: int, new: int) -> bool:
    return is_spare(problem, routing, new) and routing.counts[old] > problem.trucks[old].min_count


@inlined
def set_kind(routing: Routing, slot: int, kind: int) -> None:
    routing.counts[routing.routes[slot].kind] -= 1
    routing.counts[kind] += 1
    routing.routes[slot].kind = kind


@inlined
def free_slot(routing: Routing) -> int:
    for slot in range(len(routing.routes)):
        if routing.routes[slot].length == 0:
            return slot
    return NO_ROUTE


@inlined
def set_length(routing: Routing, slot: int, length: int) -> None:
    route = routing.routes[slot]
    routing.counts[route.kind] += (length > 0) - (route.length > 0)
    route.length = length


@inlined
def release(routing: Routing, work: Work, node: int) -> None:
    routing.nodes[node].route = NO_ROUTE
    work.loose[work.scalars[0].loose] = node
    work.scalars[0].loose += 1


@kernel
def refresh(problem: Problem, routing: Routing, work: Work, slot: int) -> None:
    """Call after any change to a route. One that now breaks a hard rule is dissolved."""
    route, visits = routing.routes[slot], routing.visits[slot]
    if not is_touched(work, slot):
        work.touched[work.scalars[0].touched] = slot
        work.scalars[0].touched += 1
    route.running_usd = 0.0
    if route.length:
        route.running_usd = running_usd(problem, route.kind, visits, route.length, work.numbers)
    if route.running_usd == np.inf:
        for place in range(route.length):
            release(routing, work, visits[place])
        set_length(routing, slot, 0)
        route.running_usd = 0.0
    _summarise(problem, routing, slot)


@inlined
def _summarise(problem: Problem, routing: Routing, slot: int) -> None:
    route, visits, rules = routing.routes[slot], routing.visits[slot], problem.rules
    kind, length = route.kind, route.length
    visits[length] = 0
    load_kwh = travel_h = distance_mi = service_h = late_h = 0.0
    head, tail, previous, following = departure_span(problem), return_span(problem), 0, 0
    for place in range(length):
        node, mirror = visits[place], visits[length - 1 - place]
        leg_h = problem.legs[previous, node, HOURS]
        head = joined(head, leg_h, stop_span(problem, kind, node))
        tail = joined(
            stop_span(problem, kind, mirror), problem.legs[mirror, following, HOURS], tail
        )
        store_span(routing.nodes[node].head, head)
        store_span(routing.nodes[mirror].tail, tail)
        routing.nodes[node].route, routing.nodes[node].place = slot, place
        load_kwh += problem.sites[node].energy_kwh
        travel_h += leg_h
        distance_mi += problem.legs[previous, node, MILES]
        service_h += problem.service_h[kind, node]
        late_h += sure_late_h(problem, kind, node)
        previous, following = node, mirror
    travel_h += problem.legs[previous, 0, HOURS]
    route.distance_mi = distance_mi + problem.legs[previous, 0, MILES]
    route.load_kwh, route.busy_h, route.sure_late_h = load_kwh, travel_h + service_h, late_h
    route.timing_usd = route.running_usd - (
        problem.trucks[kind].usd_per_h * travel_h
        + problem.trucks[kind].usd_per_mi * route.distance_mi
        + rules.labor_usd_per_h * service_h
        + rules.lateness_usd_per_h * late_h
    )


@kernel
def copy_route(source: Routing, target: Routing, slot: int) -> None:
    target.routes[slot] = source.routes[slot]
    for place in range(source.routes[slot].length + 1):
        node = source.visits[slot, place]
        target.visits[slot, place] = node
        target.nodes[node] = source.nodes[node]
