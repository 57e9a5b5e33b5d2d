"""Every suite passes true tables, and catches a spoilt one."""

from datetime import timedelta

import polars as pl
import pytest

from assets.base.quality.validate import validate
from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.nights import read_night
from assets.clients.suites import clients_suite
from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.results.route_tables import COSTS, STOPS
from assets.results.suites import costs_suite, machines_suite
from assets.results.tables import EXCLUDED, PLAN_TABLES
from assets.roads.places import places
from assets.roads.suites import matrix_suite
from assets.roads.tables import MATRIX
from tests.support.workspaces import NIGHT


def setting(**values):
    return lambda frame: frame.with_columns(**values)


@pytest.mark.parametrize(
    ("suite", "table", "spoil", "failure"),
    [
        ("clients", CANDIDATES, setting(energy_kwh=float("nan")), "fits the battery"),
        ("clients", CANDIDATES, setting(lat=None), "has a latitude"),
        ("clients", CANDIDATES, setting(client_id=pl.lit("twin")), "appears once"),
        ("clients", CANDIDATES, setting(window_end_at="window_start_at"), "closes after it opens"),
        ("matrix", MATRIX, lambda frame: frame.slice(2), "has a distance"),
        ("matrix", MATRIX, setting(travel_h=0.0), "not zero apart"),
        ("machines", EXCLUDED, lambda frame: frame.slice(1), "once in clients or in excluded"),
        ("machines", STOPS, setting(energy_kwh=1.0), "whole demand"),
        (
            "machines",
            STOPS,
            setting(end_at=pl.col("end_at") + timedelta(days=1)),
            "lateness is recorded",
        ),
        (
            "costs",
            COSTS,
            setting(fuel_usd=pl.col("fuel_usd") + 0.01),
            "fuel_usd agrees with routes",
        ),
    ],
)
def test_a_suite_catches(planned, suite, table, spoil, failure):
    settings = load_settings(planned)
    with open_warehouse(planned) as connection:
        true = {
            t: read_night(connection, t, NIGHT)
            for t in (CANDIDATES, SET_ASIDE, MATRIX, *PLAN_TABLES)
        }
    build = {
        "clients": lambda t: clients_suite(t, settings.horizon(NIGHT)),
        "matrix": lambda t: matrix_suite(t[MATRIX], places(settings.regions[0], t[CANDIDATES])),
        "machines": machines_suite,
        "costs": lambda t: costs_suite(t, settings.costs.model_dump(), true[COSTS]["total_usd"][0]),
    }[suite]
    assert validate(build(true), NIGHT).failures == ()
    assert failure in " ".join(
        validate(build(true | {table: table.conform(spoil(true[table]))}), NIGHT).failures
    )
