"""The analysts' views, over made-up rows."""

import json
from datetime import UTC, date, datetime

import pytest

from assets.base.warehouse.connection import connect
from assets.base.warehouse.queries import statement
from assets.base.warehouse.schema import create_table
from assets.batteries.tables import BATTERIES
from assets.deliveries.tables import DELIVERIES
from assets.forecast.tables import WORK_FORECAST
from assets.publication.views import VIEWS
from assets.results.tables import PLAN_TABLES


@pytest.fixture(scope="module")
def empty_results():
    with connect() as connection:
        for table in (*PLAN_TABLES, BATTERIES, DELIVERIES, WORK_FORECAST):
            create_table(connection, table)
        for view in VIEWS:
            connection.execute(statement(f"views/{view.name}"))
        yield connection


@pytest.fixture
def results(empty_results):
    empty_results.execute("BEGIN")
    yield empty_results
    empty_results.execute("ROLLBACK")


def insert(results, table, **row):
    columns = ", ".join(f"${name} AS {name}" for name in row)
    results.execute(f"INSERT INTO {table} BY NAME SELECT {columns}", row)


def publish(results, plans):
    """Each plan is its region, day, depot, machines and the settings' regions, oldest first."""
    for hour, (region, day, depot, machines, regions) in enumerate(plans):
        night = {"region": region, "plan_date": date(2024, 3, day), "scenario": "daily"}
        settings = json.dumps({"regions": [{"name": name} for name in regions.split()]})
        made = {"settings": settings, "planned_at": datetime(2024, 4, 1, hour, tzinfo=UTC)}
        insert(results, "runs", **night, **made, depot_lat=depot, depot_lon=depot)
        insert(results, "costs", **night, total_usd=100)
        insert(results, "fleet", **night, vehicle_type="Mega", vehicles=1)
        insert(results, "excluded", **night, equipment_id=machines[0], reason="unserved")
        for machine in machines[1:]:
            insert(results, "clients", **night, client_id=machine)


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
def test_a_night_counts_once(results, plans, superseded):
    publish(results, plans)
    found = results.execute("SELECT region, superseded_by FROM superseded_plans")
    assert found.fetchall() == superseded
    for total in (
        "sum(nights) FROM cost_by_month",
        "sum(nights) FROM utilization_by_type",
        "sum(nights_missed) FROM often_missed",
    ):
        assert results.execute(f"SELECT {total}").fetchall() == [(len(plans) - len(superseded),)]
    assert len(results.execute("FROM runs").fetchall()) == len(plans)


def test_a_month_says_whether_its_cost_has_capital_in_it(results):
    """Each night costs 100 USD to run, and its trucks 50 unless they are owned."""
    for month, day, is_owned in ((1, 1, False), (2, 1, False), (2, 2, True), (3, 1, True)):
        night = {"region": "r", "plan_date": date(2024, month, day), "scenario": "daily"}
        capex_usd = 0 if is_owned else 50
        insert(results, "runs", **night, owned_fleet=is_owned)
        insert(results, "costs", **night, capex_usd=capex_usd, total_usd=100 + capex_usd)
        insert(results, "stops", **night, energy_kwh=200)
    months = """
        SELECT capital, nights_without_capital, total_usd, running_usd, running_usd_per_kwh
        FROM cost_by_month
    """
    assert results.execute(months).fetchall() == [
        ("included", 0, 150, 100, 0.5),
        ("mixed", 1, 250, 200, 0.5),
        ("left out", 1, 100, 100, 0.5),
    ]


def test_a_machine_that_stops_at_its_limit_lasts_only_that_long(results):
    night = {"region": "r", "plan_date": date(2024, 3, 1), "scenario": "daily"}
    battery = {"battery_kwh": 100, "kwh_per_h": 10, "heavy_day_h": 9}
    for name, limit_pct in (("limited", 80), ("unlimited", 100), ("stored earlier", None)):
        insert(
            results, "batteries", **night, **battery, equipment_id=name, charge_limit_pct=limit_pct
        )
        insert(results, "clients", **night, client_id=name, need="due", ready_kwh=40)
        insert(results, "stops", **night, client_id=name, energy_kwh=60)
    found = results.execute("SELECT equipment_id, lasts_h, full_lasts_h FROM machines_at_risk")
    assert found.fetchall() == [("limited", 8, 8)]


@pytest.mark.parametrize("view", VIEWS, ids=lambda view: view.name)
def test_a_view_has_the_columns_that_it_declares(results, view):
    found = [row[:2] for row in results.execute(f"DESCRIBE {view.name}").fetchall()]
    assert found == [(column.name, column.sql_type) for column in view.columns]
