"""Sizing is held to a brute force over every fleet, under the rules beyond the paper's."""

import math
from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

import numpy as np
import pytest

from solver import Instance
from solver.sizing.choose import choose_fleet
from solver.sizing.fleets import Fleets, most_energy_kwh
from tests.support.brute_force import brute_force, route_cost_usd
from tests.support.instances import random_instance, random_tour

SMALL = {"name": "small", "power_kw": 100, "battery_kwh": 80, "capex_usd_per_day": 40}
LARGE = {"name": "large", "power_kw": 150, "battery_kwh": 260, "capex_usd_per_day": 170}
CASES = [
    ("recharge",),
    ("depots",),
    ("depots", "minimum"),
    ("recharge", "setup", "optional"),
    ("depots", "recharge", "setup", "optional"),
]


@cache
def season(rules):
    random = Random(len(rules))
    yard = {"recharge_kw": 200 if "recharge" in rules else None}
    setup = {"setup_h": 0.2 * ("setup" in rules)}
    common = {"fuel_gal": 60, "fuel_gal_per_mi": 0.1, "opex_usd_per_h": 1, "max_count": 2}
    common["depots"] = ["west", "east"] if "depots" in rules else ["west"]
    data = {
        "horizon_h": [0, 12],
        "max_shift_h": 7,
        "costs": {"energy_usd_per_kwh": 0, "lateness_usd_per_h": None},
        "vehicle_types": [SMALL | common | {"min_count": int("minimum" in rules)}, LARGE | common],
        "depot": {"id": "west", "x_mi": 0, "y_mi": 0} | yard | setup,
        "other_depots": [{"id": "east", "x_mi": 40, "y_mi": 0} | yard | setup],
    }

    def client(number):
        is_optional = "optional" in rules and number == 2
        return setup | {
            "id": f"c{number}",
            "x_mi": random.choice([5, 45]) + random.uniform(-6, 6),
            "y_mi": random.uniform(-6, 6),
            "energy_kwh": random.uniform(45, 70),
            "max_power_kw": 150,
            "window_h": [0, 12],
            "skip_usd": random.uniform(20, 200) if is_optional else None,
        }

    return [
        Instance.from_dict(data | {"clients": [client(n) for n in range(size)]})
        for size in (4, 2, 3)
    ]


@cache
def every_fleet(rules):
    """Each fleet's cost and nights served, with its trucks tied to their depots."""
    first = season(rules)[0]
    outcomes = {}
    bases = [(first.vehicle_types[kind], first.depots[home].id) for kind, _, home in first.bases]
    for fleet in product(range(3), repeat=len(bases)):
        owned = list(zip(bases, fleet, strict=True))
        counts = [[n for (t, _), n in owned if t is truck] for truck in first.vehicle_types]
        if any(sum(c) > 2 for c in counts) or ("minimum" in rules and sorted(counts[0]) == [1, 1]):
            continue
        if "minimum" in rules and not sum(counts[0]):
            continue
        trucks = tuple(
            replace(t, depots=(d,), max_count=n, min_count=t.min_count, capex_usd_per_day=0)
            for (t, d), n in owned
            if n
        )
        nights = [brute_force(replace(night, vehicle_types=trucks)) for night in season(rules)]
        capex_usd = 3 * sum(t.capex_usd_per_day * n for (t, _), n in owned)
        outcomes[fleet] = capex_usd + sum(usd for _, usd in nights), sum(not n for n, _ in nights)
    return outcomes


@pytest.mark.parametrize("coverage", [1, pytest.param(0.6, marks=pytest.mark.slow)])
@pytest.mark.parametrize("rules", CASES, ids="+".join)
def test_the_choice_and_its_proof_equal_brute_force(rules, coverage):
    outcomes = every_fleet(rules)
    best_usd = min(usd for usd, served in outcomes.values() if served >= math.ceil(3 * coverage))
    choice = choose_fleet(season(rules), {"peak": season(rules)[0]}, coverage, 600, backend="highs")
    assert choice.lower_bound_usd <= best_usd + 1e-6
    assert choice.chosen.weighed_usd == pytest.approx(best_usd)
    assert choice.is_proven or "minimum" in rules
    for appraisal in choice.appraisals:
        assert (appraisal.weighed_usd, appraisal.nights_served) == pytest.approx(
            outcomes[appraisal.fleet]
        )


def test_the_bound_covers_a_fleet_that_splits_a_minimum_between_depots():
    small = replace(season(("depots", "minimum"))[0].vehicle_types[0], battery_kwh=400)
    night = replace(season(("depots", "minimum"))[0], vehicle_types=(small,))
    cheap = replace(small, capex_usd_per_day=1)
    split = tuple(replace(cheap, depots=(d,), max_count=1) for d in ("west", "east"))
    missed, split_usd = brute_force(replace(night, vehicle_types=split))
    choice = choose_fleet([replace(night, vehicle_types=(cheap,))], {}, 1, 600, backend="highs")
    assert not missed
    assert choice.lower_bound_usd <= split_usd + 1e-6 < choice.chosen.total_usd
    assert not choice.is_proven


def test_a_fleet_that_refills_may_hold_less_than_a_night_needs():
    nights = season(("recharge",))
    chosen = choose_fleet(nights, {}, 1, 600, backend="highs").chosen
    held_kwh = np.dot(chosen.fleet, [0.9 * t.battery_kwh for t in nights[0].vehicle_types])
    assert chosen.nights_served == 3
    assert held_kwh < sum(client.energy_kwh for client in nights[0].clients)


def test_no_legal_route_delivers_more_than_the_limit_on_energy():
    beyond_a_battery = 0
    for seed in range(300):
        instance = random_instance(seed, 5, ("depots", "recharge"))
        random = Random(seed)
        for base, nodes in (random_tour(instance, random) for _ in range(20)):
            if route_cost_usd(instance, base, nodes) < math.inf:
                truck = instance.vehicle_types[instance.bases[base].kind]
                served = (instance.clients[n - 1] for n in nodes if instance.is_client(n))
                energy_kwh = sum(client.energy_kwh for client in served)
                assert energy_kwh <= most_energy_kwh(instance, truck) + 1e-6
                beyond_a_battery += energy_kwh > truck.battery_kwh
    assert beyond_a_battery > 20


def test_max_count_is_over_all_depots_and_a_minimum_is_not_split():
    fleets = Fleets(season(("depots", "minimum"))[0], 9)
    # The bases are small and large in the west, then the same in the east.
    assert fleets.nearest((1, 2, 1, 2)) == (2, 1, 0, 1)
    assert fleets.nearest((0, 0, 0, 0)) == (1, 0, 0, 0)
    neighbours = set(map(tuple, fleets.neighbours((1, 2, 0, 0)).tolist()))
    assert {(0, 2, 1, 0), (1, 1, 0, 1), (2, 0, 0, 0)} <= neighbours
    assert not {(1, 2, 0, 1), (1, 2, 1, 0), (0, 2, 0, 0), (1, 2, 0, 0)} & neighbours
