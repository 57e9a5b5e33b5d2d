"""The dispatcher's say, on three machines that work from 07:00 to 15:00 and one that is idle."""

from datetime import date, datetime, timedelta

import pytest

from assets.activity.build import build_activity
from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.batteries.build import build_ledger
from assets.clients.build import build_clients
from tests.support.log_forms import ZONE
from tests.support.workspaces import FAR_REGION, REGION, by_id, configure, load

TONIGHT = Night("los_angeles", date(2024, 3, 6))
HEADER = "date,equipment_id,action,lat,lon,energy_kwh,ready_by\n"
RULES = ("", '[demand]\nrule = "state_of_charge"', '[planning]\nhorizon = "calendar_day"')


@pytest.fixture
def yard(workspace):
    rows = [
        f"{name},{datetime(2024, 3, day) + timedelta(hours=hour)},34.0,-118.2,"
        f"{int(7 <= hour < 15 and name != 'WL-40')}\n"
        for name in ("WL-07", "WL-12", "WL-31", "WL-40")
        for day in (5, 6)
        for hour in range(18)
    ]
    load(workspace, "log.csv", "id,time,lat,lon,ignition\n" + "".join(rows))
    workspace.equipment_file.write_text("equipment_id,battery_kwh\nWL-07,200\nWL-40,100\n")
    return workspace


def sort(workspace, text, night=TONIGHT):
    (workspace.root / "overrides.csv").write_text(text, encoding="utf-8")
    settings = load_settings(workspace)
    activity = build_activity(workspace, settings, night)
    ledger = build_ledger(workspace, settings, night, activity)
    found = build_clients(workspace, settings, night, activity, ledger)
    reasons = dict(found.set_aside.select("equipment_id", "reason").rows())
    return by_id(found.candidates, "client_id"), reasons, found.overrides


@pytest.mark.parametrize("rule", RULES)
def test_skip_charge_place_and_deadline(yard, rule):
    configure(yard, rule)
    clients, reasons, table = sort(
        yard,
        HEADER + "2024-03-06,WL-12,skip,,,,\n2024-03-06,wl-40,Charge,,,40,\n"
        ",WL-07,,34.1,-118.3,,23:00\n2024-03-07,WL-31,skip,,,,\n",
    )
    assert (set(clients), reasons) == ({"WL-07", "WL-31", "WL-40"}, {"WL-12": "skipped"})
    assert (clients["WL-40"]["energy_kwh"], clients["WL-40"]["skip_usd"]) == (40, None)
    moved = clients["WL-07"]
    assert (moved["lat"], moved["lon"], moved["site_source"]) == (34.1, -118.3, "overrides.csv")
    assert moved["window_end_at"] == datetime(2024, 3, 6, 23, tzinfo=ZONE)
    assert "ready by 23:00" in moved["override"]
    assert clients["WL-31"]["override"] is None
    assert table.select("line", "status").rows() == [(n, "applied") for n in (2, 3, 4)]


def test_a_dated_row_beats_a_standing_one_and_energy_fits_the_battery(yard):
    clients, _, _ = sort(
        yard, HEADER + "2024-03-06,WL-07,charge,,,900,\n,WL-07,skip,,,,05:00\n,WL-12,,,,900,\n"
    )
    assert clients["WL-07"]["window_end_at"] == datetime(2024, 3, 7, 5, tzinfo=ZONE)
    # Only the first battery is known.
    assert (clients["WL-07"]["energy_kwh"], clients["WL-12"]["energy_kwh"]) == (200, 900)


@pytest.mark.parametrize(
    ("rows", "energy_kwh", "statuses"),
    [
        ("2024-03-06,WL-40,,,,40,\n,WL-40,skip,,,,", 40, ["applied", "overruled"]),
        (",WL-40,charge,,,40,\n2024-03-06,WL-40,skip,,,,", None, ["overruled", "applied"]),
        (",WL-40,skip,,,,\n2024-03-06,WL-40,,34.1,-118.3,,", None, ["applied", "applied"]),
        (",WL-40,skip,,,,\n2024-03-06,*,charge,,,40,", None, ["applied", "applied"]),
        (",WL-40,charge,,,40,\n2024-03-06,*,skip,,,,", None, ["overruled", "applied"]),
        (",WL-40,,,,40,\n,*,skip,,,,", 40, ["applied", "applied"]),
        (",*,charge,,,40,\n,*,,34.1,-118.3,,", 40, ["applied", "refused"]),
    ],
)
def test_of_rows_that_disagree_one_is_applied(yard, rows, energy_kwh, statuses):
    clients, _, table = sort(yard, HEADER + rows)
    assert clients.get("WL-40", {}).get("energy_kwh") == energy_kwh
    assert table["status"].to_list() == statuses


@pytest.mark.parametrize(
    ("row", "status", "cause"),
    [
        ("soon,WL-07,skip,,,,", "refused", "date is 'soon'"),
        (",WL-07,park,,,,", "refused", "action is 'park'"),
        (",WL-07,,34.1,,,", "refused", "only one of lat and lon"),
        (",WL-07,,-118.3,34.1,,", "refused", "lat is '-118.3'"),
        (",WL-07,,34.1,118.3,,", "refused", "miles from every station"),
        (",WL-07,,,,-5,", "refused", "energy_kwh is '-5'"),
        (",WL-07,,,,,25:61", "refused", "ready_by is '25:61'"),
        (",,skip,,,,", "refused", "no equipment_id"),
        (",WL-07,skip,,,,,,oops", "refused", "does not split"),
        (",WL-077,skip,,,,", "unmatched", "the nearest is 'WL-07'"),
    ],
)
def test_a_bad_row_is_named_and_the_others_go_ahead(yard, row, status, cause):
    clients, _, table = sort(yard, f"{HEADER}{row}\n,WL-12,skip,,,,\n2024-03-01,WL-31,old,,,,\n")
    assert set(clients) == {"WL-07", "WL-31"}
    assert table.select("line", "status").rows() == [(2, status), (3, "applied")]
    assert "overrides.csv: line 2" in table["detail"][0]
    assert cause in table["detail"][0]


def test_a_file_that_cannot_be_read_costs_no_plan(yard):
    clients, _, table = sort(yard, "call me\nabout WL-12\n")
    assert (len(clients), table["status"].to_list()) == (3, ["refused"])


@pytest.mark.parametrize("rule", RULES)
def test_a_place_brings_in_a_new_machine_and_moves_one_between_regions(yard, rule):
    configure(yard, rule, REGION + FAR_REGION)
    text = HEADER + ",Rental,,34.1,-118.3,,\n,WL-07,,35.2,-118.3,,\n"
    assert set(sort(yard, text)[0]) == {"Rental", "WL-12", "WL-31"}
    assert set(sort(yard, text, Night("desert", TONIGHT.plan_date))[0]) == {"WL-07"}


@pytest.mark.parametrize(
    "row",
    ["3/6/2024;WL-07;34,1;-118,3;40 kWh;5:00 AM;x", "06.03.2024;WL-07;34.1;-118.3;40;0,208333;"],
)
def test_as_a_spreadsheet_saves_it(yard, row):
    header = "\ufeffTonight\n\nDate;Equipment ID;Latitude;Longitude;Energy (kWh);Ready by;Notes\r\n"
    clients, _, table = sort(yard, header + row)
    client = clients["WL-07"]
    assert (client["lat"], client["energy_kwh"], table.height) == (34.1, 40, 1)
    assert client["window_end_at"] == datetime(2024, 3, 7, 5, tzinfo=ZONE)
