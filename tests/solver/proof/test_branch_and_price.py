"""The relaxations and branch and price, held to brute force on random instances."""

import math
from random import Random

import numpy as np
import pytest

from solver import solve
from solver.kernels.problem import build_problem
from solver.model.checker import tours_of
from solver.model.minimums import shortfall
from solver.model.pairings import depot_reach, feasible_pairings
from solver.proof.networks import Level, Networks
from solver.proof.pricer import path_costs_usd
from tests.support.brute_force import route_cost_usd
from tests.support.instances import case, random_instance, with_free_prices
from tests.support.proof import grown

COUNTED = {"time_limit_s": None, "threads": 1}


@pytest.mark.parametrize("seed", range(0, 300, 30))
def test_no_relaxation_overprices_a_route(seed):
    for instance in map(random_instance, range(seed, seed + 30)):
        problem, reach, random = build_problem(instance), depot_reach(instance), Random(seed)
        usable = feasible_pairings(instance, reach)
        networks = Networks(problem, reach, usable)
        for _ in range(25):
            kind, size = random.randrange(len(instance.vehicle_types)), len(instance.clients)
            nodes = tuple(random.sample(range(1, size + 1), random.randint(1, size)))
            true_usd = route_cost_usd(instance, kind, nodes)
            if true_usd < math.inf and instance.vehicle_types[kind].max_count:
                assert usable[kind, np.array(nodes) - 1].all()
                relaxed_usd = [path_costs_usd(networks.of(kind, n), [nodes])[0] for n in Level]
                assert max(relaxed_usd) <= true_usd + 1e-6


@pytest.mark.parametrize("seed", range(120))
def test_branch_and_price_reaches_the_optimum_from_a_poor_plan(seed, monkeypatch):
    # With so few clients, only a short memory lets routes cycle.
    monkeypatch.setattr("solver.proof.networks.FIRST_MEMORY", 2)
    instance, skips, optimum_usd = case(seed)
    free = with_free_prices(instance)
    poor = tours_of(instance, solve(free, backend="highs", max_iterations=1, **COUNTED))
    assert not shortfall(instance, poor)
    known = grown(instance, poor, math.inf, "gurobi" if seed % 4 == 0 else "highs").incumbent.known
    assert known.skips == skips
    assert known.objective_usd == pytest.approx(optimum_usd, rel=1e-4, abs=1e-5)
    assert optimum_usd * (1 - 1e-4) - 1e-5 <= known.bound_usd <= optimum_usd + 1e-5
    for rounds in (1, 5, 12):
        assert grown(instance, poor, rounds).incumbent.known.bound_usd <= optimum_usd + 1e-5


@pytest.mark.parametrize("seed", range(40))
def test_a_bound_holds_when_pricing_is_cut_short(seed, monkeypatch):
    from solver.proof import pricer

    instance, _, optimum_usd = case(seed)
    poor = tours_of(instance, solve(with_free_prices(instance), max_iterations=1, **COUNTED))
    monkeypatch.setattr(pricer, "MOST_LABELS", 4 + seed)
    assert grown(instance, poor, 200).incumbent.known.bound_usd <= optimum_usd + 1e-5
