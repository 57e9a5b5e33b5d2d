"""Deciding where a route recharges."""

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.problem import HOURS, MILES, Array
from solver.search.costs import drive_usd
from solver.search.data import SearchData, SearchRules
from solver.search.routes import adopt, place_of
from solver.search.spans import excess, is_client
from solver.search.state import CLIENTS, TRIED, Routing, Work, below, uniform

# The fullest trip that is considered, in batteries. Fuller ones take time and are seldom mended.
_FULLEST_TRIP = 1.25
# A gap's station is chosen for a refill of this share of a battery, and not for each load anew.
_TYPICAL_REFILL = 0.85
# In `STEP.fill`: the trip began where the route did, with no recharge.
_FROM_START = -1


@inlined
def list_clients(rules: SearchRules, order: Array, length: int, clients: Array) -> int:
    """Copies an order without its recharges, and gives the number of clients."""
    count = 0
    for place in range(length):
        clients[count] = order[place]
        count += is_client(rules, order[place])
    return count


@kernel
def place_recharges(data: SearchData, work: Work, base: int, count: int) -> int:
    """Writes the CLIENTS order to TRIED with its cheapest recharges, and gives the new length.

    This is a shortest path over the gaps, as in Prins's (2004) split. It weighs detours, time at
    the station and overload, but not windows; the caller prices the result in full.
    """
    truck = data.trucks[base]
    steps = work.steps
    clients = work.orders[CLIENTS]
    usd_per_kwh = work.scalars[0].overload_usd_per_kwh
    load_kwh = truck.used_kwh
    previous = truck.origin
    for gap in range(count + 1):
        step = steps[gap]
        detour_usd = 0.0
        refill_usd_per_kwh = 0.0
        step.load_kwh = load_kwh
        step.best_usd = np.inf
        step.fill = _FROM_START
        if gap < count:
            step.station, detour_usd = _best_station(data, base, previous, clients[gap])
            refill_h_per_kwh = data.stops[truck.kind, step.station].refill_h_per_kwh
            refill_usd_per_kwh = data.rules.labor_usd_per_h * refill_h_per_kwh
            previous = clients[gap]
            load_kwh += data.sites[previous].energy_kwh
        for fill in range(gap - 1, -2 if gap or truck.is_under_way else -1, -1):
            trip_kwh = step.load_kwh - (steps[fill].load_kwh if fill >= 0 else 0.0)
            if trip_kwh > _FULLEST_TRIP * truck.capacity_kwh and step.best_usd < np.inf:
                break
            cost_usd = detour_usd + (steps[fill].best_usd if fill >= 0 else 0.0)
            cost_usd += refill_usd_per_kwh * trip_kwh
            cost_usd += usd_per_kwh * excess(trip_kwh, truck.capacity_kwh)
            if cost_usd <= step.best_usd:
                step.best_usd = cost_usd
                step.fill = fill
    length = count
    fill = steps[count].fill
    while fill != _FROM_START:
        length = length + 1
        fill = steps[fill].fill
    place = length
    fill = steps[count].fill
    for gap in range(count - 1, -1, -1):
        place -= 1
        work.orders[TRIED, place] = clients[gap]
        if gap == fill:
            place = place - 1
            fill = steps[gap].fill
            work.orders[TRIED, place] = steps[gap].station
    return length


@inlined
def _best_station(data: SearchData, base: int, previous: int, following: int) -> tuple[int, float]:
    """The station for a gap, and what the detour and set-up cost."""
    truck = data.trucks[base]
    legs = data.legs
    usd_per_refill_h = data.rules.labor_usd_per_h * _TYPICAL_REFILL * truck.capacity_kwh
    best = data.stations[0]
    best_usd = np.inf
    best_detour_usd = 0.0
    for station in data.stations:
        stop = data.stops[truck.kind, station]
        hours = legs[previous, station, HOURS] + legs[station, following, HOURS]
        miles = legs[previous, station, MILES] + legs[station, following, MILES]
        # The hours break ties where driving is free, and keep clear of legs with no road.
        detour_usd = stop.usd + drive_usd(truck, hours, miles) + 1e-6 * hours
        if detour_usd + usd_per_refill_h * stop.refill_h_per_kwh < best_usd:
            best_usd = detour_usd + usd_per_refill_h * stop.refill_h_per_kwh
            best = station
            best_detour_usd = detour_usd
    direct_usd = drive_usd(
        truck, legs[previous, following, HOURS], legs[previous, following, MILES]
    )
    return best, best_detour_usd - direct_usd


@kernel
def move_recharge(data: SearchData, routing: Routing, work: Work, node: int) -> None:
    """Forces a recharge at any station beside `node`, often in place of another.

    It finds what `place_recharges` cannot see, such as a recharge that fills a wait.
    """
    slot, place = place_of(routing, node)
    route = routing.routes[slot]
    scalars = work.scalars[0]
    order = work.orders[TRIED]
    place += below(scalars, 2)
    dropped = below(scalars, route.recharges) if uniform(scalars) < 0.7 else -1
    length = 0
    for index in range(route.length):
        visit = routing.visits[slot, index]
        if index == place:
            order[length] = data.stations[below(scalars, len(data.stations))]
            length += 1
        order[length] = visit
        if is_client(data.rules, visit):
            length += 1
        else:
            length += dropped != 0 and index != place
            dropped -= 1
    adopt(data, routing, work, slot, route.base, TRIED, length)
