"""The optimum of a tiny instance, by trying every plan. It shares no logic with the solver."""

import math
from functools import cache
from itertools import combinations, pairwise, permutations, product


def depots_by_node(instance):
    return {0: instance.depot, **dict(enumerate(instance.other_depots, len(instance.clients) + 1))}


def ends_of(instance, kind):
    """The first and last node of each route that a type may drive."""
    truck = instance.vehicle_types[kind]
    depots = depots_by_node(instance)
    homes = [node for node, depot in depots.items() if depot.id in truck.depots] or [0]
    if truck.start is None:
        return [(home, home) for home in homes]
    before = sum(other.start is not None for other in instance.vehicle_types[:kind])
    return [(len(instance.clients) + len(depots) + before, homes[0])]


def with_recharges(instance, kind, order):
    """`order` with every choice of recharges between its clients."""
    choices = [(), *((n,) for n, depot in depots_by_node(instance).items() if depot.recharge_kw)]
    first = choices if instance.vehicle_types[kind].start else [()]
    for chosen in product(first, *[choices] * (len(order) - 1)):
        yield tuple(n for before, node in zip(chosen, order, strict=True) for n in (*before, node))


def route_cost_usd(instance, base, nodes):
    """The cost of a tour in the solver's form, or infinity."""
    return _cost_usd(instance, *instance.bases[base], nodes)


def _stays(instance, truck, nodes):
    """The hours and the window of each visit; None if the battery runs out."""
    stays = []
    given_kwh = truck.start.used_kwh if truck.start else 0
    for node in nodes:
        if 1 <= node <= len(instance.clients):
            client = instance.clients[node - 1]
            given_kwh += client.energy_kwh
            if given_kwh > truck.battery_kwh * instance.battery_usable + 1e-9:
                return None
            charge_h = client.energy_kwh / min(truck.power_kw, client.max_power_kw)
            stays.append((client.setup_h + charge_h, *client.window_h))
        else:
            depot = depots_by_node(instance)[node]
            refill_h = given_kwh / min(depot.recharge_kw, truck.recharge_kw or truck.power_kw)
            stays.append((depot.setup_h + refill_h, -math.inf, math.inf))
            given_kwh = 0
    return stays


def _cost_usd(instance, kind, origin, home, nodes):
    """Drives the route from every departure at which its cost or its legality can change."""
    truck = instance.vehicle_types[kind]
    prices = instance.costs
    if (stays := _stays(instance, truck, nodes)) is None:
        return math.inf
    legs = list(pairwise((origin, *nodes, home)))
    legs_h = [float(instance.travel_h[leg]) for leg in legs]
    gallons = truck.fuel_gal_per_mi * sum(float(instance.distance_mi[leg]) for leg in legs)
    clients = [instance.clients[node - 1] for node in nodes if 1 <= node <= len(instance.clients)]
    fixed_usd = (
        prices.labor_usd_per_h * (sum(legs_h) + sum(stay[0] for stay in stays))
        + prices.opex_weight * truck.opex_usd_per_h * sum(legs_h)
        + prices.fuel_usd_per_gal * gallons
        + prices.capex_weight * truck.capex_usd_per_day
        + sum(c.change_usd for c in clients if c.served_by not in (None, truck.name))
    )
    if not nodes:
        return fixed_usd
    first_h, last_h = instance.horizon_h
    shift_h = instance.max_shift_h or math.inf
    if truck.ready_h is not None:
        first_h = max(first_h, truck.ready_h)
    if start := truck.start:
        first_h = start.free_h
        shift_h = shift_h - start.used_shift_h
        gallons += start.used_gal
    if gallons > truck.fuel_gal * instance.fuel_usable + 1e-9:
        return math.inf

    def drive(depart_h):
        now_h = depart_h
        waiting_h = 0
        late_h = 0
        for leg_h, (stay_h, opens_h, closes_h) in zip(legs_h, stays, strict=False):
            waiting_h += max(0, opens_h - now_h - leg_h)
            now_h = max(now_h + leg_h, opens_h) + stay_h
            late_h += max(0, now_h - closes_h)
        return now_h + legs_h[-1], waiting_h, late_h

    departures_h = [first_h]
    busy_h = 0
    if instance.departure == "flexible" and not start:
        for leg_h, (stay_h, opens_h, closes_h) in zip(legs_h, stays, strict=False):
            busy_h += leg_h + stay_h
            departures_h += [opens_h - busy_h + stay_h, closes_h - busy_h]
        departures_h.append(drive(first_h)[0] - shift_h)
    best_usd = math.inf
    for depart_h in (time_h for time_h in departures_h if first_h <= time_h <= last_h):
        back_h, waiting_h, late_h = drive(depart_h)
        is_legal = back_h <= min(last_h, depart_h + shift_h) + 1e-9
        if is_legal and (prices.lateness_usd_per_h is not None or late_h < 1e-9):
            timing_usd = prices.waiting_usd_per_h * waiting_h
            best_usd = min(best_usd, timing_usd + (prices.lateness_usd_per_h or 0) * late_h)
    return fixed_usd + best_usd


def brute_force(instance, cost_usd_of=_cost_usd):
    """The fewest required clients left out and the least objective then.

    None if minimum counts cannot be met.
    """
    trucks = instance.vehicle_types
    under_way = [kind for kind, truck in enumerate(trucks) if truck.start]

    @cache
    def set_cost_usd(kind, clients):
        return min(
            cost_usd_of(instance, kind, *ends, nodes)
            for ends in ends_of(instance, kind)
            for order in permutations(clients)
            for nodes in (with_recharges(instance, kind, order) if order else [()])
        )

    def is_allowed(counts):
        out = [max(n, kind in under_way) for kind, n in enumerate(counts)]
        has_room = instance.max_vehicles is None or sum(out) <= instance.max_vehicles
        return has_room and all(n <= truck.max_count for n, truck in zip(out, trucks, strict=True))

    @cache
    def best(left, counts):
        if not left:
            if any(n < t.min_count and not t.start for n, t in zip(counts, trucks, strict=True)):
                return math.inf, math.inf
            return 0, sum(set_cost_usd(kind, ()) for kind in under_way if not counts[kind])
        first, *rest = left
        skips, cost_usd = best(tuple(rest), counts)
        skip_usd = instance.clients[first - 1].skip_usd
        options = [(skips + 1, cost_usd) if skip_usd is None else (skips, cost_usd + skip_usd)]
        for kind in range(len(trucks)):
            if not is_allowed(more := tuple(n + (k == kind) for k, n in enumerate(counts))):
                continue
            for others in (c for size in range(len(left)) for c in combinations(rest, size)):
                if (route_usd := set_cost_usd(kind, (first, *others))) < math.inf:
                    skips, cost_usd = best(tuple(n for n in rest if n not in others), more)
                    options.append((skips, cost_usd + route_usd))
        return min(options)

    found = best(tuple(range(1, len(instance.clients) + 1)), (0,) * len(trucks))
    return None if found[0] == math.inf else found
