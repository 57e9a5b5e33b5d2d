"""From logs to bills: plugs, trucks that cannot be filled, and the month's peak."""

from datetime import timedelta

import numpy as np
import pytest

from assets.planning import plan_night
from assets.publication.publish import publish
from assets.results.route_tables import STOPS
from assets.results.tables import CLIENTS, EXCLUDED
from assets.yard.tables import YARD_LOAD, YARD_NEEDS, YARDS
from tests.support.loaders import PLUGGED_REGION, YARD, daily, night, pings, prepare
from tests.support.rates import made_up_rate, warning, write_rate
from tests.support.workspaces import REGION, results

ONE_TRUCK = "[fleet]\nowned = { Medium = 1 }\n"
RATE = '[costs.tariff]\nusd_per_kwh = { "02:00" = 0.1, "16:00" = 0.5 }\n'


def test_a_machine_at_a_plug_waits_for_the_cheap_hours_and_is_full_for_work(workspace):
    machine = pings("L", daily(7, 5, range(7)), site=lambda _: YARD)
    prepare(workspace, machine, extra=RATE + "[charging]\nefficiency = 0.8", region=PLUGGED_REGION)
    tables = plan_night(workspace, night(3))
    load = tables[YARD_LOAD]
    assert load.select("equipment_id", "vehicle_id").unique().rows() == [("L", None)]
    assert load["kw"].max() == 50
    assert load["end_at"].max() <= tables[EXCLUDED]["window_end_at"].item()
    assert load["energy_kwh"].sum() == pytest.approx(5 * 20 / 0.8, rel=0.06)
    assert load["energy_usd"].sum() == pytest.approx(0.1 * load["energy_kwh"].sum())


@pytest.mark.slow
@pytest.mark.parametrize(("start_h", "is_read"), [(7, False), (15, False), (7, True)])
def test_each_day_of_work_is_drawn_once_unless_it_is_read_to_be_in(workspace, start_h, is_read):
    shifts = daily(start_h, 5, range(7))

    def soc(at_h):
        return round(np.interp(at_h % 24, (7, 12, 14), (140, 40, 140)) / 1.4)

    machine = pings("L", shifts, site=lambda _: YARD, soc=soc if is_read else lambda _: "")
    prepare(workspace, machine, extra=RATE, region=PLUGGED_REGION)
    plan_night(workspace, night(3))
    drawn_kwh = plan_night(workspace, night(4))[YARD_LOAD]["energy_kwh"].sum()
    assert drawn_kwh == pytest.approx(0 if is_read else 100, abs=8)


def test_a_truck_that_cannot_be_filled_is_named_and_the_next_night_uses_what_it_holds(workspace):
    weak = REGION.replace("-118.25 }", "-118.25, site_kw = 2 }")
    prepare(workspace, pings("L", daily(7, 7, range(7))), extra=RATE + ONE_TRUCK, region=weak)
    first = plan_night(workspace, night(3))
    short_kwh = first[YARD_NEEDS]["short_kwh"].item()
    assert short_kwh > 80
    assert "Not full in time: Medium-1 (" in warning(first, "power_suffices")
    second = plan_night(workspace, night(4))
    assert second[YARD_NEEDS]["opening_short_kwh"].item() == short_kwh
    assert second[STOPS]["truck_kwh"].item() == pytest.approx(144 - short_kwh, abs=0.1)
    assert second[CLIENTS].height == 1
    assert plan_night(workspace, night(6))[YARD_NEEDS]["opening_short_kwh"].item() == 0
    publish(workspace)
    report = (workspace.plan_dir(night(3)) / "report.html").read_text()
    assert f"Medium-1 will lack {short_kwh:.0f} kWh" in report


def test_a_peak_is_paid_for_once_and_the_bill_is_whole_in_any_order(workspace):
    write_rate(workspace.root, made_up_rate() | {"lookbackpercent": 0.5})
    extra = f'{ONE_TRUCK}[costs]\ntariff = "rate.json"\n[scenarios.flat]\ncosts.tariff = false'
    shifts = daily(7, 7, range(4)) + daily(7, 6, range(4, 7))
    prepare(workspace, pings("L", shifts), extra=extra)
    first, second = (plan_night(workspace, night(day)) for day in (3, 4))
    assert first[YARDS]["demand_usd"].item() == pytest.approx(3 * first[YARDS]["peak_kw"].item())
    assert second[YARDS]["earlier_peak_kw"].item() == first[YARDS]["peak_kw"].item()
    assert second[YARDS]["demand_usd"].item() == pytest.approx(0, abs=1e-5)
    assert "rate.json: the ratchet" in warning(first, "tariffs_are_priced")
    assert plan_night(workspace, night(4, "flat"))[YARD_LOAD].is_empty()
    plan_night(workspace, night(3))
    publish(workspace)
    (bill,) = results(workspace, "FROM electricity_bills").to_dicts()
    load = results(workspace, "FROM yard_load")
    assert (bill["month"], bill["nights"]) == (night(0).plan_date - timedelta(6), 2)
    assert bill["energy_kwh"] == pytest.approx(load["energy_kwh"].sum())
    demand_usd = first[YARDS]["demand_usd"].item()
    assert bill["total_usd"] == pytest.approx(load["energy_usd"].sum() + demand_usd + 120)
