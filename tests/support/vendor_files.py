"""Made-up files in each vendor's documented shape."""

import json
from datetime import datetime

import polars as pl
import pytest

from assets.base.settings.load import load_settings
from assets.logs.formats.detect import open_sheet
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.reader import read_log
from tests.support.log_forms import workbook

START = "2024-03-09T16:00:00Z"
STOP = "2024-03-09T17:30:00Z"
T1 = START
T2 = "2024-03-09T17:00:00Z"
T3 = STOP
START_MS = 1710000000000
STOP_MS = 1710005400000
HERE = {"latitude": 34.1, "longitude": -118.2}
THERE = {"latitude": 34.11, "longitude": -118.21}
DEVICE = {"id": "b9", "device": {"id": "b28"}}

AEMP_XML = f"""<?xml version="1.0" encoding="UTF-8"?>
<v:Fleet xmlns:v="urn:made-up">
<v:Equipment><v:EquipmentHeader><v:EquipmentID>007</v:EquipmentID></v:EquipmentHeader>
<v:Location datetime="{START}"><v:Latitude>34.1</v:Latitude>
<v:Longitude>-118.2</v:Longitude></v:Location>
<v:CumulativeOperatingHours datetime="{START}"><v:Hour>233.5</v:Hour></v:CumulativeOperatingHours>
<v:EngineStatus><v:Running>true</v:Running><v:datetime>{START}</v:datetime></v:EngineStatus></v:Equipment>
<v:Equipment><v:EquipmentHeader><v:PIN>dark</v:PIN></v:EquipmentHeader></v:Equipment>
</v:Fleet>"""

_GEOTAB_HEADER = [
    "DeviceName",
    "DeviceId",
    "TripDetailStartDateTime",
    "TripDetailStopDateTime",
    "TripDetailLatitude",
    "TripDetailLongitude",
]
_SERIAL = (datetime(2024, 3, 9, 8) - datetime(1899, 12, 30)).total_seconds() / 86400
_SAMSARA_TRIP = {
    "startMs": START_MS,
    "endMs": STOP_MS,
    "startCoordinates": HERE,
    "endCoordinates": THERE,
}
_LINKS = [{"rel": "self", "href": "/Fleet/Equipment/L%207/Locations/a/b/1"}]

ALL = {
    "geotab workbook": workbook(
        [
            *[["Trips"]] * 10,
            _GEOTAB_HEADER,
            ["L7", "b28", _SERIAL, _SERIAL + 1 / 16, 34.11, -118.21],
        ],
        "Data",
    ),
    "geotab trips": json.dumps(
        {
            "result": [
                DEVICE | {"start": START, "stop": STOP, "stopPoint": {"x": -118.21, "y": 34.11}}
            ]
        }
    ),
    "geotab records": json.dumps(
        {"result": {"data": [DEVICE | HERE | {"dateTime": START, "speed": 16.09}]}}
    ),
    "samsara trips": json.dumps({"trips": [_SAMSARA_TRIP]}),
    "samsara under way": json.dumps({"trips": [_SAMSARA_TRIP | {"endMs": 2**63 - 1}]}),
    "samsara history": json.dumps(
        {"data": [{"id": "1", "name": "L7", "locations": [HERE | {"time": START, "speed": 4}]}]}
    ),
    "aemp xml": AEMP_XML,
    "aemp json": json.dumps(
        {"equipment": [{"header": {"equipmentID": "L7"}, "location": HERE | {"dateTime": START}}]}
    ),
    "aemp series": json.dumps({"Links": _LINKS, "Location": [HERE | {"datetime": START}]}),
}


def read(workspace, content, name="log", malformed=0):
    """Returns a file's usable rows in time order, without nulls, and its warnings."""
    path = workspace.inbox / name
    settings = load_settings(workspace)
    content = content if isinstance(content, str | bytes) else json.dumps(content)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    rule = settings.logs.rule_for(name)
    log = read_log(open_sheet(path, rule), rule, settings)
    assert log.rows["reason"].to_list().count("malformed") == malformed
    rows = log.rows.filter(pl.col("reason").is_null()).sort("logged_at", "line")
    rows = rows.select(
        *("lat", "lon", "ignition", "speed_mph", "engine_h", "idle_h", "soc_pct"),
        id="equipment_id",
        at=pl.col("logged_at").dt.strftime("%FT%TZ"),
        stop=pl.col("stop_at").dt.strftime("%FT%TZ"),
    )
    filled = [{k: v for k, v in row.items() if v is not None} for row in rows.to_dicts()]
    return filled, "\n".join(log.warnings)


def refusal(workspace, content):
    with pytest.raises(Unreadable) as caught:
        read(workspace, content)
    return str(caught.value)
