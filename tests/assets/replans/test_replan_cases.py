"""One mishap at a time, on routes that are given, so that the right answer is known."""

from datetime import UTC, date, datetime

import pytest

from assets.base.night import Night
from assets.replans.moment import instant_in_night
from assets.replans.tables import CHANGES
from assets.results.route_tables import COSTS, ROUTES, STOPS, WAYPOINTS
from assets.results.tables import CLIENTS, EXCLUDED, RUNS
from nightcharge_common.errors import InputError
from tests.support.replans import MINUTE, calls, evening_of, stop
from tests.support.workspaces import NIGHT, by_id, configure


def test_a_machine_gets_the_rest_of_a_charge_that_was_cut_short(workspace):
    extra = "[planning]\nsetup_min = 10\nlead_min = 30\n[fleet]\nowned = { High = 2 }"
    evening = evening_of(workspace, "AB", extra=extra)
    at = stop(evening, "B")["start_at"] + 25 * MINUTE
    tables = evening.replan(at, "High-1")
    given = tables[STOPS].filter(client_id="B").select("vehicle_id", "energy_kwh").rows()
    assert given == [("High-1", pytest.approx(15)), ("High-2", pytest.approx(45))]
    assert by_id(tables[CLIENTS], "client_id")["B"]["energy_kwh"] == 60
    assert by_id(tables[ROUTES], "vehicle_id")["High-2"]["depart_at"] == at + 30 * MINUTE
    assert [call[:2] for call in calls(tables)] == [("High-1", "lost"), ("High-2", "new")]

    tables = evening.replan(stop(evening, "B")["start_at"] + 20 * MINUTE, "High-2")
    assert tables[RUNS]["status"].item() == "partial"
    assert tables[EXCLUDED]["detail"].item().startswith("It got 25.0 kWh before")
    assert (tables[ROUTES].height, tables[COSTS]["capex_usd"].item()) == (2, 0)


def test_a_truck_that_is_lost_before_it_leaves_costs_nothing_and_is_no_spare(workspace):
    evening = evening_of(workspace, "A", extra="[fleet]\nowned = { High = 2 }", A=(5, 12))
    assert evening.replan(evening.at(1), "High-1")[ROUTES]["vehicle_id"].to_list() == ["High-2"]
    tables = evening.replan(evening.at(2), "High-2")
    assert tables[EXCLUDED].select("equipment_id", "reason").rows() == [("A", "unserved")]
    assert tables[RUNS]["status"].item() == "partial"
    assert tables[COSTS]["total_usd"].item() == 0


def test_a_waiting_truck_whose_machine_is_skipped_is_paid_and_sent_home(workspace):
    evening = evening_of(workspace, "AB", A=(0, 1.2), B=(5, 12))
    at = stop(evening, "B")["arrive_at"] + 60 * MINUTE
    evening.skipped.add("B")
    tables = evening.replan(at)
    assert calls(tables) == [("High-1", "changed", "Drop B. Then drive home.")]
    assert tables[CHANGES]["phone_by_at"][0] == at
    assert tables[WAYPOINTS]["waiting_h"].item() == pytest.approx(1)
    assert tables[COSTS]["waiting_usd"].item() == pytest.approx(30)


def test_a_truck_turns_on_the_road_for_a_machine_that_has_moved(workspace):
    evening = evening_of(workspace, "AB")
    leaves_at = stop(evening, "A")["end_at"]
    arrives_at = stop(evening, "B")["arrive_at"]
    evening.machines["B"]["lon"] += 0.1
    evening.machines["A"]["lon"] += 0.1
    tables = evening.replan(leaves_at + (arrives_at - leaves_at) / 2)
    assert tables[WAYPOINTS].select("lat", "lon").row(0) == pytest.approx((34.08, -118.25))
    assert tables[CLIENTS]["lon"].to_list() == pytest.approx([-118.25, -118.15])
    assert calls(tables) == [("High-1", "changed", "New site for B. Next stop: B.")]


