"""The bound by trips, and a quick part of `benchmarks.bounds`."""

import pytest

from solver import check_plan, solve
from solver.kernels.problem import build_problem
from solver.model.checker import tours_of
from solver.model.incumbent import Incumbent
from solver.proof import tree
from solver.proof.trips import MOST_ROUNDS, trip_bound_usd
from solver.running.clock import Clock
from tests.support.bounds import bounds_usd
from tests.support.instances import NAMES, best_known, case, named, partly_slow, rule_mix
from tests.support.proof import POOL, poor_plan


def trips_usd(instance, tours, rounds):
    problem = build_problem(instance)
    return trip_bound_usd(problem, Incumbent(instance, tours), Clock(), POOL, rounds)


@pytest.mark.parametrize("seed", partly_slow(range(3), range(96)))
def test_no_proof_is_above_the_optimum(seed):
    optimum_usd, bounds = bounds_usd(seed)
    assert max(bounds.values()) <= optimum_usd + 1e-5, bounds


def test_the_bound_by_trips_holds_under_every_mix_of_rules():
    shares = []
    for seed in range(64):
        rules = rule_mix(seed)
        instance, _, optimum_usd = case(seed, 4 if "recharge" in rules else 5, rules)
        bound_usd = trips_usd(instance, poor_plan(instance), 60)
        assert bound_usd <= optimum_usd + 1e-5, seed
        shares.append(bound_usd / (optimum_usd or 1))
    # Fractions of a truck make it weak on so few clients, but it must be near enough to be tested.
    assert sum(share > 0.6 for share in shares) >= 16


@pytest.mark.parametrize("name", [n for n in NAMES if n.startswith("depots/") and "0050" in n])
def test_it_comes_near_the_best_known_plan(name):
    instance = named(name)
    best = check_plan(instance, best_known(name))
    assert (
        0.88 < trips_usd(instance, tours_of(instance, best), MOST_ROUNDS) / best.objective_usd < 1
    )


def test_an_instance_too_large_for_branch_and_price_gets_it(monkeypatch):
    monkeypatch.setattr(tree, "MOST_CLIENTS", 0)
    plan = solve(named("depots/recharge-0025"), time_limit_s=None, max_iterations=40_000)
    assert 0 < plan.gap < 0.1
