"""Sizing on loaders with set hours. Each holds 140 kWh and uses 20 kWh an hour."""

import re
from dataclasses import replace

import pytest

from assets.base.settings.load import load_settings
from assets.base.stage import NightRun
from assets.batteries.tables import BATTERIES
from assets.logs.ingest import ingest
from assets.planning import plan_night
from assets.reports.sizing_report import sizing_document
from assets.results.route_tables import COSTS
from assets.sizing.build import size_fleet
from assets.sizing.period import Period
from assets.sizing.tables import SIZING, SIZING_CANDIDATES, SIZING_NIGHTS, SIZING_OUTAGES
from nightcharge_common.errors import InputError
from solver.sizing.night_record import SolveEffort
from tests.support import workspaces
from tests.support.loaders import PLUGGED_REGION, SITE, YARD, daily, night, pings, prepare

# Nights 1 to 3. Each machine works 5 h on days 0 to 4, and the logs end with day 4.
PERIOD = replace(night(3), period_start=night(1).plan_date)
SHIFTS = daily(8, 5, range(5))
MEDIUM = '[[fleet.types]]\nname = "Medium"\nmax_count = 2\n'
EFFORT = SolveEffort(100, 60)


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    workspace = workspaces.empty(tmp_path_factory.mktemp("sizing") / "workspace")
    prepare(
        workspace,
        pings("A", SHIFTS, 120),
        pings("B", SHIFTS, 120),
        # It stands at the plug until the evening of day 2.
        pings("P", SHIFTS, 120, site=lambda at_h: YARD if at_h < 62 else SITE),
        extra=MEDIUM,
        region=PLUGGED_REGION,
    )
    ingest(workspace, load_settings(workspace))
    return workspace


@pytest.fixture(scope="module")
def activities():
    return {}


@pytest.fixture
def override(logged):
    path = logged.root / "overrides.csv"
    yield lambda *rows: path.write_text("\n".join(["equipment_id,date,action,energy_kwh", *rows]))
    path.unlink(missing_ok=True)


def replayed(period, trucks):
    day = period.opening
    for index in range(len(period)):
        step = period.step(index, day.ledger, (trucks,), EFFORT)
        day = step.aftermath
        yield step


def period_of(workspace, activities, machines=None):
    return Period(NightRun(workspace, load_settings(workspace), PERIOD), machines, activities)


def changed(settings, section, **values):
    return settings.model_copy(
        update={section: getattr(settings, section).model_copy(update=values)}
    )


def test_a_plug_counts_only_while_the_machine_stands_at_it(logged, activities):
    # It leaves the plug on day 2 with an hour's 50 kWh on top of 40, which is 4.5 h of work.
    steps = replayed(period_of(logged, activities, ["P"]), 0)
    assert [step.aftermath.lost_h for step in steps] == pytest.approx([0, 0.5, 5])


def test_a_replay_gives_what_the_dispatcher_asks_for(logged, activities, override):
    override(f"A,{night(1).plan_date},,33", f"P,{night(1).plan_date},charge,21")
    step = next(replayed(period_of(logged, activities), 2))
    given = {stop.client_id: stop.energy_kwh for route in step.plan.routes for stop in route.stops}
    assert given == {"A": 33, "B": 100, "P": 21}
    # A has 40 + 33 kWh for a day of 100.
    assert step.aftermath.lost_h == pytest.approx(27 / 20)


def test_a_machine_that_is_kept_out_for_good_loses_no_work(logged, activities, override):
    override("B,,skip,")
    tables = size_fleet(logged, load_settings(logged), PERIOD, activities=activities)
    summary = tables[SIZING].row(0, named=True)
    assert (summary["lost_work_h"], summary["work_h"]) == pytest.approx((0, 30))
    assert "B (3 of 3 days)" in " ".join(summary["assumptions"])


def test_a_skip_for_one_night_still_costs_work(logged, activities, override):
    override(f"B,{night(1).plan_date},skip,")
    steps = replayed(period_of(logged, activities, ["B"]), 1)
    assert [step.aftermath.lost_h for step in steps] == pytest.approx([3, 0, 0])


