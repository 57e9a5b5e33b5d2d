"""A few nights of a part of the simulated district. benchmarks/season.py runs all of it."""

import pytest

from benchmarks.district.world import World
from benchmarks.season import season, settings_text


def outcome(folder, rule, has_readings=True, owned=None, failed=(), nights=3):
    world = World("1", has_readings)
    world.loaders = {name: m for name, m in world.loaders.items() if int(name[1:]) % 2}
    for loader in world.loaders.values():
        loader.reports_charge |= bool(failed)
    return season(settings_text(rule, 200, owned), folder, world, nights, failed)


@pytest.mark.slow
def test_no_work_is_lost_without_readings_and_it_costs_less_than_hours_worked(tmp_path):
    ledger, hours = (
        outcome(tmp_path / rule, rule, has_readings=False)
        for rule in ("state_of_charge", "hours_worked")
    )
    assert ledger.work_lost_pct <= 0.5
    assert ledger.total_usd < hours.total_usd


@pytest.mark.slow
def test_it_recovers_from_a_plan_that_was_not_carried_out(tmp_path):
    lost_kwh = outcome(tmp_path, "state_of_charge", failed=[0]).lost_kwh
    assert lost_kwh[0] > 0
    assert sum(lost_kwh[1:]) < 1


@pytest.mark.slow
def test_too_small_a_fleet_loses_less_work_than_under_hours_worked(tmp_path):
    ledger, hours = (
        outcome(tmp_path / rule, rule, owned="Standard = 1", nights=4)
        for rule in ("state_of_charge", "hours_worked")
    )
    assert 0 < ledger.work_lost_pct < hours.work_lost_pct
