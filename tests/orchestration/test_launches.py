"""Runs that are started from the UI."""

import pytest

from orchestration.definitions import build_definitions
from orchestration.lineage import INPUT_FILES
from tests.support import loaders
from tests.support.launching import EVERY_ASSET, launch, materialized
from tests.support.workspaces import configure, results


def test_a_what_if_is_published_but_is_not_the_nights_accepted_plan(replanned):
    configure(replanned, "[scenarios.dear]\ncosts.fuel_usd_per_gal = 9")
    shown = materialized(launch(replanned, "plan_night", tags={"nightcharge/scenario": "dear"}))
    assert "accepted_plan" not in shown
    assert shown["accepted_scenarios"]["dagster/row_count"].value == 2
    assert sorted(results(replanned, "FROM runs")["scenario"]) == ["daily", "dear"]


@pytest.mark.slow
def test_materialize_all_needs_no_configuration_and_replans_nothing(workspace):
    pings = loaders.pings("WL-1", loaders.daily(7, 6, range(2)), until_h=48)
    loaders.prepare(
        workspace, pings, extra='[fleet]\ntypes = [{ name = "High" }]\n[planning]\nhistory_days = 7'
    )
    night = loaders.night(1)
    shown = materialized(launch(workspace, EVERY_ASSET, night=night))
    specs = build_definitions(workspace.root).resolve_all_asset_specs()
    missing = {spec.key.to_user_string() for spec in specs} - shown.keys()
    assert missing == {file.name for file in INPUT_FILES}
    assert shown["replan"]["dagster/row_count"].value == 0
    assert results(workspace, "SELECT plan_date FROM sizing").item() == night.plan_date
    assert results(workspace, "SELECT client_id FROM stops").item() == "WL-1"
    assert results(workspace, "FROM replans").is_empty()
