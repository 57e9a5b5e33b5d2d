"""Putting loose clients back, each where it costs least.

A place is first judged by its legs, then by spans, and is priced in full only if both leave it a
chance and the spans cannot give the exact cost.
"""

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.pricing import SLACK, running_usd
from solver.kernels.problem import HOURS, MILES, Problem
from solver.search.routes import (
    free_slot,
    is_spare,
    may_retype,
    refresh,
    set_kind,
    set_length,
    truck_usd,
)
from solver.search.spans import (
    departure_span,
    joined,
    return_span,
    stop_span,
    stored_span,
    sure_late_h,
)
from solver.search.state import NO_ROUTE, Routing, Work, uniform

# Overlooking a place now and then keeps the same ruin from always being mended the same way.
BLINK_CHANCE = 0.02


@kernel
def recreate(problem: Problem, routing: Routing, work: Work) -> None:
    """Clients that fit nowhere stay loose."""
    scalars = work.scalars[0]
    _order_loose(problem, work)
    tried, scalars.loose = scalars.loose, 0
    for index in range(tried):
        node = work.loose[index]
        if not _insert(problem, routing, work, node):
            work.loose[scalars.loose] = node
            scalars.loose += 1


@inlined
def _order_loose(problem: Problem, work: Work) -> None:
    rule = uniform(work)
    for index in range(work.scalars[0].loose):
        node = work.loose[index]
        site, key = problem.sites[node], uniform(work)
        if rule < 0.3:
            key = -site.energy_kwh * (1 + 0.01 * key)
        elif rule < 0.45:
            key = -problem.legs[0, node, HOURS]
        elif rule < 0.5:
            key = problem.legs[0, node, HOURS]
        elif rule < 0.6:
            key = site.closes_h - site.opens_h
        elif rule < 0.64:
            key = site.energy_kwh
        place = index
        while place and work.numbers[place - 1] > key:
            work.numbers[place], work.loose[place] = work.numbers[place - 1], work.loose[place - 1]
            place -= 1
        work.numbers[place], work.loose[place] = key, node


@kernel
def _insert(problem: Problem, routing: Routing, work: Work, node: int) -> bool:
    energy_kwh = problem.sites[node].energy_kwh
    best_usd, best_slot, best_place, best_kind = problem.rules.skip_usd, NO_ROUTE, 0, 0
    # A neighbour's route is likely the best, and a low bar prunes the others.
    likely = max(0, routing.nodes[work.neighbours[node, min(1, len(work.loose) - 2)]].route)
    for turn in range(len(routing.routes)):
        slot = likely if turn == 0 else 0 if turn == likely else turn
        route = routing.routes[slot]
        if route.length == 0:
            continue
        kind, truck_extra_usd = _truck_for(problem, routing, work, slot, energy_kwh)
        extra_usd, place = _best_place(
            problem, routing, work, slot, node, best_usd - truck_extra_usd
        )
        if place >= 0 and kind != route.kind:
            extra_usd = _priced_with(problem, routing, work, slot, kind, node, place)
        if place >= 0 and extra_usd + truck_extra_usd < best_usd:
            best_usd, best_slot, best_place, best_kind = (
                extra_usd + truck_extra_usd,
                slot,
                place,
                kind,
            )
    for kind in range(len(problem.trucks)):
        alone_usd = truck_usd(problem, work, kind, energy_kwh)
        if routing.counts[kind] < problem.trucks[kind].min_count:
            alone_usd -= problem.rules.skip_usd
        if alone_usd < best_usd and is_spare(problem, routing, kind):
            work.orders[0, 0] = node
            alone_usd += running_usd(problem, kind, work.orders[0], 1, work.numbers)
            if alone_usd < best_usd and free_slot(routing) != NO_ROUTE:
                best_usd, best_slot, best_place, best_kind = alone_usd, free_slot(routing), 0, kind
    if best_slot != NO_ROUTE:
        _place(problem, routing, work, best_slot, best_kind, node, best_place)
    return best_slot != NO_ROUTE


@inlined
def _truck_for(
    problem: Problem, routing: Routing, work: Work, slot: int, energy_kwh: float
) -> tuple[int, float]:
    """The type that would take the extra load, and what that adds: an overload, or an upgrade."""
    route = routing.routes[slot]
    best, load_kwh = route.kind, route.load_kwh + energy_kwh
    if load_kwh <= problem.trucks[best].capacity_kwh:
        return best, 0.0
    best_usd = truck_usd(problem, work, best, load_kwh)
    for kind in range(len(problem.trucks)):
        is_larger = problem.trucks[kind].capacity_kwh > problem.trucks[route.kind].capacity_kwh
        if is_larger and may_retype(problem, routing, route.kind, kind):
            cost_usd = truck_usd(problem, work, kind, load_kwh)
            if cost_usd < best_usd:
                best, best_usd = kind, cost_usd
    return best, best_usd - truck_usd(problem, work, route.kind, route.load_kwh)


