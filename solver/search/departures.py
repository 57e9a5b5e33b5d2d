"""When a truck leaves: what it saves in waiting, against what that adds in lateness."""

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.problem import Array
from solver.search.data import SearchRules
from solver.search.spans import excess
from solver.search.state import Record


@inlined
def cheapest_departure_h(
    rules: SearchRules, steps: Array, no_wait_h: float, first_turn_h: float, spare_h: float
) -> float:
    """Of a truck that may leave at any time, and wait for `spare_h` within its shift.

    Leaving later saves waiting until `no_wait_h`, and makes one more stop late at each `turn_h`.
    """
    depart_h = min(no_wait_h, first_turn_h)
    late_usd_per_h = rules.lateness_usd_per_h if rules.may_be_late else np.inf
    late_stops = 1
    while depart_h < no_wait_h and late_stops * late_usd_per_h < rules.waiting_usd_per_h:
        next_h = no_wait_h
        late_stops = 0
        for place in range(len(steps)):
            if depart_h < steps[place].turn_h < next_h:
                next_h = steps[place].turn_h
            late_stops += steps[place].turn_h <= depart_h
        if late_stops * late_usd_per_h < rules.waiting_usd_per_h:
            depart_h = next_h
    return max(depart_h, no_wait_h - max(0.0, spare_h))


@kernel
def add_lateness(
    rules: SearchRules, stops: Array, steps: Array, truck: Record, route: Record, order: Array
) -> None:
    """Adds waiting and priced lateness, from the cheapest departure, to a route just added up."""
    busy_h = late_h = 0.0
    no_wait_h = truck.opens_h
    first_turn_h = np.inf
    for place in range(route.length):
        stop = stops[order[place]]
        step = steps[place]
        busy_h += step.drive_h
        no_wait_h = max(no_wait_h, stop.opens_h - busy_h)
        late_h += max(0.0, no_wait_h + busy_h - stop.latest_h)
        step.turn_h = max(no_wait_h, stop.latest_h - busy_h)
        first_turn_h = min(first_turn_h, step.turn_h)
        busy_h += step.stay_h
    depart_h = truck.opens_h
    if truck.latest_h > depart_h and no_wait_h > depart_h:
        spare_h = truck.shift_h - route.busy_h
        depart_h = cheapest_departure_h(
            rules, steps[: route.length], no_wait_h, first_turn_h, spare_h
        )
        for place in range(route.length if depart_h > first_turn_h else 0):
            late_h += max(0.0, depart_h - steps[place].turn_h)
    back_h = no_wait_h + route.busy_h
    route.overtime_h = excess(back_h, min(rules.closes_h, depart_h + truck.shift_h))
    route.timing_usd = rules.waiting_usd_per_h * (no_wait_h - depart_h)
    route.timing_usd += rules.lateness_usd_per_h * late_h
    route.running_usd += route.timing_usd
