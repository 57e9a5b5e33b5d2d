"""Reading `deliveries.csv`, as people keep it and as chargers export it."""

from datetime import UTC, datetime

import pytest
from pytest import approx

from assets.base.settings.load import load_settings
from assets.deliveries.file import read_sessions

START = datetime(2025, 4, 15, 1, tzinfo=UTC)
END = datetime(2025, 4, 15, 2, 10, tzinfo=UTC)
HEADER = "equipment_id,time,energy_kwh,vehicle_id,end,start_soc_pct,end_soc_pct,truck_kwh\n"
GOOD = "A,2025-04-14 18:00,80.5,High-1,2025-04-14 19:10,20,78,88\n"


def read(workspace, text):
    (path := workspace.root / "deliveries.csv").write_text(text, encoding="utf-8")
    return read_sessions(path, load_settings(workspace), "los_angeles", {"A": [], "7": []})


@pytest.mark.parametrize(
    "text",
    [
        "equipment_id,time,energy_kwh\nA,2025-04-14 18:00,80.5",
        "Charges\n\nMachine;Date;Time;Energy (kWh)\nA;14.04.2025;18:00;80,5\nTotal;;;80,5",
        "asset id,Start time (UTC),Wh\nA,2025-04-15 01:00,80500",
        "equipment_id,date,kWh delivered\nA,2025-04-14,80.5 kWh",
        "vehicle_id,finished,energy\nA,2025-04-14 18:00,80.5",
        "id,date,end time,total energy\nA,2025-04-14,18:00,80.5",
    ],
)
def test_a_plain_list_in_any_ordinary_form(workspace, text):
    found = read(workspace, text)
    assert [session[1:6] for session in found.sessions] == [("A", None, START, 80.5, None)]
    assert found.faults == []


@pytest.mark.parametrize(
    "text",
    [
        HEADER + GOOD,
        HEADER + "A,2025-04-14T18:00-07:00,80.5,High-1,19:10,0.2,0.78,88000 Wh",
        "Truck;Loader;Date;Start;End;kWh;SOC start (%);SOC end (%);Truck energy (kWh)\n"
        "High-1;A;14.04.2025;18:00;19:10;80,5;20 %;78 %;88",
    ],
)
def test_the_columns_of_a_session(workspace, text):
    (session,) = read(workspace, text).sessions
    assert session[1:6] == ("A", "High-1", START, 80.5, END)
    assert session[6:9] == approx((20, 78, 88))


@pytest.mark.parametrize(
    ("text", "charger"),
    [
        (
            "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,Total Duration "
            "(hh:mm:ss),Charging Time (hh:mm:ss),Energy (kWh),Plug In Event Id,User ID\n"
            "CITY / HIGH 1,4/14/2025 19:00,MDT,4/14/2025 20:30,MDT,1:30:00,1:10:00,80.5,7,7",
            "CITY / HIGH 1",
        ),
        (
            "id,start_date_time,end_date_time,evse_uid,total_energy,total_time,total_cost\n"
            "9001,2025-04-15T01:00:00Z,2025-04-15T02:10:00,E-5,80.5,1.17,9",
            "E-5",
        ),
        (
            "transactionId,chargeBoxId,connectorId,idTag,startTimestamp,stopTimestamp,meterStart,"
            "meterStop\n7,CB-2,1,X,2025-04-15T01:00:00Z,2025-04-15T02:10:00Z,1200300,1280800",
            "CB-2",
        ),
        ("vehicle_id,time,end,energy_kwh\nHigh-1,2025-04-14 18:00,19:10,80.5", "High-1"),
        ("Arrival,Departure,Energy (Wh)\n2025-04-14 18:00,2025-04-14 19:10,80500", None),
    ],
)
def test_a_chargers_own_export(workspace, text, charger):
    found = read(workspace, text)
    assert [session[1:6] for session in found.sessions] == [(None, charger, START, 80.5, END)]
    assert found.faults == []


def test_an_end_with_no_date_may_be_after_midnight(workspace):
    (session,) = read(workspace, HEADER + "A,2025-04-14 23:30,80,,00:40,,,").sessions
    assert session.end_at == datetime(2025, 4, 15, 7, 40, tzinfo=UTC)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,soon,80", "line 2: 'soon' is not a time"),
        ("A,,80", "line 2: '' is not a time"),
        ("A,2025-02-14 18:00,-0.004", "line 2: energy_kwh is '-0.004'"),
        ("A,2025-02-14 18:00,", "line 2: energy_kwh is ''"),
        (",2025-04-14 18:00,3", "line 2 has no equipment_id"),
        ("A,03/04/2025 18:00,3", "logs.date_order"),
        ("A,2025-04-14 18:00,3,,,,,,oops", "line 2 does not split"),
    ],
)
def test_a_bad_row_is_left_out_and_explained(workspace, row, message):
    found = read(workspace, f"{HEADER}{row}\n{GOOD}")
    assert [session.line for session in found.sessions] == [3]
    (fault,) = found.faults
    assert message in fault and "left out" in fault


@pytest.mark.parametrize(
    ("cells", "kept", "message"),
    [
        ("2025-04-14 17:00,20,78,88", (None, 20, 78, 88), "end is '2025-04-14 17:00'"),
        ("19:10,20,178,88", (END, 20, None, 88), "end_soc_pct is '178'"),
        ("19:10,78,20,88", (END, None, None, 88), "falls from 78% to 20%"),
        ("19:10,20,78,lots", (END, 20, 78, None), "truck_kwh is 'lots'"),
        ("19:10,0,0,n/a", (END, None, None, None), None),
    ],
)
def test_a_bad_optional_cell_costs_only_itself(workspace, cells, kept, message):
    found = read(workspace, f"{HEADER}A,2025-04-14 18:00,80.5,High-1,{cells}")
    assert found.sessions[0][5:9] == kept
    assert [message in fault for fault in found.faults] == [True] * bool(message)


def test_a_file_that_is_no_table_is_not_used(workspace):
    found = read(workspace, "call me\nabout A\n")
    assert found.sessions == [] and "The file was not used" in found.faults[0]
