"""Late trucks, missed machines, logged sessions and calls that are still pending."""

import pytest

from assets.replans.news import Session
from assets.replans.tables import CHANGES, MISSED_VISITS
from assets.results.route_tables import COSTS, ROUTES, STOPS, WAYPOINTS
from assets.results.tables import EXCLUDED
from nightcharge_common.errors import InputError
from tests.support.replans import MINUTE, calls, evening_of, stop

SPARE = "[planning]\nlead_min = 30\n[fleet]\nowned = { High = 2 }"


def left_out(tables):
    return tables[EXCLUDED].select("equipment_id", "reason").rows()


def test_a_late_truck_has_not_made_the_stop_that_its_sheet_shows(workspace):
    evening = evening_of(workspace, "ABC")
    first_usd = evening.tables[COSTS]["total_usd"].item()
    planned = {name: stop(evening, name)["start_at"] for name in "ABC"}
    tables = evening.replan(planned["B"] + 20 * MINUTE, late_min={"high 1": 40})
    for name in "ABC":
        assert (stop(evening, name)["start_at"] - planned[name]) / MINUTE == pytest.approx(40)
    assert calls(tables) == [("High-1", "changed", "New time for B, C. Next stop: B.")]
    # Forty minutes of wages, and of a High truck's upkeep.
    truck = next(kind for kind in evening.settings.fleet.types if kind.name == "High")
    extra_usd = (evening.settings.costs.labor_usd_per_h + truck.opex_usd_per_h) * 40 / 60
    assert tables[COSTS]["total_usd"].item() == pytest.approx(first_usd + extra_usd)


def test_a_stop_that_a_late_truck_cannot_make_in_time_goes_to_a_spare(workspace):
    extra = '[costs]\nlateness_usd_per_h = "forbidden"'
    evening = evening_of(workspace, "AB", extra=extra, B=(0, 2.5))
    tables = evening.replan(stop(evening, "B")["start_at"] + MINUTE, late_min={"High-1": 40})
    assert stop(evening, "B")["vehicle_id"] == "Standard-1"
    assert ("High-1", "changed", "Drop B. Then drive home.") in calls(tables)


def test_a_late_truck_that_is_turned_is_as_late_as_was_said(workspace):
    evening = evening_of(workspace, "A")
    planned_at = stop(evening, "A")["start_at"]
    evening.machines["A"]["lat"] += 0.001
    evening.replan(planned_at + 38 * MINUTE, late_min={"High-1": 40})
    assert (stop(evening, "A")["start_at"] - planned_at) / MINUTE == pytest.approx(40.2, abs=0.1)


def test_a_truck_that_is_late_to_leave_leaves_later(workspace):
    evening = evening_of(workspace, "A", A=(5, 12))
    planned_at = evening.tables[ROUTES]["depart_at"].item()
    tables = evening.replan(evening.at(1), late_min={"High-1": 90})
    assert (tables[ROUTES]["depart_at"].item() - planned_at) / MINUTE == pytest.approx(90)


@pytest.mark.parametrize("minutes", [10, 70], ids=["during the visit", "after it"])
def test_a_missed_machine_gets_nothing_until_its_place_is_known(workspace, minutes):
    evening = evening_of(workspace, "ABC")
    at = stop(evening, "B")["start_at"] + minutes * MINUTE
    tables = evening.replan(at, missed=["b"])
    assert tables[STOPS].select("sequence", "client_id").rows() == [(1, "A"), (2, "C")]
    assert tables[ROUTES]["energy_kwh"].item() == 120
    assert tables[WAYPOINTS]["waiting_h"].item() == pytest.approx(min(minutes, 60) / 60)
    assert left_out(tables) == [("B", "not_found")]

    assert left_out(evening.replan(at + MINUTE, missed=["B"])) == [("B", "not_found")]
    evening.machines["B"]["lon"] += 0.05
    tables = evening.replan(at + 2 * MINUTE)
    assert (left_out(tables), stop(evening, "B")["energy_kwh"]) == ([], 60)
    assert tables[MISSED_VISITS].select("client_id", "vehicle_id").rows() == [("B", "High-1")]


def test_only_a_log_from_after_the_report_shows_that_a_missed_machine_is_there(workspace):
    evening = evening_of(workspace, "AB")
    evening.logged.add("A")
    at = stop(evening, "A")["start_at"] + 5 * MINUTE
    assert left_out(evening.replan(at, missed=["A"])) == [("A", "not_found")]
    assert left_out(evening.replan(at + 5 * MINUTE)) == []


def test_sessions_count_before_the_sheet_and_before_a_delay(workspace):
    evening = evening_of(workspace, "ABC")
    leaves_at = evening.tables[ROUTES]["depart_at"].item()
    a, b = (Session(*(leaves_at + m * MINUTE for m in span), 35) for span in ((9, 40), (45, 58)))
    tables = evening.replan(b.end_at, sessions={"A": a, "B": b}, late_min={"High-1": 30})
    done = tables[STOPS].select("start_at", "end_at", "energy_kwh").rows()[:2]
    assert done == [tuple(a), tuple(b)]
    assert tables[STOPS]["client_id"].to_list() == ["A", "B", "C"]


def test_a_machine_with_a_session_out_of_turn_is_not_charged_again(workspace):
    evening = evening_of(workspace, "ABC")
    sessions = {"A": Session(evening.at(0.4), None, 60), "C": Session(evening.at(0.1), None, 20)}
    tables = evening.replan(evening.at(0.5), sessions=sessions)
    assert left_out(tables) == [("C", "enough_charge")]


@pytest.mark.parametrize(
    ("news", "message"),
    [
        ({"missed": ["Z"]}, "no truck was to visit a machine 'Z'"),
        ({"late_min": {"High-9": 5}}, "no truck 'High-9'; it has High-1"),
        ({"late_min": {"High-1": -5}}, "0 to 720 minutes late, not -5"),
        ({"missed": ["A"], "sessions": {"A": Session(None, None, 12)}}, "has 12 kWh for it"),
    ],
)
def test_news_that_cannot_be_true_is_refused(workspace, news, message):
    evening = evening_of(workspace, "A")
    with pytest.raises(InputError, match=message):
        evening.replan(evening.at(1), **news)


def test_a_call_stays_on_the_list_until_it_must_have_been_made(workspace):
    evening = evening_of(workspace, "ABC", extra=SPARE)
    at = stop(evening, "A")["end_at"]
    first = calls(evening.replan(at, "High-1"))
    assert [call[:2] for call in first] == [("High-1", "lost"), ("High-2", "new")]
    assert calls(evening.replan(at + 5 * MINUTE)) == first
    assert calls(evening.replan(at + 20 * MINUTE)) == first[1:]
    assert calls(evening.replan(at + 50 * MINUTE)) == []


def test_a_pending_call_and_a_new_one_hold_for_either_sheet(workspace):
    evening = evening_of(workspace, "ABCD")
    evening.skipped = {"C"}
    evening.replan(evening.at(0.5))
    evening.skipped = {"D"}
    tables = evening.replan(evening.at(0.6))
    assert {("C", "added"), ("D", "dropped")} <= set(
        tables[CHANGES].select("client_id", "change").rows()
    )
    evening.skipped = set()
    assert "Add C, D." in calls(evening.replan(evening.at(0.7)))[0][2]
