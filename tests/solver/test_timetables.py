"""Breaks, closed hours, barred trucks, shared parking and dear hours, held to brute force."""

import json
import math
from itertools import pairwise
from random import Random

import pytest

from solver import Instance, Plan, check_plan, solve
from solver.kernels.problem import build_problem
from solver.model.pairings import feasible_by_base
from solver.model.relaxation import relaxed
from solver.model.schedule import price_route, tour_cost_usd
from solver.search.episodes import Annealer
from tests.support.instances import partly_slow, random_tour
from tests.support.timetables import quarter_hour_cost_usd, timetabled_case, timetabled_instance

COUNTED = {"time_limit_s": None, "threads": 1, "backend": "highs"}


def assert_keeps_closed_hours_and_breaks(instance, route):
    """From the times that the plan shows."""
    clients = {client.id: client for client in instance.clients}
    work = []
    for stop in route.stops:
        for from_h, to_h in clients[stop.client_id].closed_h:
            assert stop.end_h <= from_h + 1e-6 or stop.start_h >= to_h - 1e-6
        work += [] if instance.break_while_charging else [(stop.start_h, stop.end_h)]
    kind = [truck.name for truck in instance.vehicle_types].index(route.vehicle_type)
    times_h = [route.depart_h - instance.worked_h(kind)]
    for rest in route.breaks:
        assert rest.end_h - rest.start_h >= instance.break_min / 60 - 1e-6
        assert all(b <= rest.start_h + 1e-6 or a >= rest.end_h - 1e-6 for a, b in work)
        times_h += [rest.start_h, rest.end_h]
    stretches_h = [b - a for a, b in pairwise([*times_h, route.return_h])][::2]
    assert -1e-9 <= min(stretches_h) <= max(stretches_h) <= instance.stretch_h + 1e-6
    busy_h = route.travel_h + route.service_h + route.recharge_h
    assert route.return_h - route.depart_h == pytest.approx(busy_h + route.waiting_h)


@pytest.mark.parametrize("first_seed", partly_slow([0], range(0, 640, 64)))
def test_every_route_has_one_price_and_none_higher_in_the_relaxation(first_seed):
    dearer = 0
    for seed in range(first_seed, first_seed + 64):
        instance = timetabled_instance(seed, 4)
        simpler = relaxed(instance)
        annealer = Annealer(build_problem(instance))
        random = Random(seed)
        for tour in {random_tour(instance, random) for _ in range(10)}:
            base, nodes = tour
            true_usd = quarter_hour_cost_usd(instance, *instance.bases[base], nodes)
            assert tour_cost_usd(instance, tour) == pytest.approx(true_usd), (seed, tour)
            assert annealer.cost_usd(tour) == pytest.approx(true_usd), (seed, tour)
            if true_usd < math.inf:
                assert_keeps_closed_hours_and_breaks(instance, price_route(instance, tour))
                assert all(feasible_by_base(instance)[base, node - 1] for node in nodes if node)
                assert tour_cost_usd(simpler, tour) <= true_usd + 1e-6
                dearer += tour_cost_usd(simpler, tour) < true_usd - 1e-6
    assert dearer > 40


@pytest.mark.parametrize("seed", partly_slow(range(0, 64, 3), range(192)))
def test_the_search_finds_the_optimum_and_no_bound_is_above_it(seed, monkeypatch):
    instance, skips, optimum_usd = timetabled_case(seed)
    searched = solve(instance, method="search", max_iterations=3000, **COUNTED)
    assert (len(searched.unserved), searched.objective_usd) == (skips, pytest.approx(optimum_usd))
    document = json.loads(json.dumps(searched.to_dict()))
    assert Plan.from_dict(document) == searched
    stored = Instance.from_dict(json.loads(json.dumps(instance.to_dict())))
    assert check_plan(stored, document).routes == searched.routes
    plans = [solve(instance, method=m, max_iterations=1, **COUNTED) for m in ("auto", "milp")]
    monkeypatch.setattr("solver.proof.exhaustive.MOST_CLIENTS", 0)
    for plan in (searched, *plans, solve(instance, max_iterations=4000, **COUNTED)):
        assert plan.lower_bound_usd <= optimum_usd + 1e-5
        assert (len(plan.unserved), plan.objective_usd) >= (skips, optimum_usd - 1e-5)
        assert plan.status != "optimal" or plan.objective_usd <= optimum_usd * 1.0001 + 1e-5
