"""Named and random instances, and their optimum by a brute force of its own."""

import json
import math
from functools import cache
from itertools import combinations, pairwise, permutations
from random import Random

from solver import Instance, read_instance
from tests.support.workspaces import DATA


def named(name):
    return read_instance(DATA / "instances" / f"{name}.json")


def best_known(name):
    return json.loads((DATA / "instances" / "best" / f"{name}.json").read_text())


def changed(name, **changes):
    return Instance.from_dict(named(name).to_dict() | changes)


def random_instance(seed, most_clients=6):
    """Each option of the model turns up often, and so do instances with no full plan."""
    random = Random(seed)
    pick, between = random.choice, lambda low, high: round(random.uniform(low, high), 2)
    size = random.randint(1, most_clients)
    clients = []
    for number in range(size):
        opens_h = between(0, 9)
        clients.append(
            {
                "id": f"c{number}",
                "x_mi": pick([0, between(-20, 20)]),
                "y_mi": pick([0, between(-20, 20)]),
                "energy_kwh": pick([0, 30, 30, between(5, 110), between(5, 110)]),
                "max_power_kw": pick([50, 150]),
                "window_h": [opens_h, opens_h + pick([between(0, 2), between(2, 12)])],
            }
        )
    trucks = [
        {
            "name": f"t{number}",
            "power_kw": pick([50, 200]),
            "battery_kwh": pick([80, 160, 400]),
            "fuel_gal": pick([6, 60, 60]),
            "fuel_gal_per_mi": pick([0, 0.1, 0.2]),
            "capex_usd_per_day": pick([0, between(20, 300), between(20, 300)]),
            "opex_usd_per_h": pick([0, 2]),
            "max_count": (most := pick([0, 1, 2, 6, 6])),
            "min_count": min(most, pick([0, 0, 0, 0, 1])),
        }
        for number in range(random.randint(1, 3))
    ]
    data = {
        "horizon_h": [pick([0, 1]), pick([12, 24])],
        "departure": pick(["fixed", "flexible", "flexible"]),
        "max_shift_h": pick([None, None, between(2, 10)]),
        "max_vehicles": pick([None, None, max(sum(t["min_count"] for t in trucks), pick([1, 2]))]),
        "costs": {
            "labor_usd_per_h": pick([0, 30, 30]),
            "waiting_usd_per_h": pick([0, 30, 30, 60]),
            "lateness_usd_per_h": pick([None, 0, 8, 100]),
            "fuel_usd_per_gal": pick([0, 3.8]),
        },
        "vehicle_types": trucks,
        "depot": {"x_mi": 0, "y_mi": 0},
        "clients": clients,
    }
    if random.random() < 0.4:
        nodes = range(size + 1)
        data["distance_mi"] = [[between(1, 30) for _ in nodes] for _ in nodes]
        data["travel_h"] = [[between(0.05, 1.5) for _ in nodes] for _ in nodes]
    return Instance.from_dict(data)


def route_cost_usd(instance, kind, nodes):
    """Drives the route from every departure at which its cost or its legality can change."""
    truck, prices = instance.vehicle_types[kind], instance.costs
    clients = [instance.clients[node - 1] for node in nodes]
    legs_h = [instance.travel_h[leg] for leg in pairwise((0, *nodes, 0))]
    gallons = truck.fuel_gal_per_mi * sum(instance.distance_mi[a] for a in pairwise((0, *nodes, 0)))
    if sum(c.energy_kwh for c in clients) > truck.battery_kwh * instance.battery_usable + 1e-9:
        return math.inf
    if gallons > truck.fuel_gal * instance.fuel_usable + 1e-9:
        return math.inf
    charges_h = [c.energy_kwh / min(truck.power_kw, c.max_power_kw) for c in clients]
    first_h, last_h = instance.horizon_h
    shift_h = instance.max_shift_h or math.inf

    def drive(depart_h):
        now_h, waiting_h, late_h = depart_h, 0, 0
        for client, leg_h, charge_h in zip(clients, legs_h, charges_h, strict=False):
            waiting_h += max(0, client.window_h[0] - now_h - leg_h)
            now_h = max(now_h + leg_h, client.window_h[0]) + charge_h
            late_h += max(0, now_h - client.window_h[1])
        return now_h + legs_h[-1], waiting_h, late_h

    departures_h, busy_h = [first_h], 0
    if instance.departure == "flexible":
        for client, leg_h, charge_h in zip(clients, legs_h, charges_h, strict=False):
            busy_h += leg_h + charge_h
            departures_h += [client.window_h[0] - busy_h + charge_h, client.window_h[1] - busy_h]
        departures_h.append(drive(first_h)[0] - shift_h)
    best_usd = math.inf
    for depart_h in (time_h for time_h in departures_h if time_h >= first_h):
        back_h, waiting_h, late_h = drive(depart_h)
        is_legal = back_h <= min(last_h, depart_h + shift_h) + 1e-9
        if is_legal and (prices.lateness_usd_per_h is not None or late_h < 1e-9):
            timing_usd = prices.waiting_usd_per_h * waiting_h
            best_usd = min(best_usd, timing_usd + (prices.lateness_usd_per_h or 0) * late_h)
    return (
        best_usd
        + prices.labor_usd_per_h * (sum(legs_h) + sum(charges_h))
        + prices.opex_weight * truck.opex_usd_per_h * sum(legs_h)
        + prices.fuel_usd_per_gal * gallons
        + prices.capex_weight * truck.capex_usd_per_day
    )


def brute_force(instance):
    """The fewest clients left out and the least cost then; None if minimum counts cannot be met."""
    trucks = instance.vehicle_types

    @cache
    def set_cost_usd(kind, nodes):
        return min(route_cost_usd(instance, kind, order) for order in permutations(nodes))

    @cache
    def best(left, counts):
        if not left:
            is_enough = all(n >= truck.min_count for n, truck in zip(counts, trucks, strict=True))
            return (0, 0.0) if is_enough else (math.inf, math.inf)
        first, *rest = left
        skips, cost_usd = best(tuple(rest), counts)
        options = [(skips + 1, cost_usd)]
        has_room = instance.max_vehicles is None or sum(counts) < instance.max_vehicles
        for kind in (k for k, t in enumerate(trucks) if has_room and counts[k] < t.max_count):
            more = tuple(n + (k == kind) for k, n in enumerate(counts))
            for others in (c for size in range(len(left)) for c in combinations(rest, size)):
                if (route_usd := set_cost_usd(kind, (first, *others))) < math.inf:
                    skips, cost_usd = best(tuple(n for n in rest if n not in others), more)
                    options.append((skips, cost_usd + route_usd))
        return min(options)

    found = best(tuple(range(1, len(instance.clients) + 1)), (0,) * len(trucks))
    return None if found[0] == math.inf else found
