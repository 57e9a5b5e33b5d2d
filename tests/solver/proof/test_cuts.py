"""Cuts remove fractional answers, and never a true plan."""

from itertools import product
from random import Random

import numpy as np
import pytest

from solver import Instance
from solver.kernels.problem import build_problem
from solver.proof import tightening
from solver.proof.capacity_cuts import rounded, violated_capacity_cuts
from solver.proof.subset_cuts import no_subset_cuts, violated_subset_cuts
from solver.proof.visits import visits_of
from tests.support.proof import enumerated, grown


def clustered(seed, rules=()):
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
    if "recharge" in rules:
        data["other_depots"] = [{"id": "east", "x_mi": 25, "y_mi": 0, "recharge_kw": 200}]
    for client in clients[::3] if "optional" in rules else ():
        client["skip_usd"] = random.uniform(10, 90)
    return Instance.from_dict(data | {"vehicle_types": trucks, "depot": depot, "clients": clients})


@pytest.mark.parametrize("seed", range(20))
def test_every_fleet_that_holds_a_load_meets_its_cut(seed):
    random = Random(seed)
    sizes = np.array([1, *(random.choice((0.5, 2, random.uniform(0.1, 3))) for _ in range(2))])
    counts = np.array(list(product(range(7), repeat=3)))
    loads = np.array([0, 1, 2, *sizes, sizes.sum(), *(random.uniform(0, 5) for _ in range(20))])
    for load, weights, needed in zip(loads, *rounded(sizes, loads), strict=True):
        assert (counts[counts @ sizes >= load] @ weights).min() == pytest.approx(needed)


def three_clients(rules=()):
    data = clustered(0, rules).to_dict()
    data["clients"] = [client | {"energy_kwh": 40} for client in data["clients"][:3]]
    return build_problem(Instance.from_dict(data))


HALVES = [(0, (1, 2)), (0, (2, 3)), (0, (3, 1))]


def test_one_and_a_half_trucks_are_too_few_for_a_group_that_needs_two():
    problem = three_clients(("recharge",))
    halves = visits_of(problem, HALVES)
    cuts = violated_capacity_cuts(problem, halves, np.full(3, 0.5), 0)
    assert cuts.groups.tolist() == [[False, True, True, True]]
    assert cuts.needed.tolist() == [2]
    assert cuts.entries(halves).sum() / 2 == 1.5
    # One truck will do if it recharges, or if a client is left out.
    assert cuts.entries(visits_of(problem, [(0, (1, 2, 4, 3))])).sum() == 2
    assert cuts.entries(visits_of(problem, [(0, (1, 2))])).sum() + cuts.skip_weights[0, 2] == 2
    whole = visits_of(problem, [(0, (1, 2)), (0, (3,))])
    assert not len(violated_capacity_cuts(problem, whole, np.ones(2), 0).needed)


def test_three_half_routes_cannot_each_serve_two_of_three_clients():
    problem = three_clients(("recharge",))
    halves = visits_of(problem, HALVES)
    cuts = violated_subset_cuts(halves, np.full(3, 0.5), no_subset_cuts(problem))
    assert cuts.members.tolist() == [[False, True, True, True]]
    tours = [(0, (1,)), (0, (1, 4, 2)), (0, (1, 2, 3))]
    assert cuts.pairs(visits_of(problem, tours)).ravel().tolist() == [0, 1, 1]


@pytest.mark.slow
def test_no_cut_removes_the_enumerated_optimum(monkeypatch):
    capacity_cuts = []
    subset_cuts = []
    counts = np.zeros(2)

    def spy(separate, found):
        def separate_and_keep(*arguments):
            found.append(separate(*arguments))
            return found[-1]

        monkeypatch.setattr(tightening, separate.__name__, separate_and_keep)

    spy(violated_capacity_cuts, capacity_cuts)
    spy(violated_subset_cuts, subset_cuts)
    mixes = (), ("recharge",), ("optional",), ("recharge", "optional")
    for instance in (clustered(seed, mixes[seed % 4]) for seed in range(8)):
        best = enumerated(instance)
        known = grown(instance, [(0, (node,)) for node in range(1, 10)])
        assert known.objective_usd == pytest.approx(best.objective_usd, rel=1e-4)
        assert best.objective_usd * (1 - 1e-4) <= known.bound_usd <= best.objective_usd + 1e-5
        visits = visits_of(build_problem(instance), best.tours)
        while capacity_cuts:
            cuts = capacity_cuts.pop()
            skipped = cuts.skip_weights @ (1 - visits.counts.sum(axis=0))
            assert (cuts.entries(visits).sum(axis=0) + skipped >= cuts.needed - 1e-9).all()
            counts[0] += len(cuts.needed)
        while subset_cuts:
            cuts = subset_cuts.pop()
            assert (cuts.pairs(visits).sum(axis=0) <= 1).all()
            counts[1] += len(cuts.members)
    assert counts.all()
