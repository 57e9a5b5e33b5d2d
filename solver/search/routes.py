"""Changing a routing's routes, and keeping their summaries true."""

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.problem import UNLIMITED, Array
from solver.search.costs import add_up
from solver.search.data import SLACK, SearchData, SearchRules
from solver.search.departures import add_lateness
from solver.search.spans import (
    HEAD,
    TAIL,
    Span,
    gap_index,
    is_client,
    joined,
    judged,
    stop_span,
    store_span,
)
from solver.search.state import LOOSE, NO_ROUTE, Record, Routing, Work
from solver.search.timetable import add_timetable


@inlined
def may_send(rules: SearchRules, counts: Array, truck: Record) -> bool:
    """Whether that truck can be had for a new route."""
    has_room = truck.is_under_way | (counts[rules.kinds] < rules.most_sent)
    return bool(has_room & (counts[truck.kind] < truck.max_count))


@inlined
def may_replace(rules: SearchRules, counts: Array, old: Record, new: Record) -> bool:
    """Whether a route may give up its `old` truck for a `new` one."""
    is_spare = (
        may_send(rules, counts, new) if old.is_under_way else counts[new.kind] < new.max_count
    )
    return bool((old.kind == new.kind) | (is_spare & (counts[old.kind] > old.min_count)))


@inlined
def free_slot(routes: Array) -> int:
    """There is one whenever `may_send` holds."""
    slot = 0
    while routes[slot].length:
        slot += 1
    return slot


@inlined
def touch(work: Work, slot: int) -> None:
    """Notes that the route has changed, so that the iteration can be judged and undone."""
    mark = work.marks[slot]
    scalars = work.scalars[0]
    mark.knows_upgrade = False
    if not mark.is_touched:
        mark.is_touched = True
        work.touched[scalars.touched] = slot
        scalars.touched += 1
        scalars.slots = max(scalars.slots, slot + 1)


@inlined
def release(routing: Routing, work: Work, node: int) -> None:
    """Queues a client to be put back. The caller takes it off its route."""
    routing.route_of[node] = LOOSE
    work.loose[work.scalars[0].loose] = node
    work.scalars[0].loose += 1


@inlined
def place_of(routing: Routing, node: int) -> tuple[int, int]:
    """A served client's route, and its place there."""
    slot = routing.route_of[node]
    place = 0
    while routing.visits[slot, place] != node:
        place += 1
    return slot, place


@inlined
def copy_order(source: Array, target: Array, length: int) -> None:
    for place in range(length):
        target[place] = source[place]


@inlined
def adopt(
    data: SearchData, routing: Routing, work: Work, slot: int, base: int, row: int, length: int
) -> None:
    """Makes a row of `work.orders` the route in `slot`."""
    copy_order(work.orders[row], routing.visits[slot], length)
    refresh(data, routing, work, slot, base, length)


@kernel
def refresh(
    data: SearchData, routing: Routing, work: Work, slot: int, base: int, length: int
) -> None:
    """Call after writing a route's visits. One that breaks a hard rule is dissolved."""
    route = routing.routes[slot]
    visits = routing.visits[slot]
    truck = data.trucks[base]
    touch(work, slot)
    if route.length:
        _count(routing.counts, data.trucks[route.base], -1)
    if data.rules.may_recharge:
        length = tidied(data.rules, truck, visits, length)
    route.base = base
    route.length = length
    visits[length] = truck.home
    if length == 0:
        return
    add_up(data, work.steps, route, visits)
    if data.rules.has_timetable:
        add_timetable(data, work, route, visits, np.inf)
    if data.rules.is_timed:
        _add_timing(data, routing.gaps, work.steps, route, visits)
    if route.running_usd == np.inf or (route.overtime_h > 0 and work.scalars[0].is_strict):
        route.length = 0
        for place in range(length):
            if is_client(data.rules, visits[place]):
                release(routing, work, visits[place])
        return
    _count(routing.counts, truck, 1)
    for place in range(length):
        routing.route_of[visits[place]] = slot


