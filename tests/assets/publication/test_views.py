"""A night counts once in the views, whatever its region has been called."""

import json
from datetime import UTC, date, datetime

import pytest

from assets.base.warehouse.connection import open_warehouse
from assets.catalog import TABLES
from assets.publication.results_file import write_results
from tests.support.workspaces import results


def publish(workspace, plans):
    """Each plan is its region, day, depot, machines and the settings' regions, oldest first."""
    with open_warehouse(workspace) as warehouse:

        def insert(table, **row):
            columns = ", ".join(f"${name} AS {name}" for name in row)
            warehouse.execute(f"INSERT INTO published.{table} BY NAME SELECT {columns}", row)

        for hour, (region, day, depot, machines, regions) in enumerate(plans):
            night = {"region": region, "plan_date": date(2024, 3, day), "scenario": "daily"}
            settings = json.dumps({"regions": [{"name": name} for name in regions.split()]})
            made = {"settings": settings, "planned_at": datetime(2024, 4, 1, hour, tzinfo=UTC)}
            insert("runs", **night, **made, depot_lat=depot, depot_lon=depot)
            insert("costs", **night, total_usd=100)
            insert("fleet", **night, vehicle_type="Mega", vehicles=1)
            insert("excluded", **night, equipment_id=machines[0], reason="unserved")
            for machine in machines[1:]:
                insert("clients", **night, client_id=machine)
        write_results(warehouse, TABLES, workspace.results_file)


OLD = ("old", 1, 1, "abcd", "old")
CASES = {
    "renamed": ([OLD, ("new", 1, 1, "abcd", "new")], [("old", "new")]),
    "renamed, with a new depot": ([OLD, ("new", 1, 2, "abcd", "new")], [("old", "new")]),
    "renamed back": ([("new", 1, 1, "abcd", "new"), OLD], [("new", "old")]),
    "renamed, not planned again": ([OLD, ("new", 2, 1, "abcd", "new")], []),
    "split": ([OLD, ("e", 1, 2, "ab", "e w"), ("w", 1, 3, "cd", "e w")], [("old", "e, w")]),
    "two regions with one depot": ([OLD, ("new", 1, 1, "xy", "old new")], []),
    "closed": ([OLD, ("other", 1, 2, "axyz", "other")], []),
}


@pytest.mark.parametrize(("plans", "superseded"), CASES.values(), ids=CASES)
def test_a_night_counts_once(workspace, plans, superseded):
    publish(workspace, plans)
    found = results(workspace, "SELECT region, superseded_by FROM superseded_plans")
    assert found.rows() == superseded
    for total in (
        "sum(nights) FROM cost_by_month",
        "sum(nights) FROM utilization_by_type",
        "sum(nights_missed) FROM often_missed",
    ):
        assert results(workspace, f"SELECT {total}").item() == len(plans) - len(superseded)
    assert results(workspace, "FROM runs").height == len(plans)
