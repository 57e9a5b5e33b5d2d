"""The checker, the search and every formulation, held to brute force on random instances."""

import math
from functools import cache
from random import Random

import numpy as np
import pytest

from solver import solve
from solver.kernels.problem import build_problem
from solver.model.checker import tours_of
from solver.model.minimums import required_tours, shortfall, with_minimums_of
from solver.model.pairings import depot_reach, feasible_pairings
from solver.model.schedule import tour_cost_usd
from solver.proof.networks import Level, Networks
from solver.proof.pricer import path_costs_usd
from solver.search.episodes import Annealer
from tests.support.instances import brute_force, random_instance, route_cost_usd
from tests.support.proof import grown

COUNTED = {"time_limit_s": None, "threads": 1}


@cache
def case(seed, most_clients=6):
    instance = random_instance(seed, most_clients)
    attainable = with_minimums_of(instance, required_tours(instance))
    return attainable, *brute_force(attainable)


def assert_optimal(plan, skips, optimum_usd):
    assert len(plan.unserved) == skips
    assert plan.objective_usd == pytest.approx(optimum_usd, rel=1e-4, abs=1e-5)
    assert plan.lower_bound_usd <= optimum_usd + 1e-5


@pytest.mark.parametrize("seed", range(0, 300, 30))
def test_every_route_has_one_price(seed):
    for instance in map(random_instance, range(seed, seed + 30)):
        problem, reach, random = build_problem(instance), depot_reach(instance), Random(seed)
        usable = feasible_pairings(instance, reach)
        annealer, networks = Annealer(problem), Networks(problem, reach, usable)
        for _ in range(25):
            kind, size = random.randrange(len(instance.vehicle_types)), len(instance.clients)
            nodes = tuple(random.sample(range(1, size + 1), random.randint(1, size)))
            true_usd = route_cost_usd(instance, kind, nodes)
            assert tour_cost_usd(instance, (kind, nodes)) == pytest.approx(true_usd)
            if true_usd < math.inf:
                assert annealer.cost_usd((kind, nodes)) == pytest.approx(true_usd)
            if true_usd < math.inf and instance.vehicle_types[kind].max_count:
                assert usable[kind, np.array(nodes) - 1].all()
                relaxed_usd = [path_costs_usd(networks.of(kind, n), [nodes])[0] for n in Level]
                assert max(relaxed_usd) <= true_usd + 1e-6


@pytest.mark.parametrize("seed", range(120))
def test_search_finds_the_optimum_and_enumeration_proves_it(seed):
    instance, skips, optimum_usd = case(seed)
    searched = solve(instance, method="search", max_iterations=3000, **COUNTED)
    assert_optimal(searched, skips, optimum_usd)
    proven = solve(instance, backend="highs", max_iterations=1, **COUNTED)
    assert_optimal(proven, skips, optimum_usd)
    assert proven.gap <= 1e-4
    assert proven.status == ("partial" if skips else "optimal")
    assert all(client.reason.endswith(".") for client in proven.unserved)


@pytest.mark.parametrize("seed", range(60))
def test_the_papers_milp_proves_the_optimum(seed):
    instance, skips, optimum_usd = case(seed, 4)
    backend = ("highs", "gurobi")[seed % 2]
    plan = solve(instance, method="milp", backend=backend, time_limit_s=120, max_iterations=1)
    assert_optimal(plan, skips, optimum_usd)
    assert plan.gap <= 1e-4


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


def with_free_prices(instance):
    data = instance.to_dict()
    forbidden = instance.costs.lateness_usd_per_h is None
    data["costs"] = dict.fromkeys(data["costs"], 0) | {
        "lateness_usd_per_h": None if forbidden else 0
    }
    return type(instance).from_dict(data)


@pytest.mark.parametrize("seed", range(40))
def test_a_bound_holds_when_pricing_is_cut_short(seed, monkeypatch):
    from solver.proof import pricer

    instance, _, optimum_usd = case(seed)
    poor = tours_of(instance, solve(with_free_prices(instance), max_iterations=1, **COUNTED))
    monkeypatch.setattr(pricer, "MOST_LABELS", 4 + seed)
    assert grown(instance, poor, 200).incumbent.known.bound_usd <= optimum_usd + 1e-5
