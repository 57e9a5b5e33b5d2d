"""Named and random instances, and what is known of them."""

import json
from functools import cache
from random import Random

import pytest

from solver import Instance, read_instance
from solver.model.minimums import required_tours, with_minimums_of
from tests.support.brute_force import brute_force, with_recharges
from tests.support.workspaces import DATA

NAMES = [
    f"{folder}{path.stem}"
    for folder in ("", "depots/")
    for path in sorted((DATA / "instances" / folder).glob("*.json"))
]
RULES = ("depots", "recharge", "setup", "optional", "under_way", "change")


def named(name):
    return read_instance(DATA / "instances" / f"{name}.json")


def best_known(name):
    path = DATA / "instances" / f"{name}.json"
    return json.loads((path.parent / "best" / path.name).read_text())


def changed(name, **changes):
    return Instance.from_dict(named(name).to_dict() | changes)


def random_instance(seed, most_clients=6, rules=()):
    """Each option of the model turns up often, and so do instances with no full plan.

    `rules` names those of RULES to use. With "recharge", brute force is quick up to 4 clients.
    """
    random = Random(seed)
    pick = random.choice

    def between(low, high):
        return round(random.uniform(low, high), 2)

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
    if rules:
        _add_rules(data, rules, random)
    if "ready" in rules:
        for truck in (truck for truck in trucks if "start" not in truck):
            truck["ready_h"] = pick([None, between(-1, 5), between(0, 5), between(0, 13)])
    return Instance.from_dict(data)


def _add_rules(data, rules, random):
    pick = random.choice

    def between(low, high):
        return round(random.uniform(low, high), 2)

    trucks = data["vehicle_types"]
    clients = data["clients"]

    def place():
        return {"x_mi": pick([0, between(-20, 20)]), "y_mi": between(-20, 20)}

    depots = [data["depot"]]
    if "depots" in rules:
        data["depot"]["id"] = "d0"
        data["other_depots"] = [{"id": f"d{n + 1}", **place()} for n in range(pick([1, 1, 2]))]
        depots += data["other_depots"]
        for truck in trucks:
            truck["depots"] = random.sample([depot["id"] for depot in depots], pick([1, 2]))
    if "recharge" in rules:
        for depot in random.sample(depots, min(len(depots), pick([1, 2]))):
            depot["recharge_kw"] = pick([100, 350])
        for truck in trucks:
            truck["battery_kwh"] = pick([70, 125, 125, truck["battery_kwh"]])
            truck["recharge_kw"] = pick([None, 150, 500])
        for client in clients:
            client["energy_kwh"] = pick([client["energy_kwh"], 60, between(30, 110)])
    if "setup" in rules:
        for site in (*depots, *clients):
            site["setup_h"] = pick([0, 0.2, between(0, 1)])
    if "optional" in rules:
        for client in clients:
            client["skip_usd"] = pick([None, None, 0, between(5, 80), between(50, 400)])
    if "under_way" in rules:
        for number in range(pick([1, 1, 2])):
            truck = pick(trucks) | {"name": f"u{number}", "max_count": 1, "min_count": 0}
            truck["depots"] = [pick(depots).get("id", "depot")]
            truck["start"] = place() | {
                "free_h": data["horizon_h"][0] + pick([0, between(0, 5), between(0, 13)]),
                "used_kwh": 0.9 * truck["battery_kwh"] * pick([0, 1, between(0, 1)]),
                "used_gal": pick([0, between(0, 6)]),
                "used_shift_h": pick([0, between(0, 4)]),
            }
            trucks.insert(random.randint(0, len(trucks)), truck)
            if data["max_vehicles"] is not None:
                data["max_vehicles"] += 1
    if "change" in rules:
        for client in random.sample(clients, random.randint(1, len(clients))):
            client.update(served_by=pick(trucks)["name"], change_usd=pick([5, between(0, 150)]))
    for key in ("distance_mi", "travel_h"):
        data.pop(key, None)
    if random.random() < 0.6:
        starts = sum("start" in truck for truck in trucks)
        nodes = range(len(clients) + len(depots) + starts)
        data["distance_mi"] = [[between(1, 30) for _ in nodes] for _ in nodes]
        data["travel_h"] = [[pick([0.05, between(0.05, 1.5)]) for _ in nodes] for _ in nodes]
        # Any road but a start's may be missing.
        for _ in range(pick([0, 0, 3])):
            data["travel_h"][pick(nodes[: len(nodes) - starts])][pick(nodes)] = None


def rule_mix(seed):
    """Any 64 seeds in a row give every mix of RULES."""
    return tuple(rule for bit, rule in enumerate(RULES) if seed >> bit & 1)


def partly_slow(quick, slow):
    """Parameters for a test. The `slow` ones run only with `-m slow`."""
    later = (value for value in slow if value not in quick)
    return [*quick, *(pytest.param(value, marks=pytest.mark.slow) for value in later)]


def random_tour(instance, random):
    """A base and some clients, with recharges at random where they are allowed."""
    base = random.randrange(len(instance.bases))
    size = len(instance.clients)
    order = random.sample(range(1, size + 1), random.randint(1, size))
    return base, random.choice(list(with_recharges(instance, instance.bases[base].kind, order)))


@cache
def case(seed, most_clients=6, rules=()):
    """A random instance whose minimum counts can be met, then `brute_force`'s two figures."""
    instance = random_instance(seed, most_clients, rules)
    attainable = with_minimums_of(instance, required_tours(instance))
    return attainable, *brute_force(attainable)


def with_free_prices(instance):
    """The same limits at no cost, so that any plan is as good as another."""
    data = instance.to_dict()
    forbidden = instance.costs.lateness_usd_per_h is None
    data["costs"] = dict.fromkeys(data["costs"], 0) | {
        "lateness_usd_per_h": None if forbidden else 0
    }
    return Instance.from_dict(data)
