"""Replies of the vendors' APIs, in their documented shapes."""

import gzip
import json

import pytest

from assets.base.settings.logs import FileRule
from assets.logs.formats.detect import open_sheet
from tests.support.vendor_files import DEVICE, HERE, T1, T2, T3, read, refusal

A = {"lat": 34.1, "lon": -118.2}
LOG_RECORD = DEVICE | HERE | {"dateTime": T1, "speed": 16.09}
TRIP = DEVICE | {"start": T2, "stop": T3, "stopPoint": {"x": -118.2, "y": 34.1}}
OVER_LIMIT = {"error": {"message": "Quota exceeded", "data": {"type": "OverLimitException"}}}


def status(diagnostic, when, data):
    return DEVICE | {
        "diagnostic": {"id": f"Diagnostic{diagnostic}Id"},
        "dateTime": when,
        "data": data,
    }


def page(*assets, more=False):
    return {"data": list(assets), "pagination": {"endCursor": "x", "hasNextPage": more}}


def series(*values):
    return [{"time": when, "value": value} for when, value in zip((T1, T2), values, strict=False)]


def test_a_geotab_multicall_gives_names_pings_trips_and_readings(workspace):
    readings = [
        status("Ignition", T1, 1),
        status("EngineHours", T2, 540_000),
        status("EngineHoursAdjustment", T2, 9e6),
        status("StateOfCharge", T3, 61.5),
        status("EngineSpeed", T3, 0),
        status("FuelLevel", T3, 40),
    ]
    results = [
        [LOG_RECORD],
        {"data": [TRIP | {"idlingDuration": "1.02:30:00.5000000"}], "toVersion": "0a"},
        readings,
        [{"id": "b28", "name": "L7", "serialNumber": "G9"}],
        [{"id": "b28", "name": "A zone", "points": []}],
    ]
    rows, said = read(workspace, {"result": results})
    assert {row.pop("id") for row in rows} == {"L7"}
    assert rows == [
        {"at": T1, **A, "speed_mph": 10.0},
        {"at": T1, "ignition": True},
        {"at": T2, "stop": T3, **A, "idle_h": 26.5001},
        {"at": T2, "engine_h": 150},
        {"at": T3, "soc_pct": 61.5},
        {"at": T3, "ignition": False},
    ]
    assert "other diagnostics (1)" in said
    assert "DiagnosticEngineHoursAdjustmentId" in said


def test_geotab_status_info_carries_readings(workspace):
    info = LOG_RECORD | {"isDriving": False, "statusData": [status("Ignition", T2, 0)]}
    assert read(workspace, {"result": [info]})[0] == [
        {"id": "b28", "at": T1, **A, "speed_mph": 10.0},
        {"id": "b28", "at": T2, "ignition": False},
    ]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (OVER_LIMIT, "OverLimitException: Quota exceeded"),
        ({"message": "Invalid token.", "requestId": "a1"}, "Invalid token."),
        ({"error": {"code": 498, "message": "Token required", "details": []}}, "Token required"),
    ],
)
def test_an_error_reply_is_refused_in_its_own_words(workspace, reply, cause):
    assert f"error reply, not a log ({cause})" in refusal(workspace, reply)


def test_pages_of_mixed_vendors_are_each_read_in_their_own_units(workspace):
    gps = [HERE | {"time": T2, "speedMilesPerHour": 4}]
    pages = [
        page(more=True),
        {"result": {"data": [], "toVersion": "01"}},
        OVER_LIMIT,
        {"result": {"data": [LOG_RECORD], "toVersion": "02"}},
        page({"id": "1", "name": "L7", "gps": gps}),
        {"asset": "L8", "time": T3, **A},
    ]
    rows, said = read(workspace, gzip.compress("\n".join(map(json.dumps, pages)).encode()))
    assert rows == [
        {"id": "b28", "at": T1, **A, "speed_mph": 10.0},
        {"id": "L7", "at": T2, **A, "speed_mph": 4.0},
        {"id": "L8", "at": T3, **A},
    ]
    assert "line 3 is a service's error reply" in said
    assert "one page" not in said


def test_samsara_keeps_one_sensor_for_each_signal(workspace):
    stats = {"gatewayEngineStates": series("On", "On"), "obdEngineStates": series("Idle", "Off")}
    stats |= {"obdEngineSeconds": series(1), "gatewayEngineSeconds": series(3600, 7200)}
    rows, said = read(workspace, page({"id": "1", "name": "L7"} | stats, more=True))
    assert [row["ignition"] for row in rows if "ignition" in row] == [True, False]
    assert [row["engine_h"] for row in rows if "engine_h" in row] == [1, 2]
    assert "gatewayEngineStates" in said
    assert "one page of several" in said


