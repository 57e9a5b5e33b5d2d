import pytest

from solver import InvalidPlan, Plan, check_plan
from solver.model.pairings import pairings
from tests.support.instances import NAMES, best_known, changed, named


@pytest.mark.parametrize("name", NAMES)
def test_known_plans_have_their_known_cost(name):
    plan = check_plan(named(name), best_known(name))
    assert plan.objective_usd == pytest.approx(best_known(name)["objective_usd"], abs=1e-3)
    assert (plan.status, plan.lower_bound_usd) == ("feasible", None)
    assert Plan.from_dict(plan.to_dict()) == plan


def test_truckees_published_costs():
    costs = check_plan(named("paper-truckee"), best_known("paper-truckee")).costs
    published = {
        "travel_labor_usd": 137.69,
        "service_labor_usd": 18.71,
        "waiting_usd": 552.30,
        "fuel_usd": 87.90,
        "energy_usd": 31.19,
    }
    assert {key: getattr(costs, key) for key in published} == pytest.approx(published, abs=0.015)
    assert costs.total_usd == pytest.approx(1203.16, abs=0.005)


def route(truck, *numbers):
    return {"vehicle_type": truck, "stops": [{"client_id": f"L000{n}"} for n in numbers]}


EVERYONE = (1, 2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    ("changes", "routes", "fault"),
    [
        ({}, [route("Mega", 1, 2, 3, 4, 5)], "L0006 is missing"),
        ({}, [route("Mega", *EVERYONE, 1)], "visited 2 times"),
        ({}, [route("Standard", *EVERYONE)], "usable battery"),
        ({}, [route("Blimp", *EVERYONE)], "unknown vehicle type"),
        ({}, [route("Mega", *EVERYONE), route("High")], "at least one stop"),
        ({}, [route("Mega", n) for n in EVERYONE], "max_count is 3"),
        ({"max_vehicles": 1}, [route("Mega", 1, 2, 3), route("Mega", 4, 5, 6)], "max_vehicles"),
        ({"max_shift_h": 2}, [route("Mega", *EVERYONE)], "a shift is at most"),
        ({"horizon_h": [12, 19]}, [route("Mega", *EVERYONE)], "after the horizon"),
        ({"fuel_usable": 0.01}, [route("Mega", *EVERYONE)], "gal of fuel"),
        ({"costs": {"lateness_usd_per_h": None}}, [route("Mega", *EVERYONE)], "forbidden"),
    ],
)
def test_each_broken_rule_is_named(changes, routes, fault):
    with pytest.raises(InvalidPlan, match=fault):
        check_plan(changed("night-0006", **changes), {"routes": routes})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"battery_usable": 0.01}, "Too much energy"),
        ({"fuel_usable": 1e-4}, "Out of range"),
        ({"max_shift_h": 0.05}, "Shift too short"),
        ({"horizon_h": [12, 13]}, "Not enough time"),
    ],
)
def test_a_pairing_says_why_it_is_ruled_out(changes, reason):
    rows = [row for row in pairings(changed("night-0006", **changes)) if row.vehicle_type == "Mega"]
    assert [row.reason[: len(reason)] for row in rows] == [reason] * 6
