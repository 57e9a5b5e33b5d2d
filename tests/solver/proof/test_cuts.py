"""Capacity cuts remove fractional answers, and never a true plan."""

from itertools import product
from random import Random

import numpy as np
import pytest

from solver import Instance, solve
from solver.kernels.problem import build_problem
from solver.model.checker import tours_of
from solver.proof.cuts import no_cuts, rounded, with_violated
from tests.support.proof import grown


def clustered(seed):
    """Two far groups of clients, each a little too much for one truck."""
    random = Random(seed)
    trucks = [
        {
            "name": f"{kwh} kWh",
            "battery_kwh": kwh,
            "capex_usd_per_day": kwh * random.uniform(0.1, 0.4),
            "power_kw": 100,
            "max_count": 9,
            **dict.fromkeys(("fuel_gal", "fuel_gal_per_mi", "opex_usd_per_h"), 0),
        }
        for kwh in (100, random.choice((50, 70, 130)))
    ]
    clients = [
        {
            "id": str(n),
            "x_mi": (-1) ** n * 40 + random.uniform(-5, 5),
            "y_mi": random.uniform(-5, 5),
            "energy_kwh": random.randint(15, 45),
            "max_power_kw": 100,
            "window_h": [0, 24],
        }
        for n in range(9)
    ]
    data = {"name": "clustered", "horizon_h": [0, 24], "battery_usable": 1}
    depot = {"x_mi": 0, "y_mi": 0}
    return Instance.from_dict(data | {"vehicle_types": trucks, "depot": depot, "clients": clients})


@pytest.mark.parametrize("seed", range(20))
def test_every_fleet_that_holds_a_load_meets_its_cut(seed):
    random = Random(seed)
    sizes = np.array([1, *(random.choice((0.5, 2, random.uniform(0.1, 3))) for _ in range(2))])
    counts = np.array(list(product(range(7), repeat=3)))
    loads = np.array([0, 1, 2, *sizes, sizes.sum(), *(random.uniform(0, 5) for _ in range(20))])
    for load, weights, needed in zip(loads, *rounded(sizes, loads), strict=True):
        assert (counts[counts @ sizes >= load] @ weights).min() == pytest.approx(needed)


def test_one_and_a_half_trucks_are_too_few_for_a_group_that_needs_two():
    data = clustered(0).to_dict()
    data["clients"] = [client | {"energy_kwh": 40} for client in data["clients"][:3]]
    problem = build_problem(Instance.from_dict(data))
    halves = {(0, nodes): 0.5 for nodes in ((1, 2), (2, 3), (3, 1))}
    cuts = with_violated(problem, no_cuts(problem), halves)
    assert cuts.groups.tolist() == [[False, True, True, True]]
    assert cuts.needed.tolist() == [2]
    assert sum(share * cuts.entries(tour)[0] for tour, share in halves.items()) == 1.5
    whole = {(0, (1, 2)): 1.0, (0, (3,)): 1.0}
    assert not len(with_violated(problem, no_cuts(problem), whole).needed)


def test_branch_cut_and_price_reaches_the_enumerated_optimum():
    cut_instances = 0
    for instance in map(clustered, range(25)):
        best = solve(instance, backend="highs", time_limit_s=None, max_iterations=1)
        context = grown(instance, [(0, (node,)) for node in range(1, 10)], 1e6)
        incumbent = context.incumbent
        assert incumbent.is_proven
        assert incumbent.known.objective_usd == pytest.approx(best.objective_usd, rel=1e-4)
        assert incumbent.known.bound_usd <= best.objective_usd + 1e-5
        entries = sum(map(context.cuts.entries, tours_of(instance, best)))
        assert (entries >= context.cuts.needed - 1e-9).all()
        cut_instances += len(context.cuts.needed) > 0
    assert cut_instances >= 10