def test_a_samsara_snapshot_with_decorations(workspace):
    state = {"time": T1, "value": "On", "decorations": {"gps": HERE}}
    charge = {"time": T2, "value": 61500}
    asset = {"id": "1", "name": "L7", "engineState": state, "evStateOfChargeMilliPercent": charge}
    assert read(workspace, page(asset))[0] == [
        {"id": "L7", "at": T1, "ignition": True},
        {"id": "L7", "at": T1, **A},
        {"id": "L7", "at": T2, "soc_pct": 61.5},
    ]


def test_a_page_of_machines_without_readings_names_them(workspace):
    rows, said = read(workspace, page({"id": "1", "name": "L7", "gps": []}))
    assert rows == []
    assert "L7" in said


def test_the_vendors_id_stands_beside_the_name(tmp_path):
    path = tmp_path / "page.json"
    asset = {"id": "1", "name": "L7", "engineRpm": series(900), "fuelPercents": series(5)}
    path.write_text(json.dumps(page(asset)))
    sheet = open_sheet(path, FileRule(pattern="*"))
    (cells,) = sheet.batches
    assert cells.select("equipment_id", "vendor_id").rows() == [("L7", "1")]
    assert sheet.unused == ["fuelPercents"]


def test_traccar_speaks_knots_and_milliseconds(workspace):
    fix = HERE | {"id": 1, "deviceId": 7, "fixTime": T1, "deviceTime": T1, "valid": True}
    positions = [
        fix | {"speed": 10, "attributes": {"ignition": True, "hours": 5_400_000}},
        fix | {"fixTime": T2, "deviceTime": T3, "valid": False, "attributes": {"ignition": False}},
    ]
    rows, _ = read(workspace, positions)
    signals = {"speed_mph": 11.51, "ignition": True, "engine_h": 1.5}
    assert rows[0] == {"id": "7", "at": T1, **A, **signals}
    assert rows[-1] == {"id": "7", "at": T3, "ignition": False}
    assert sum("lat" in row for row in rows) == 1


def test_traccars_stops_are_not_trips(workspace):
    report = {"deviceId": 7, "deviceName": "L7", "averageSpeed": 0}
    trip = report | {"startTime": T1, "endTime": T2, "startLat": 34, "startLon": -118}
    stop = report | HERE | {"startTime": T2, "endTime": T3, "positionId": 3}
    rows, said = read(workspace, [trip | {"endLat": 34.1, "endLon": -118.2}, stop])
    assert [(row["at"], row.get("stop")) for row in rows] == [(T1, T2)]
    assert "stops, since" in said


def test_work_lies_between_traccars_stops(workspace):
    stop = HERE | {"deviceId": 7, "positionId": 3}
    times = ("2024-03-09T02:00:00Z", T1), (T2, T3)
    rows, _ = read(workspace, [stop | {"startTime": a, "endTime": b} for a, b in times])
    assert [(row["at"], row["stop"]) for row in rows if "stop" in row] == [(T1, T2)]


def link(name):
    return f"https://fleet.example/Fleet/Equipment/L7/{name}/{T1}/{T3}/1"


@pytest.mark.parametrize("is_xml", [False, True])
@pytest.mark.parametrize(
    ("name", "element", "key", "value", "stored"),
    [
        ("CumulativeOperatingHours", "CumulativeOperatingHours", "Hour", 9.5, {"engine_h": 9.5}),
        ("EngineCondition", "EngineStatus", "Running", "true", {"ignition": True}),
        ("Battery", "BatteryStateOfChargePercent", "Percent", 61, {"soc_pct": 61}),
    ],
)
def test_an_iso_series_names_its_machine_in_its_links(
    workspace, is_xml, name, element, key, value, stored
):
    content = {"Links": [{"href": link(name)}], element: [{"datetime": T1, key: value}]}
    if is_xml:
        content = (
            f"<{element}Messages><Links><rel>self</rel><href>{link(name)}</href></Links>"
            f'<{element} datetime="{T1}"><{key}>{value}</{key}></{element}></{element}Messages>'
        )
    assert read(workspace, content) == ([{"id": "L7", "at": T1, **stored}], "")


def test_an_iso_series_of_something_else_is_said_to_be_unread(workspace):
    content = {"Links": [{"href": link("FuelUsed")}], "FuelUsed": [{"datetime": T1, "Fuel": 3}]}
    rows, said = read(workspace, content)
    assert rows == []
    assert "FuelUsed (1)" in said
