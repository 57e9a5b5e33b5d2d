"""The MILP on its own, with no search before it, held to brute force."""

import pytest

from solver import check_plan
from solver.kernels.problem import build_problem
from solver.linear.backend import Backend
from solver.linear.program import MipLimits
from solver.milp.slots import prove_by_slots
from solver.model.checker import tours_of
from solver.model.incumbent import Incumbent
from solver.model.minimums import required_tours
from solver.running.clock import Clock
from tests.support.instances import best_known, case, changed, named, partly_slow, rule_mix


def solved(instance, start, backend, nodes=None):
    incumbent = Incumbent(instance, start)
    limits = MipLimits(Clock(), nodes=nodes)
    assert prove_by_slots(build_problem(instance), incumbent, Backend(backend), limits)
    return incumbent.known


@pytest.mark.parametrize("seed", partly_slow(range(1, 128, 5), range(128)))
def test_it_proves_the_optimum_under_every_mix_of_rules(seed):
    instance, unserved, optimum_usd = case(seed, 4, rule_mix(seed))
    known = solved(instance, required_tours(instance), ("highs", "auto")[seed // 64 % 2])
    assert known.skips == unserved
    assert known.objective_usd == pytest.approx(optimum_usd, rel=1e-5, abs=1e-5)
    assert known.bound_usd == pytest.approx(optimum_usd, rel=1e-5, abs=1e-4)


@pytest.mark.slow
def test_it_takes_a_start_with_three_recharges_and_keeps_its_bound_true():
    name = "depots/everything-0007"
    medium = named(name).to_dict()["vehicle_types"][1] | {"max_count": 1, "depots": ["Valley"]}
    instance = changed(name, vehicle_types=[medium])
    best = best_known(name)
    known = solved(instance, tours_of(instance, check_plan(instance, best)), "highs", nodes=1)
    assert known.objective_usd == pytest.approx(best["objective_usd"], abs=1e-3)
    assert 0 < known.bound_usd <= known.objective_usd
