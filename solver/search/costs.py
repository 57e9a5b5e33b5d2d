"""The exact cost of a visiting order, and how far it breaks the limits.

`solver.model.schedule` is the plain twin that tests hold it to.
"""

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import HOURS, MILES, UNLIMITED, Array
from solver.model.instance import NO_ROAD
from solver.search.data import SLACK, SearchData
from solver.search.departures import add_lateness
from solver.search.spans import excess, is_client, joined, judged, stop_span
from solver.search.state import TRIED, Record, Work
from solver.search.timetable import add_timetable


@inlined
def penalised_usd(scalars: Record, truck: Record, route: Record) -> float:
    """What annealing takes a route to cost."""
    cost_usd: float = route.running_usd + scalars.capex_share * truck.capex_usd
    cost_usd += scalars.overload_usd_per_kwh * route.overload_kwh
    cost_usd += scalars.overtime_usd_per_h * route.overtime_h
    return float(cost_usd)


@entry
def price_order(data: SearchData, work: Work, base: int, length: int) -> float:
    """The running cost of the TRIED order, or infinity if it breaks a limit."""
    price(data, work, base, TRIED, length, np.inf)
    route = work.priced[0]
    return np.inf if route.overload_kwh or route.overtime_h else float(route.running_usd)


@kernel
def price(data: SearchData, work: Work, base: int, row: int, length: int, most_usd: float) -> float:
    """The penalised cost of a row of `work.orders`, with its details in `work.priced[0]`.

    It may be given as infinity if, without capital and overload, it is at least `most_usd`.
    """
    route = work.priced[0]
    truck = data.trucks[base]
    order = work.orders[row]
    route.base = base
    route.length = length
    add_up(data, work.steps, route, order)
    if data.rules.has_timetable:
        add_timetable(data, work, route, order, most_usd)
    elif data.rules.is_timed and data.rules.may_be_late:
        add_lateness(data.rules, data.stops[truck.kind], work.steps, truck, route, order)
    elif data.rules.is_timed:
        span = (0.0, 0.0, truck.opens_h, truck.latest_h)
        for place in range(length):
            step = work.steps[place]
            stop = data.stops[truck.kind, order[place]]
            span = joined(span, step.drive_h, stop_span(stop, step.stay_h))
        span = joined(span, work.steps[length].drive_h, (0.0, 0.0, -UNLIMITED, data.rules.closes_h))
        timing_usd, route.overtime_h, _ = judged(data.rules, span, route.busy_h, truck.shift_h)
        route.running_usd += timing_usd
    return penalised_usd(work.scalars[0], truck, route)


@inlined
def add_up(data: SearchData, steps: Array, route: Record, order: Array) -> None:
    """Fills in all of `route` that does not depend on windows, and each step's hours.

    A route that is out of range or lacks a road costs infinity.
    """
    truck = data.trucks[route.base]
    previous = truck.origin
    load_kwh = truck.used_kwh
    required = 0
    recharges = 0
    travel_h = distance_mi = stays_h = stops_usd = least_usd = prize_usd = overload_kwh = 0.0
    for place in range(route.length):
        node = order[place]
        stop = data.stops[truck.kind, node]
        site = data.sites[node]
        step = steps[place]
        drive_h = data.legs[previous, node, HOURS]
        stay_h = stop.stay_h
        distance_mi += data.legs[previous, node, MILES]
        if not is_client(data.rules, node):
            refill_h = load_kwh * stop.refill_h_per_kwh
            stay_h += refill_h
            stops_usd += data.rules.labor_usd_per_h * refill_h
            overload_kwh += excess(load_kwh, truck.capacity_kwh)
            load_kwh = 0.0
            recharges += 1
        load_kwh += site.energy_kwh
        least_usd += site.least_usd
        prize_usd += site.prize_usd
        required += site.required
        stops_usd += stop.usd
        travel_h += drive_h
        stays_h += stay_h
        step.drive_h = drive_h
        step.stay_h = stay_h
        previous = node
    steps[route.length].drive_h = data.legs[previous, truck.home, HOURS]
    route.travel_h = travel_h = travel_h + data.legs[previous, truck.home, HOURS]
    route.distance_mi = distance_mi = distance_mi + data.legs[previous, truck.home, MILES]
    route.load_kwh = load_kwh
    route.busy_h = travel_h + stays_h
    route.least_usd = least_usd
    route.prize_usd = prize_usd
    route.required = required
    route.recharges = recharges
    route.overload_kwh = overload_kwh + excess(load_kwh, truck.capacity_kwh)
    route.overtime_h = excess(route.busy_h, truck.shift_h)
    route.timing_usd = route.spans_usd = route.waiting_h = 0.0
    route.running_usd = truck.fixed_usd + stops_usd + drive_usd(truck, travel_h, distance_mi)
    if travel_h >= NO_ROAD or distance_mi > truck.range_mi + SLACK:
        route.running_usd = np.inf


@inlined
def drive_usd(truck: Record, hours: float, miles: float) -> float:
    cost_usd: float = truck.usd_per_h * hours + truck.usd_per_mi * miles
    return cost_usd


@inlined
def floor_usd(
    data: SearchData, scalars: Record, route: Record, base: int, first: int, last: int, kwh: float
) -> float:
    """A quick lower bound on what `route`, which has no recharge, costs on another base.

    `first` and `last` are its end clients, and `kwh` is the energy of all its clients.
    """
    old = data.trucks[route.base]
    new = data.trucks[base]
    legs = data.legs
    hours = route.travel_h
    miles = route.distance_mi
    if old.origin != new.origin:
        hours += legs[new.origin, first, HOURS] + legs[last, new.home, HOURS]
        hours -= legs[old.origin, first, HOURS] + legs[last, old.home, HOURS]
        miles += legs[new.origin, first, MILES] + legs[last, new.home, MILES]
        miles -= legs[old.origin, first, MILES] + legs[last, old.home, MILES]
    over_kwh = excess(new.used_kwh + kwh, new.capacity_kwh)
    cost_usd: float = scalars.overload_usd_per_kwh * over_kwh
    if data.rules.may_recharge and over_kwh > 0:
        recharges = np.ceil(over_kwh / max(new.capacity_kwh, SLACK) - 0.1)
        refill_h = recharges * new.least_setup_h + over_kwh * new.least_h_per_kwh
        cost_usd = min(cost_usd, data.rules.labor_usd_per_h * refill_h)
    cost_usd += scalars.capex_share * new.capex_usd + new.fixed_usd + route.least_usd
    return float(cost_usd + drive_usd(new, hours, miles))