@inlined
def _best_place(
    problem: Problem, routing: Routing, work: Work, slot: int, node: int, bar_usd: float
) -> tuple[float, int]:
    """The least added running cost below `bar_usd`, and its place; -1 if there is none."""
    route, rules, legs = routing.routes[slot], problem.rules, problem.legs
    truck, service_h = problem.trucks[route.kind], problem.service_h[route.kind, node]
    late_h = sure_late_h(problem, route.kind, node)
    fixed_usd = rules.labor_usd_per_h * service_h + rules.lateness_usd_per_h * late_h
    best, before = -1, 0
    if fixed_usd - route.timing_usd >= bar_usd:
        return bar_usd, best
    for place in range(route.length + 1):
        previous, before = before, routing.visits[slot, place]
        added_h = legs[previous, node, HOURS] + legs[node, before, HOURS]
        added_h -= legs[previous, before, HOURS]
        added_mi = legs[previous, node, MILES] + legs[node, before, MILES]
        added_mi -= legs[previous, before, MILES]
        plain_usd = fixed_usd + truck.usd_per_h * added_h + truck.usd_per_mi * added_mi
        saved_usd = min(route.timing_usd, rules.waiting_usd_per_h * max(0.0, added_h + service_h))
        if (
            plain_usd - saved_usd >= bar_usd
            or route.distance_mi + added_mi > truck.range_mi + SLACK
        ):
            continue
        busy_h = route.busy_h + added_h + service_h
        timing_usd, is_exact = _timing_usd(
            problem, routing, route.kind, previous, node, before, busy_h
        )
        extra_usd = plain_usd + timing_usd - route.timing_usd
        if extra_usd >= bar_usd or uniform(work) < BLINK_CHANCE:
            continue
        if not is_exact or late_h > 0:
            extra_usd = _priced_with(problem, routing, work, slot, route.kind, node, place)
        if extra_usd < bar_usd:
            bar_usd, best = extra_usd, place
    return bar_usd, best


@inlined
def _timing_usd(
    problem: Problem,
    routing: Routing,
    kind: int,
    previous: int,
    node: int,
    before: int,
    busy_h: float,
) -> tuple[float, bool]:
    """A lower bound on waiting and avoidable lateness with `node` in, and whether it is exact."""
    rules, nodes = problem.rules, routing.nodes
    head = stored_span(nodes[previous].head) if previous else departure_span(problem)
    tail = stored_span(nodes[before].tail) if before else return_span(problem)
    head = joined(head, problem.legs[previous, node, HOURS], stop_span(problem, kind, node))
    duration_h, rewind_h, _, _ = joined(head, problem.legs[node, before, HOURS], tail)
    waiting_h = duration_h - busy_h
    keeps_rules = rewind_h < 1e-9 and duration_h <= rules.shift_h
    if busy_h > rules.shift_h + SLACK or (rewind_h > SLACK and not rules.may_be_late):
        return np.inf, True
    waiting_usd_per_h = rules.waiting_usd_per_h
    if rules.may_be_late and rules.lateness_usd_per_h < waiting_usd_per_h:
        waiting_usd_per_h = rules.lateness_usd_per_h
        keeps_rules &= waiting_h < 1e-9
    bound_usd = rules.lateness_usd_per_h * rewind_h
    return bound_usd + waiting_usd_per_h * max(0.0, waiting_h - rewind_h), keeps_rules


@kernel
def _priced_with(
    problem: Problem, routing: Routing, work: Work, slot: int, kind: int, node: int, place: int
) -> float:
    route, order = routing.routes[slot], work.orders[0]
    for index in range(route.length):
        order[index + (index >= place)] = routing.visits[slot, index]
    order[place] = node
    return running_usd(problem, kind, order, route.length + 1, work.numbers) - float(
        route.running_usd
    )


@inlined
def _place(
    problem: Problem, routing: Routing, work: Work, slot: int, kind: int, node: int, place: int
) -> None:
    length, visits = routing.routes[slot].length, routing.visits[slot]
    for index in range(length, place, -1):
        visits[index] = visits[index - 1]
    visits[place] = node
    set_length(routing, slot, length + 1)
    set_kind(routing, slot, kind)
    refresh(problem, routing, work, slot)
