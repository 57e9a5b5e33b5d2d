"""The exact running cost of a visiting order, compiled. `schedule` is its plain twin."""

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import HOURS, MILES, Array, Problem
from solver.model.tours import TOLERANCE

# A little stricter than the checker, so that rounding never lets through what it would refuse.
SLACK = 0.99 * TOLERANCE


@entry
def price(problem: Problem, kind: int, visits: Array, scratch: Array) -> float:
    """A route's objective, or infinity. The load is not checked."""
    capex_usd: float = problem.trucks[kind].capex_usd
    return capex_usd + running_usd(problem, kind, visits, len(visits), scratch)


@kernel
def running_usd(problem: Problem, kind: int, visits: Array, length: int, turns_h: Array) -> float:
    """Everything but capital, or infinity. The load is not checked; `turns_h` is scratch."""
    rules, truck = problem.rules, problem.trucks[kind]
    travel_h = distance_mi = busy_h = late_h = 0.0
    no_wait_h, first_turn_h, previous = rules.opens_h, np.inf, 0
    for place in range(length):
        node = visits[place]
        site = problem.sites[node]
        leg_h = problem.legs[previous, node, HOURS]
        travel_h += leg_h
        distance_mi += problem.legs[previous, node, MILES]
        no_wait_h = max(no_wait_h, site.opens_h - busy_h - leg_h)
        busy_h += leg_h + problem.service_h[kind, node]
        late_h += max(0.0, no_wait_h + busy_h - site.closes_h)
        turns_h[place] = max(no_wait_h, site.closes_h - busy_h)
        first_turn_h = min(first_turn_h, turns_h[place])
        previous = node
    travel_h += problem.legs[previous, 0, HOURS]
    busy_h += problem.legs[previous, 0, HOURS]
    distance_mi += problem.legs[previous, 0, MILES]
    if no_wait_h + busy_h > rules.closes_h + SLACK or distance_mi > truck.range_mi + SLACK:
        return np.inf

    depart_h = rules.opens_h
    if rules.flexible and no_wait_h > depart_h:
        depart_h = min(no_wait_h, first_turn_h)
        if depart_h < no_wait_h and rules.may_be_late:
            depart_h = min(no_wait_h, _last_worthwhile_turn_h(problem, turns_h, length))
        depart_h = max(depart_h, no_wait_h - max(0.0, rules.shift_h - busy_h))
        if depart_h > first_turn_h:
            for place in range(length):
                late_h += max(0.0, depart_h - turns_h[place])
    waiting_h = no_wait_h - depart_h
    if busy_h + waiting_h > rules.shift_h + SLACK or (late_h > SLACK and not rules.may_be_late):
        return np.inf
    cost_usd: float = (
        truck.usd_per_h * travel_h
        + truck.usd_per_mi * distance_mi
        + rules.labor_usd_per_h * (busy_h - travel_h)
        + rules.waiting_usd_per_h * waiting_h
        + rules.lateness_usd_per_h * late_h
    )
    return cost_usd


@inlined
def _last_worthwhile_turn_h(problem: Problem, turns_h: Array, length: int) -> float:
    """The departure past which enough stops are late to outweigh the waiting saved."""
    turn_h, late_stops = -np.inf, 0
    while late_stops < length:
        next_h = np.inf
        for place in range(length):
            if turn_h < turns_h[place] < next_h:
                next_h = turns_h[place]
        turn_h = next_h
        for place in range(length):
            late_stops += turns_h[place] == turn_h
        if late_stops * problem.rules.lateness_usd_per_h >= problem.rules.waiting_usd_per_h:
            return turn_h
    return np.inf
