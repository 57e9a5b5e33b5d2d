from datetime import datetime, timedelta

import pytest

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.logs.ingest import ingest
from assets.planning import plan_night
from tests.support import vendor_files
from tests.support.workspaces import configure, load, run, sort_machines, stored

PING = {"logged_at": datetime.fromisoformat(vendor_files.START), "lat": 34.1, "lon": -118.2}
TRIP = PING | {"stop_at": datetime.fromisoformat(vendor_files.STOP), "lat": 34.11, "lon": -118.21}
ORIGIN = {"start_lat": 34.1, "start_lon": -118.2}

EXPECTED = {
    "geotab workbook": TRIP | {"equipment_id": "L7"},
    "geotab trips": TRIP | {"equipment_id": "b28"},
    "geotab records": PING | {"equipment_id": "b28", "speed_mph": 10.0},
    "samsara trips": TRIP | ORIGIN | {"equipment_id": "loader 7"},
    "samsara under way": PING | ORIGIN | {"equipment_id": "loader 7", "ignition": True},
    "samsara history": PING | {"equipment_id": "L7", "speed_mph": 4.0},
    "aemp xml": PING | {"equipment_id": "007", "ignition": True, "engine_h": 233.5},
    "aemp json": PING | {"equipment_id": "L7"},
    "aemp series": PING | {"equipment_id": "L 7"},
}


@pytest.mark.parametrize("name", vendor_files.ALL)
def test_a_vendors_file_is_recognised_without_settings(workspace, name):
    report = load(workspace, "loader 7.json", vendor_files.ALL[name])
    assert report.error is None
    assert any("file's name" in w for w in report.warnings) == (
        EXPECTED[name]["equipment_id"] == "loader 7"
    )
    (row,) = stored(workspace, "SELECT * EXCLUDE (file_id, line) FROM raw_logs").to_dicts()
    row.pop("vendor_id", None)
    assert {key: value for key, value in row.items() if value is not None} == EXPECTED[name]


def test_a_machine_with_no_location_is_accounted_for(workspace):
    load(workspace, "fleet.xml", vendor_files.AEMP_XML)
    assert sort_machines(workspace)[1]["dark"]["reason"] == "no_position"


@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("aemp2_fleet_takeuchi.xml", 24),
        pytest.param("chicago_plows_2015-12-02_polls", 1708, marks=pytest.mark.slow),
        ("geotab_logrecord_demo.json", 1),
        ("geotab_trip_demo.json", 1),
        ("geotab_trips_history_header.csv", 0),
        ("samsara_v1_trips_spec_example.json", 1),
        ("samsara_equipment_locations_history_spec_example.json", "latitude beyond"),
        ("mine_haul_cycles_2020-07.csv", "no column was recognised as timestamp"),
    ],
)
def test_public_samples_load_or_are_refused_for_a_true_reason(workspace, shared, name, outcome):
    reports = ingest(workspace, load_settings(workspace), [shared / "data/telematics" / name])
    if isinstance(outcome, str):
        assert outcome in reports[0].error
    else:
        assert [report.error for report in reports if report.error] == []
        assert sum(report.rows_kept for report in reports) >= outcome


MINE = """
[[regions]]
name = "mine"
timezone = "Australia/Perth"
stations = [{ lat = -23.38, lon = 120.15 }]

[logs.columns]
start = "Cycle Start Timestamp in MM:SS"
stop = "Cycle End Timestamp in MM:SS"
"""


@pytest.mark.slow
@pytest.mark.shared
def test_the_mines_eight_days_are_planned(workspace, shared):
    configure(workspace, region=MINE)
    assert run(workspace, "ingest", shared / "data/telematics/mine_haul_cycles_2020-07.csv") == 0
    first = stored(
        workspace, "SELECT min(timezone('Australia/Perth', logged_at))::DATE FROM raw_logs"
    ).item()
    for day in range(8):
        plan_night(workspace, Night("mine", first + timedelta(days=day)))
    assert stored(workspace, "FROM published.runs").height == 8
    # Its cycles follow one another with no pause, so hardly any truck is ever free.
    reasons = stored(
        workspace, "SELECT reason FROM published.excluded GROUP BY 1 ORDER BY count(*) DESC"
    )
    assert reasons.to_series().to_list() == ["no_window", "no_position"]
    listed = (
        "SELECT client_id FROM published.clients UNION SELECT equipment_id FROM published.excluded"
    )
    assert stored(workspace, listed).height == 59
