"""The search on instances too large for brute force. The checker prices every plan."""

from random import Random

import pytest

from solver import Instance, check_plan, solve
from solver.kernels.problem import build_problem
from solver.model.checker import price_tours
from solver.model.minimums import required_tours
from solver.running.clock import Clock
from solver.search.budget import Budget
from solver.search.driver import MOST_CLIENTS_WHOLE, search
from tests.support.instances import best_known, named, partly_slow


def searched(instance, iterations, threads=1):
    return solve(
        instance, method="search", time_limit_s=None, max_iterations=iterations, threads=threads
    )


def replan(size, under_way, **changes):
    """Every rule at once: a night with trucks under way, each with clients already promised."""
    random = Random(size)
    data = named("depots/everything-0400").to_dict()
    data["clients"] = data["clients"][:size]
    for number in range(under_way):
        truck = random.choice(data["vehicle_types"][1:4])
        start = {
            "x_mi": random.uniform(-10, 10),
            "y_mi": random.uniform(-10, 10),
            "free_h": random.uniform(18, 21),
            "used_kwh": random.uniform(0, 0.9) * truck["battery_kwh"],
            "used_shift_h": random.uniform(0, 10),
        }
        own = {"name": f"out {number}", "capex_usd_per_day": 0, "max_count": 1, "start": start}
        data["vehicle_types"].append(truck | own | {"depots": truck["depots"][:1]})
    for client in data["clients"][::2]:
        client |= {"served_by": f"out {random.randrange(under_way)}", "change_usd": 15}
    return Instance.from_dict(data | changes)


def short_routes():
    """So many clients, in routes so short, that districts are followed by column generation."""
    data = replan(MOST_CLIENTS_WHOLE + 20, 4, max_shift_h=4).to_dict()
    for truck in data["vehicle_types"][:5]:
        truck["max_count"] = 40
    data["vehicle_types"][0]["min_count"] = 3
    return Instance.from_dict(data)


INSTANCES = {
    "a replan": lambda: replan(100, 20),
    "districts": lambda: replan(MOST_CLIENTS_WHOLE + 60, 8),
    "too few trucks": lambda: replan(MOST_CLIENTS_WHOLE + 20, 3, max_vehicles=9),
    "short routes": short_routes,
}


@pytest.mark.parametrize("name", partly_slow(["a replan", "short routes"], INSTANCES))
def test_each_plan_on_the_way_is_legal_and_costs_what_the_search_says(name):
    instance = INSTANCES[name]()
    told = []
    problem = build_problem(instance)
    budget = Budget(Clock(), 90_000 if name == "districts" else 40_000, 1, counted=True)
    search(problem, required_tours(instance), budget, 0, told.append)
    assert told[-1].cost_usd < told[0].cost_usd
    assert (told[-1].missing > 0) == (name == "too few trucks")
    for found in (*told[:: 1 + len(told) // 5], told[-1]):
        plan = price_tours(instance, found.tours)
        assert len(plan.unserved) == found.missing
        unserved_usd = found.missing * problem.rules.skip_usd
        assert found.cost_usd - unserved_usd == pytest.approx(plan.objective_usd)


@pytest.mark.parametrize("size", [60, MOST_CLIENTS_WHOLE + 20])
def test_with_gates_and_breaks_each_plan_is_legal_and_costs_no_more_than_the_search_says(size):
    data = replan(size, 4, break_min=30, break_after_h=4, efficiency=0.9).to_dict()
    data["depot"]["energy_prices"] = [[16, 21, 0.4]]
    for number, client in enumerate(data["clients"]):
        client |= {"site": str(number // 2), "parking_h": 0.1}
        client["barred"] = ["High"] if number % 5 == 0 else []
        client["closed_h"] = [[22, 24 + number % 4]] if number % 3 == 0 else []
    instance = Instance.from_dict(data)
    told = []
    budget = Budget(Clock(), 10_000, 1, counted=True)
    search(build_problem(instance), required_tours(instance), budget, 0, told.append)
    assert told[-1].cost_usd < told[0].cost_usd
    for found in (told[0], told[-1]):
        plan = price_tours(instance, found.tours)
        assert not plan.unserved
        assert any(route.breaks for route in plan.routes)
        assert 0.99 * found.cost_usd <= plan.objective_usd <= found.cost_usd + 1e-4


def test_districts_give_one_plan_on_any_number_of_threads():
    instance = INSTANCES["districts"]()
    assert searched(instance, 15_000).routes == searched(instance, 15_000, threads=2).routes


@pytest.mark.parametrize("name", ["depots-0025", "recharge-0025", "everything-0025"])
def test_it_comes_close_to_the_best_known_plan(name):
    instance = named(f"depots/{name}")
    plan = check_plan(instance, searched(instance, 60_000))
    assert plan.objective_usd <= 1.01 * best_known(f"depots/{name}")["objective_usd"]
