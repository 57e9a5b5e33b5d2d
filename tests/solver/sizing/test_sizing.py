import math
from dataclasses import replace
from functools import cache
from itertools import product
from random import Random

import pytest

from solver import Instance
from solver.sizing.choose import choose_fleet
from tests.support.brute_force import brute_force
from tests.support.instances import named


@cache
def season(seed):
    random = Random(seed)
    data = named("tight-0025").to_dict()
    trucks = [truck | {"max_count": 2} for truck in data["vehicle_types"][:3]]
    return [
        Instance.from_dict(
            data | {"vehicle_types": trucks, "clients": random.sample(data["clients"], size)}
        )
        for size in (5, 2, 0, 3, 3)
    ]


@cache
def every_fleet(seed):
    """Each fleet's total cost and nights served."""
    outcomes = {}
    for fleet in product(range(3), repeat=3):
        total_usd = 0
        served = 0
        for night in season(seed):
            owned = zip(night.vehicle_types, fleet, strict=True)
            trucks = tuple(replace(t, max_count=count, capex_usd_per_day=0) for t, count in owned)
            free_power = replace(night.costs, energy_usd_per_kwh=0)
            skips, cost_usd = brute_force(replace(night, vehicle_types=trucks, costs=free_power))
            total_usd = total_usd + cost_usd
            served = served + (not skips)
        capex_usd = sum(
            t.capex_usd_per_day * n for t, n in zip(night.vehicle_types, fleet, strict=True)
        )
        outcomes[fleet] = (total_usd + 5 * capex_usd, served)
    return outcomes


@pytest.mark.parametrize("coverage", [1, 0.8, 0.6])
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_sizing_equals_brute_force_over_all_fleets(seed, coverage):
    nights = [replace(n, costs=replace(n.costs, energy_usd_per_kwh=0)) for n in season(seed)]
    needed = math.ceil(5 * coverage - 1e-9)
    best_usd, fleet = min(
        (usd, f) for f, (usd, served) in every_fleet(seed).items() if served >= needed
    )
    choice = choose_fleet(nights, {"peak": nights[0]}, coverage, 600, backend="highs")
    assert (choice.chosen.fleet, choice.is_proven) == (fleet, True)
    assert choice.chosen.total_usd == pytest.approx(best_usd)
    for appraisal in choice.appraisals:
        true_usd, served = every_fleet(seed)[appraisal.fleet]
        assert (appraisal.total_usd, appraisal.nights_served) == (pytest.approx(true_usd), served)


def test_coverage_that_no_fleet_reaches_is_said_so():
    nights = [replace(night, max_vehicles=1, battery_usable=0.5) for night in season(0)]
    choice = choose_fleet(nights, {}, 1, 600, backend="highs")
    assert not choice.meets_coverage
    assert not choice.is_proven