def test_gps_scatter_is_no_news(workspace):
    evening = evening_of(workspace, "AB")
    evening.machines["B"]["lat"] += 0.0003
    assert calls(evening.replan(evening.at(0.5))) == []


@pytest.mark.parametrize(("change_usd", "changed"), [(500, []), (0, ["High-1", "High-2"])])
def test_a_change_is_made_only_if_it_saves_enough(workspace, change_usd, changed):
    extra = f"[planning]\nchange_usd = {change_usd}"
    evening = evening_of(workspace, "AC", "BD", extra=extra)
    assert sorted(call[0] for call in calls(evening.replan(evening.at(0.5)))) == changed


def test_a_truck_that_has_not_left_is_cancelled_and_its_id_is_not_used_again(workspace):
    evening = evening_of(workspace, "A", extra="[fleet]\nowned = { High = 1 }", A=(5, 12))
    evening.skipped.add("A")
    assert calls(evening.replan(evening.at(1))) == [("High-1", "cancelled", "Do not go out.")]
    evening.skipped.clear()
    assert evening.replan(evening.at(2))[ROUTES]["vehicle_id"].to_list() == ["High-2"]


def test_a_closed_window_is_missed_and_work_in_progress_is_waited_for(workspace):
    evening = evening_of(workspace, "ABC", A=(0, 1.5), B=(0, 2.5))
    evening.add("D", 34.1, window_h=(0, 1))
    evening.working.add("C")
    at = stop(evening, "C")["start_at"] - MINUTE
    tables = evening.replan(at)
    assert tables[EXCLUDED].select("equipment_id", "reason").rows() == [("D", "no_window")]
    assert stop(evening, "C")["start_at"] >= at + 30 * MINUTE


def test_the_next_days_work_is_left_to_the_next_plan(workspace):
    evening = evening_of(workspace, "A", A=(11.5, 13))
    for name in "AB":
        evening.add(name, 34.07, window_h=(21.5, 23))
        evening.working.add(name)
    tables = evening.replan(evening.at(11))
    assert tables[EXCLUDED]["reason"].to_list() == ["no_window", "idle"]
    assert tables[ROUTES].is_empty()


def test_the_first_plan_waits_out_the_lead_time(workspace):
    evening = evening_of(workspace, "A", extra="[planning]\nlead_min = 45")
    assert evening.tables[ROUTES]["depart_at"].item() == evening.at(0.75)


@pytest.mark.parametrize(
    ("day", "text", "utc"),
    [
        ("03-01", "23:00", "03-02T07:00"),
        ("03-01", " 1:30", "03-02T09:30"),
        ("03-01", "11 PM", "03-02T07:00"),
        ("03-01", "24:00", "03-02T08:00"),
        ("03-01", "18:00", "03-02T02:00"),
        ("03-01", "2024-03-01 23:00", "03-02T07:00"),
        ("03-01", "2024-03-02t07:00z", "03-02T07:00"),
        ("03-09", "02:30", "03-10T10:30"),
        ("11-02", "01:30", "11-03T08:30"),
        ("11-02", "2024-11-03T01:30-08:00", "11-03T09:30"),
        ("11-02", "now", "11-03T08:40"),
        *(("03-01", text, None) for text in ("11", "25:00", "", "2024-03-01", "now", "13 pm")),
        ("03-01", "2024-03-02T18:00", None),
    ],
)
def test_times_as_they_are_typed(workspace, day, text, utc):
    settings = configure(workspace)
    now = datetime(2024, 11, 3, 8, 40, tzinfo=UTC)
    horizon = settings.horizon(Night(NIGHT.region, date.fromisoformat(f"2024-{day}")))
    given = text, horizon, settings.regions[0].zone, now
    if utc:
        assert instant_in_night(*given) == datetime.fromisoformat(f"2024-{utc}Z")
    else:
        with pytest.raises(InputError, match="is not"):
            instant_in_night(*given)
