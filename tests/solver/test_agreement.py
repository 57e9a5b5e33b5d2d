"""The checker, the search and every formulation, held to brute force on random instances."""

import pytest

from solver import check_plan, solve
from tests.support.instances import case, partly_slow, rule_mix
from tests.support.proof import grown, poor_plan

COUNTED = {"time_limit_s": None, "threads": 1}


def mixed_case(seed):
    rules = rule_mix(seed)
    return case(seed, 4 if "recharge" in rules else 5, rules)


def late_trucks_case(seed):
    return case(seed, 4, (*rule_mix(5 * seed), "ready"))


def assert_optimal(plan, skips, optimum_usd):
    assert len(plan.unserved) == skips
    assert plan.objective_usd == pytest.approx(optimum_usd, rel=1e-4, abs=1e-5)
    assert plan.lower_bound_usd <= optimum_usd + 1e-5


@pytest.mark.parametrize("seed", partly_slow(range(1, 96, 3), range(128)))
@pytest.mark.parametrize("make_case", [case, mixed_case])
def test_search_finds_the_optimum_and_enumeration_proves_it(make_case, seed):
    instance, skips, optimum_usd = make_case(seed)
    searched = solve(instance, method="search", max_iterations=3000, **COUNTED)
    assert_optimal(searched, skips, optimum_usd)
    proven = solve(instance, backend="highs", max_iterations=1, **COUNTED)
    assert_optimal(proven, skips, optimum_usd)
    assert proven.gap <= 1e-4
    assert proven.status == ("partial" if skips else "optimal")
    assert all(client.reason.endswith(".") for client in proven.unserved)
    assert check_plan(instance, proven.to_dict()).objective_usd == proven.objective_usd


@pytest.mark.parametrize("seed", partly_slow(range(30), range(60)))
def test_the_papers_milp_proves_the_optimum(seed):
    instance, skips, optimum_usd = case(seed, 4)
    backend = ("highs", "gurobi")[seed % 2]
    plan = solve(instance, method="milp", backend=backend, time_limit_s=120, max_iterations=1)
    assert_optimal(plan, skips, optimum_usd)
    assert plan.gap <= 1e-4


@pytest.mark.parametrize("seed", partly_slow(range(12), range(40)))
def test_every_method_keeps_a_truck_in_until_it_is_ready(seed):
    instance, skips, optimum_usd = late_trucks_case(seed)
    ready_h = {truck.name: truck.ready_h for truck in instance.vehicle_types}
    for method, iterations in (("search", 3000), ("auto", 1), ("milp", 2000)):
        plan = solve(instance, method=method, backend="highs", max_iterations=iterations, **COUNTED)
        assert_optimal(plan, skips, optimum_usd)
        assert all(route.depart_h >= (ready_h[route.vehicle_type] or 0) for route in plan.routes)
    known = grown(instance, poor_plan(instance))
    assert known.objective_usd == pytest.approx(optimum_usd, rel=1e-4, abs=1e-5)
    assert known.bound_usd == pytest.approx(optimum_usd, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("seed", partly_slow(range(128, 192, 5), range(128, 192)))
def test_no_method_claims_a_false_bound_when_it_is_cut_short(seed, monkeypatch):
    instance, unserved, optimum_usd = mixed_case(seed)
    # So that `auto` takes the way that it takes on larger instances.
    monkeypatch.setattr("solver.proof.exhaustive.MOST_CLIENTS", 0)
    for method, iterations in (("search", 1), ("milp", 1), ("auto", 1), ("auto", 2000)):
        plan = solve(instance, method=method, backend="highs", max_iterations=iterations, **COUNTED)
        # A plan that serves fewer bounds more plans, and the optimum is still among them.
        assert len(plan.unserved) >= unserved
        assert plan.lower_bound_usd <= optimum_usd + 1e-5
        assert len(plan.unserved) > unserved or plan.objective_usd >= optimum_usd - 1e-5