@kernel
def tidied(rules: SearchRules, truck: Record, order: Array, length: int) -> int:
    """Drops each recharge that does not lie between two clients, and gives the new length."""
    kept = 0
    for place in range(length):
        leads_on = place + 1 < length and is_client(rules, order[place + 1])
        if is_client(rules, order[place]) or (leads_on and (kept > 0 or truck.is_under_way)):
            order[kept] = order[place]
            kept += 1
    return kept


@inlined
def _count(counts: Array, truck: Record, change: int) -> None:
    counts[truck.kind] += change
    counts[len(counts) - 1] += 0 if truck.is_under_way else change


@inlined
def _add_timing(data: SearchData, gaps: Array, steps: Array, route: Record, visits: Array) -> None:
    """Stores the spans on both sides of each gap, and adds waiting and lateness if not yet done."""
    truck = data.trucks[route.base]
    rules = data.rules
    length = route.length
    stops = data.stops[truck.kind]
    previous = truck.origin
    following = truck.home
    head = (0.0, 0.0, truck.opens_h, truck.latest_h)
    tail = home = (0.0, 0.0, -UNLIMITED, rules.closes_h)
    for place in range(length):
        back = length - 1 - place
        node = visits[place]
        mirror = visits[back]
        store_span(gaps, gap_index(rules, gaps, previous, node), HEAD, head)
        store_span(gaps, gap_index(rules, gaps, mirror, following), TAIL, tail)
        head = joined(head, steps[place].drive_h, _span(data, stops[node], node, steps[place]))
        tail = joined(
            _span(data, stops[mirror], mirror, steps[back]), steps[back + 1].drive_h, tail
        )
        previous = node
        following = mirror
    store_span(gaps, gap_index(rules, gaps, previous, truck.home), HEAD, head)
    store_span(gaps, gap_index(rules, gaps, truck.origin, following), TAIL, tail)
    whole = joined(head, steps[length].drive_h, home)
    route.waiting_h = max(0.0, whole[0] - route.busy_h)
    route.spans_usd, overtime_h, is_exact = judged(rules, whole, route.busy_h, truck.shift_h)
    if rules.has_timetable:
        route.break_h = max(0.0, route.break_h - route.waiting_h)
    elif is_exact:
        route.overtime_h = overtime_h
        route.timing_usd = route.spans_usd
        route.running_usd += route.spans_usd
    else:
        add_lateness(rules, stops, steps, truck, route, visits)


@inlined
def _span(data: SearchData, stop: Record, node: int, step: Record) -> Span:
    """A stop's span, within the open hours in which the route's timetable has put it."""
    span = stop_span(stop, step.stay_h)
    for number in range(data.sites[node].periods if data.rules.has_timetable else 0):
        period = data.periods[node, number]
        if period.usd_per_kwh < np.inf:
            continue
        if period.to_h <= step.start_h + SLACK:
            span = span[0], 0.0, max(span[2], period.to_h), max(span[3], period.to_h)
        else:
            span = span[0], 0.0, span[2], max(span[2], min(span[3], period.from_h - step.stay_h))
    return span


@kernel
def copy_touched(data: SearchData, source: Routing, target: Routing, work: Work) -> None:
    """Makes `target` equal to `source`, from which it differs in the touched routes alone."""
    touched = work.scalars[0].touched
    for index in range(touched):
        slot = work.touched[index]
        for place in range(target.routes[slot].length):
            target.route_of[target.visits[slot, place]] = NO_ROUTE
    for index in range(touched):
        slot = work.touched[index]
        work.marks[slot].is_touched = work.marks[slot].knows_upgrade = False
        route = source.routes[slot]
        target.routes[slot] = route
        previous = data.trucks[route.base].origin
        for place in range(route.length + 1 if route.length else 0):
            node = source.visits[slot, place]
            target.visits[slot, place] = node
            target.route_of[node] = slot
            if data.rules.is_timed:
                gap = gap_index(data.rules, source.gaps, previous, node)
                for cell in range(8):
                    target.gaps[gap, cell] = source.gaps[gap, cell]
            previous = node
    for kind in range(len(source.counts)):
        target.counts[kind] = source.counts[kind]
    work.scalars[0].touched = 0