@pytest.mark.parametrize("horizon", ["overnight", "calendar_day"])
def test_lost_work_is_counted_under_a_rule_that_keeps_no_ledger(logged, horizon):
    settings = changed(load_settings(logged), "demand", rule="battery_share")
    settings = changed(settings, "planning", horizon=horizon)
    tables = size_fleet(logged, settings, PERIOD, machines=["A"])
    # It starts with 40 kWh and gets 35 a night. On a calendar day those come after its work.
    lost_kwh = [25, 65, 65] if horizon == "overnight" else [60, 65, 65]
    assert tables[SIZING_NIGHTS]["delivered_kwh"].to_list() == [35] * 3
    assert list(20 * tables[SIZING_NIGHTS]["lost_work_h"]) == pytest.approx(lost_kwh)


def test_machines_that_are_in_no_log_are_refused(logged, activities):
    with pytest.raises(InputError, match="no logs of Z"):
        size_fleet(
            logged, load_settings(logged), PERIOD, machines=["A", "Z"], activities=activities
        )


@pytest.fixture(scope="module")
def to_the_end(logged, activities):
    """A alone, up to the last night that has logs."""
    period = replace(night(4), period_start=night(3).plan_date)
    settings = changed(load_settings(logged), "sizing", lost_work_usd_per_h=500)
    tables = size_fleet(logged, settings, period, machines=["A"], activities=activities)
    page = sizing_document(period, tables, is_synthetic=True)
    return tables, " ".join(re.sub("<[^>]+>", " ", page).split())


def test_lost_work_is_not_known_for_a_day_without_logs(to_the_end):
    tables, text = to_the_end
    assert tables[SIZING_NIGHTS]["lost_work_h"].to_list() == [0, None]
    assert tables[SIZING]["work_h"].item() == pytest.approx(5)
    assert re.search(r"2025-04-11 1 Medium 1 0 100 0:00 not known", text)


def test_lost_work_never_makes_a_fleet_look_cheaper(to_the_end):
    # The last charge is never used, so the battery ends fuller than it began.
    tables, _ = to_the_end
    summary = tables[SIZING].row(0, named=True)
    assert (summary["refill_usd"], summary["weighed_usd"]) == (0, summary["total_usd"])
    fleets = tables[SIZING_CANDIDATES]
    assert (fleets["weighed_usd"] >= fleets["total_usd"] + fleets["lost_work_usd"]).all()


def test_an_outage_is_priced(to_the_end):
    tables, text = to_the_end
    outage = tables[SIZING_OUTAGES].row(0, named=True)
    idle = tables[SIZING_CANDIDATES].filter(fleet="none").row(0, named=True)
    weighed_usd = 2 * 147.95 + 3 * 500 + idle["refill_usd"]
    assert (outage["total_usd"], outage["weighed_usd"]) == pytest.approx((2 * 147.95, weighed_usd))
    assert f"One Medium at Central 54,002 {weighed_usd / 2 * 365:,.0f} +" in text


def test_the_page_says_what_a_medium_is(to_the_end):
    _, text = to_the_end
    assert "Medium is a truck with a charger of 200 kW and a battery of 160 kWh." in text
    assert "Medium 200 160 144 330,000 147.95" in text


def test_a_replay_equals_the_nightly_plans_of_the_fleets_owner(workspace):
    machines = pings("A", SHIFTS, 120), pings("B", daily(8, 6, range(5)), 120)
    prepare(workspace, *machines, extra=f"[fleet]\nowned = {{ Medium = 1 }}\n{MEDIUM}")
    plans = [plan_night(workspace, night(day)) for day in (1, 2, 3, 4)]
    settings = load_settings(workspace).without_owned()
    steps = list(replayed(Period(NightRun(workspace, settings, PERIOD), None, {}), 1))
    columns = "charge_kwh", "short_kwh", "delivered_kwh"
    for step, tonight, tomorrow in zip(steps, plans, plans[1:], strict=False):
        assert step.plan.total_usd == pytest.approx(tonight[COSTS]["total_usd"].item(), abs=0.02)
        after = step.aftermath.ledger[BATTERIES][columns].to_numpy()
        assert after == pytest.approx(tomorrow[BATTERIES][columns].to_numpy())
    assert sum(step.aftermath.lost_h for step in steps) > 0
