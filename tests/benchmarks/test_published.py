"""The readers of published sets, held to plans whose cost is known."""

import pytest

from benchmarks.published import load_cordeau, load_vrplib
from solver.model.checker import InvalidPlan, price_tours

VRP = """NAME : tiny
DIMENSION: 4
VEHICLES: 3
CAPACITY: 10
VEHICLES_MAX_DURATION: 20
NODE_COORD_SECTION
1 0 0
2 100 0
3 3 4
4 100 6
DEMAND_SECTION
1 0
2 0
3 10
4 0
SERVICE_TIME_SECTION
1 0
2 0
3 2
4 8
TIME_WINDOW_SECTION
1 0 50
2 0 50
3 5 5
4 0 30
VEHICLES_FIXED_COST_SECTION
1 700
2 700
3 0
VEHICLES_DEPOT_SECTION
1 1
2 1
3 2
DEPOT_SECTION
1
2
-1
EOF
"""


def vrplib(folder, cost, text=VRP):
    (folder / "tiny.vrp").write_text(text)
    (folder / "tiny.sol").write_text(f"Route #1:\nRoute #2: 2\nRoute #3: 3\nCost: {cost}\n")
    return load_vrplib(folder, "tiny")


@pytest.mark.parametrize("cost", [29, 29000])
def test_a_vrplib_plan_costs_what_its_file_says(tmp_path, cost):
    case = vrplib(tmp_path, cost)
    assert [truck.max_count for truck in case.instance.vehicle_types] == [2, 1]
    assert case.best_usd == 29
    assert price_tours(case.instance, [(0, (1,)), (1, (2,))]).objective_usd == pytest.approx(29)


def test_service_counts_towards_the_longest_route(tmp_path):
    case = vrplib(tmp_path, 29, VRP.replace("DURATION: 20", "DURATION: 19"))
    with pytest.raises(InvalidPlan, match="shift"):
        price_tours(case.instance, [(0, (1,)), (1, (2,))])


def test_a_cost_that_its_routes_belie_is_refused(tmp_path):
    with pytest.raises(ValueError, match="its routes cost 29"):
        vrplib(tmp_path, 31)


def test_cordeau_gives_each_depot_its_own_trucks(tmp_path):
    rows = ["2 3 1 2", "0 80", "0 80", "1 3 4 2 7 1 2 1 2", "2 0 0 0 0 0 0", "3 3 5 0 0 0 0", ""]
    (tmp_path / "p00.txt").write_bytes("\r\n".join(rows).encode())
    (tmp_path / "best_known.csv").write_text("instance,cost\np00,2\n")
    instance, best_usd, _ = load_cordeau(tmp_path, "p00")
    assert [truck.max_count for truck in instance.vehicle_types] == [3, 3]
    costs_usd = [price_tours(instance, [(base, (1,))]).objective_usd for base in (0, 1)]
    assert costs_usd == pytest.approx([10, best_usd])
