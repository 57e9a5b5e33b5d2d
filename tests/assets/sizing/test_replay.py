"""Sizing under state_of_charge, on a few nights of the demo's smaller region."""

import tomllib
from datetime import date

import pytest

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.settings.sizing import Sizing
from assets.catalog import workspace_at
from assets.demo.workspace import write_demo
from assets.logs.ingest import ingest
from assets.sizing.nights import Nights
from assets.sizing.pasting import owned_settings
from assets.sizing.state_of_charge import size_by_state_of_charge
from assets.sizing.summarise import sizing_tables
from assets.sizing.tables import SIZING, SIZING_CANDIDATES, SIZING_DEPOTS, SIZING_OUTAGES

PERIOD = Night("truckee", date(2025, 2, 27), period_start=date(2025, 2, 25))
SECOND_DEPOT = '  { name = "Pass", lat = 39.32, lon = -120.33, is_depot = true },\n'


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    workspace = workspace_at(tmp_path_factory.mktemp("demo"))
    workspace.inbox.mkdir()
    write_demo(workspace, days=6)
    before, truckee = workspace.settings_file.read_text().split('name = "truckee"')
    truckee = truckee.replace("]\ncorridors", f"{SECOND_DEPOT}]\ncorridors", 1)
    workspace.settings_file.write_text(f'{before}name = "truckee"{truckee}')
    settings = load_settings(workspace)
    ingest(workspace, settings)
    nights = Nights(workspace, settings, PERIOD)
    nights.read()
    return nights


def sized(nights, **sizing):
    nights.settings = nights.settings.model_copy(update={"sizing": Sizing(**sizing)})
    return size_by_state_of_charge(nights, lambda _: None)


@pytest.fixture(scope="module")
def answer(nights):
    return sized(nights, time_limit_s=3, lost_work_usd_per_h=1000)


def test_the_least_weighed_fleet_is_chosen_and_nothing_is_called_proven(nights, answer):
    tables = sizing_tables(answer, nights, "run")
    summary = tables[SIZING].row(0, named=True)
    assert summary["weighed_usd"] == pytest.approx(tables[SIZING_CANDIDATES]["weighed_usd"].min())
    assert (summary["status"], summary["lower_bound_usd"]) == ("best_found", None)
    assert summary["lost_work_usd"] == pytest.approx(1000 * summary["lost_work_h"])
    assert tables[SIZING_OUTAGES].height == tables[SIZING_DEPOTS].height > 0
    pasted = tomllib.loads("\n".join(owned_settings("truckee", tables)[1:]))
    tied = [(s["name"], *pair) for s in pasted["stations"] for pair in s.get("owned", {}).items()]
    assert sorted(tied) == sorted(
        tables[SIZING_DEPOTS]["depot_name", "vehicle_type", "vehicles"].rows()
    )


def test_each_truck_starts_from_the_depot_that_the_answer_names(nights, answer):
    main = nights.offer.region.bases[0].name
    for replay in answer.replays:
        owned = {(h.truck.name, h.depot_name) for h in nights.offer.holdings(replay.fleet)}
        for route in (route for step in replay.steps for route in step.plan.routes):
            depot = main if route.depot in (None, "depot") else route.depot
            assert (route.vehicle_type.split(" (")[0], depot) in owned


def test_without_trucks_batteries_run_down_and_work_is_lost(nights, answer):
    charges = nights.opening.charges
    lost_h = 0.0
    used_kwh = 0.0
    for day in nights.days:
        after = day.carry_out(charges, None)
        for name, machine in day.machines.items():
            wanted_kwh = machine.kwh_per_h * sum(s.work_h for s in machine.timeline.spells)
            assert after.charges[name] == pytest.approx(max(charges[name] - wanted_kwh, 0))
            used_kwh += wanted_kwh
        charges = after.charges
        lost_h = lost_h + after.lost_h
    assert used_kwh > 0
    assert answer.chosen.lost_h < lost_h / 2 < nights.work_h


def test_a_night_is_posed_from_the_batteries_that_it_is_given(nights, answer):
    night = nights.open_nights[0]
    owner = nights.offer.owning(answer.chosen.fleet)
    assert not night.posed(owner, {})[1]
    instance, saved_kwh = night.posed(owner, dict.fromkeys(nights.opening.charges, 0.0))
    assert saved_kwh.keys() == {client.id for client in nights.instances[0].clients} != set()
    assert (instance.travel_h == nights.instances[0].travel_h).all()


def test_a_coverage_that_is_given_holds_even_if_lost_work_is_free(nights):
    answer = sized(nights, time_limit_s=2, lost_work_usd_per_h=0, coverage=0.6)
    assert answer.meets_coverage
    assert answer.chosen.nights_served >= 2
