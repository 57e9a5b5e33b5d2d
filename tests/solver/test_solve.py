import _thread
import json
from dataclasses import replace

import pytest

from solver import InputError, Instance, check_plan, solve
from solver.api import INTERRUPTED_NOTE
from tests.support.instances import NAMES, best_known, changed, named, partly_slow
from tests.support.workspaces import DATA

SMALL = sorted(p.stem for p in (DATA / "instances").glob("*.json") if p.stem[-4:] <= "0010")


def counted(instance, iterations, **options):
    return solve(instance, time_limit_s=None, max_iterations=iterations, **options)


@pytest.mark.parametrize("name", [*SMALL, "paper-truckee"])
def test_small_instances_are_proven(name):
    plan = counted(named(name), 200, backend="highs")
    assert plan.status == "optimal"
    assert plan.objective_usd == pytest.approx(best_known(name)["objective_usd"], abs=1e-3)


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
@pytest.mark.parametrize(
    "name", partly_slow(["night-0006"], ["paper-truckee", "day-0006", "tight-0006"])
)
def test_the_milp_proves_the_optimum_on_both_back_ends(name, backend):
    plan = solve(named(name), method="milp", backend=backend, time_limit_s=300)
    assert (plan.status, plan.backend) == ("optimal", backend)
    assert plan.objective_usd == pytest.approx(best_known(name)["objective_usd"], abs=1e-3)


def test_auto_leaves_gurobi_when_the_evaluation_licence_refuses():
    from solver.linear.gurobi import Licence

    if not Licence().is_evaluation:
        pytest.skip("a full Gurobi licence takes any size")
    small = counted(named("night-0006"), 100)
    assert small.backend == "gurobi"
    assert "evaluation only" in small.notes[0]
    assert counted(named("night-0010"), 100).backend == "highs"
    with pytest.raises(InputError, match="evaluation licence takes 2,000"):
        counted(named("tight-0025"), 10, method="milp", backend="gurobi")


@pytest.mark.slow
def test_branch_and_price_closes_25_clients():
    plan = counted(named("tight-0025"), 300_000, backend="highs")
    assert plan.status == "optimal"
    assert plan.objective_usd == pytest.approx(best_known("tight-0025")["objective_usd"], abs=0.3)


@pytest.mark.parametrize(("name", "method"), [("tight-0050", "auto"), ("night-0400", "search")])
def test_a_seed_and_a_count_give_one_plan_on_any_number_of_threads(name, method):
    one, three, other = (
        counted(named(name), 8000, method=method, backend="highs", seed=seed, threads=threads)
        for seed, threads in ((5, 1), (5, 3), (6, 1))
    )
    assert replace(one, solve_s=0) == replace(three, solve_s=0)
    assert one.routes != other.routes
    assert one.lower_bound_usd <= best_known(name)["objective_usd"]


@pytest.mark.parametrize("name", ["day-0050", "night-0400"])
def test_too_few_trucks_give_a_partial_plan_with_reasons(name):
    instance = changed(name, max_vehicles=2)
    plan = counted(instance, 6000, method="search")
    assert (plan.status, len(plan.routes)) == ("partial", 2)
    assert all("Fleet too small" in client.reason for client in plan.unserved)
    assert check_plan(instance, json.loads(json.dumps(plan.to_dict()))).unserved == plan.unserved


def test_large_instances_keep_minimum_counts():
    data = named("night-0400").to_dict()
    data["vehicle_types"][0]["min_count"] = 7
    plan = counted(Instance.from_dict(data), 20_000, method="search")
    assert not plan.unserved
    assert sum(route.vehicle_type == "Standard" for route in plan.routes) >= 7


def test_more_trucks_or_a_longer_shift_never_cost_more():
    limits = ({"max_vehicles": 1, "max_shift_h": 4}, {"max_shift_h": 4}, {"max_shift_h": 20})
    plans = [counted(changed("tight-0010", **limit), 100, backend="highs") for limit in limits]
    ranks = [(len(plan.unserved), round(plan.objective_usd, 6)) for plan in plans]
    assert ranks == sorted(ranks, reverse=True)
    assert ranks[0] > ranks[2]


def test_an_interrupt_returns_the_best_plan_so_far():
    seen = []

    def interrupt(progress):
        seen.append(progress)
        _thread.interrupt_main()

    plan = solve(named("day-0100"), time_limit_s=600, progress=interrupt)
    assert INTERRUPTED_NOTE in plan.notes
    assert not plan.unserved
    assert seen[0].lower_bound_usd <= plan.objective_usd <= seen[0].objective_usd + 1e-6


def test_a_given_plan_is_never_made_worse():
    instance = named("night-0100")
    given = check_plan(instance, best_known("night-0100"))
    assert (
        counted(instance, 1, method="search", initial=given).objective_usd
        <= given.objective_usd + 1e-6
    )


def test_no_clients_is_an_empty_optimal_plan():
    plan = solve(changed("day-0006", clients=[]))
    assert (plan.status, plan.routes, plan.total_usd) == ("optimal", (), 0)


@pytest.mark.parametrize(
    "options", [{"method": "magic"}, {"time_limit_s": 0}, {"time_limit_s": None}, {"seed": -1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        solve(named("day-0006"), **options)


@pytest.mark.parametrize("name", [n for n in NAMES if n.startswith("depots/") and "0007" in n])
def test_small_instances_with_depots_and_recharging_are_proven(name):
    plan = counted(named(name), 200, backend="highs")
    assert plan.status == "optimal"
    assert plan.objective_usd == pytest.approx(best_known(name)["objective_usd"], abs=1e-3)


def test_a_given_plan_with_recharges_and_skips_is_never_made_worse():
    instance = named("depots/everything-0100")
    given = check_plan(instance, best_known("depots/everything-0100"))
    plan = counted(instance, 1, method="search", initial=given)
    assert plan.lower_bound_usd <= plan.objective_usd <= given.objective_usd + 1e-6
