"""The checker, the search and every formulation, held to brute force on random instances."""

import pytest

from solver import solve
from tests.support.instances import case

COUNTED = {"time_limit_s": None, "threads": 1}


def assert_optimal(plan, skips, optimum_usd):
    assert len(plan.unserved) == skips
    assert plan.objective_usd == pytest.approx(optimum_usd, rel=1e-4, abs=1e-5)
    assert plan.lower_bound_usd <= optimum_usd + 1e-5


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
