"""Documents of no particular vendor: JSON of any layout, GeoJSON, ArcGIS, GPX, KML and NMEA."""

import io
import json
import zipfile
from functools import reduce
from operator import xor

import pytest

from tests.support.vendor_files import T1, T2, T3, read, refusal

A = {"lat": 34.1, "lon": -118.2}
B = {"lat": 34.11, "lon": -118.21}
FIX_1 = {"time": T1, **A}
FIX_2 = {"time": T2, **B}
TWO_FIXES = [{"id": "L7", "at": T1, **A}, {"id": "L7", "at": T2, **B}]
PERIOD = {"startTime": "2024-03-01T00:00:00Z", "endTime": "2024-03-10T00:00:00Z"}
L7 = {"assetId": "L7"}

LAYOUTS = {
    "two lists": {"loaders": [L7 | FIX_1], "dozers": [L7 | FIX_2]},
    "lists with their own names": {
        "a": [L7 | FIX_1],
        "b": [{"vehicle": "L7", "timestamp": T2, "latitude": 34.11, "longitude": -118.21}],
    },
    "latest and history": [L7 | FIX_2 | {"history": [FIX_1]}],
    "latest apart": {"units": [L7 | {"last": FIX_2, "track": [FIX_1]}]},
    "period echoed": L7 | PERIOD | {"points": [FIX_1, FIX_2]},
    "period for each machine": [L7 | PERIOD | {"points": [FIX_1, FIX_2]}],
    "period and latest": L7 | PERIOD | {"last": FIX_2, "points": [FIX_1]},
    "time and meter of the reply": L7 | {"timestamp": T3, "engineHours": 9, "p": [FIX_1, FIX_2]},
    "time of each poll": [{"time": T1, "units": [L7 | A]}, {"time": T2, "units": [L7 | B]}],
    "named lists": {"L7": [FIX_1, FIX_2]},
    "pages": {"pages": [[L7 | FIX_1], [L7 | FIX_2]]},
    "sites": {"time": T3, "sites": [{"name": "Yard", **A}], "log": [L7 | FIX_1, L7 | FIX_2]},
    "stops": L7 | {"stops": [{"start": T1, "end": T3, **A}], "log": [FIX_1, FIX_2]},
    "like Samsara's": {"data": [{"name": "L7", "location": FIX_2, "history": [FIX_1]}]},
    "bounds": L7 | {"bounds": {"minLat": 1, "minLon": 2}, "points": [FIX_1, FIX_2]},
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_fix_is_read_once_with_its_own_time(workspace, name):
    assert read(workspace, LAYOUTS[name])[0] == TWO_FIXES


def test_a_list_that_is_no_log_is_named_even_if_it_is_the_longest(workspace):
    alerts = [{"time": T3, "code": code} for code in range(5)]
    rows, said = read(workspace, L7 | FIX_2 | {"alerts": alerts, "history": [FIX_1]})
    assert rows == TWO_FIXES
    assert "'alerts'" in said
    assert "(5)" in said


def test_lists_of_signals_trips_and_pings_come_from_one_file(workspace):
    rows, said = read(
        workspace,
        L7
        | {"fixes": [FIX_1 | {"speed_kmh": 16.09}], "ignition": [{"time": T3, "value": "off"}]}
        | {"trips": [{"start": T2, "stop": T3, "speed_mph": 3, **B}]},
    )
    assert rows == [
        TWO_FIXES[0] | {"speed_mph": 10.0},
        TWO_FIXES[1] | {"stop": T3, "speed_mph": 3.0},
        {"id": "L7", "at": T3, "ignition": False},
    ]
    assert said == ""


@pytest.mark.parametrize(
    "page",
    [
        [],
        {"vehicles": [], "count": 0},
        {"data": [], "pagination": {"endCursor": "x", "hasNextPage": False}},
        {"result": []},
        {"result": [[], []], "jsonrpc": "2.0"},
        {"result": {"data": [], "toVersion": "0a"}},
        {"Location": [], "Links": [{"href": "/Fleet/Equipment/L7/Locations/a/b/1"}]},
        {"type": "FeatureCollection", "features": []},
        {"fields": [{"name": "Unit"}], "features": []},
        '<gpx version="1.1"><trk><trkseg/></trk></gpx>',
    ],
    ids=str,
)
def test_an_empty_page_is_no_fault(workspace, page):
    assert read(workspace, page) == ([], "it has no rows")


def arcgis(wkid, *places, **more):
    return more | {
        "spatialReference": {"wkid": wkid},
        "fields": [{"name": name, "type": "esriFieldTypeString"} for name in "abcde"],
        "features": [
            {"attributes": {"OBJECTID": n, "AssetName": "L7", "GPSTime": ms}, "geometry": place}
            for n, (ms, place) in enumerate(
                zip((1710000000000, 1710003600000), places, strict=True)
            )
        ],
    }


def test_arcgis_features_are_read_however_few_and_in_web_mercator(workspace):
    places = {"x": -13157963.812, "y": 4042237.499}, {"x": -118.21, "y": 34.11}
    places[1]["spatialReference"] = {"wkid": 4326}
    rows, said = read(workspace, arcgis(102100, *places, exceededTransferLimit=True))
    assert rows == [pytest.approx(fix, abs=1e-6) for fix in TWO_FIXES]
    assert "resultOffset" in said


def test_another_projection_is_refused_by_name(workspace):
    feet = {"x": 6487847.1, "y": 1841468.2}
    assert "system 2229" in refusal(workspace, arcgis(2229, feet, feet))


def feature(shape, coordinates, **properties):
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"name": "L7"} | properties}


LINE = [[-118.2, 34.1], [-118.21, 34.11, 5]]


@pytest.mark.parametrize(
    "features",
    [
        [feature("Point", LINE[0], time=T1), feature("Point", LINE[1], time=T2)],
        [feature("LineString", LINE, time=T3, coordTimes=[T1, T2])],
        [feature("MultiLineString", [LINE], coordinateProperties={"times": [[T1, T2]]})],
    ],
)
def test_geojson_points_and_timed_lines(workspace, features):
    collection = {"type": "FeatureCollection", "features": [*features, feature("Polygon", [LINE])]}
    collection["crs"] = {"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    rows, said = read(workspace, collection)
    assert rows == TWO_FIXES
    assert "lines and areas" in said


def gpx_points(tag, first="", second=""):
    return (
        f'<{tag} lat="34.1" lon="-118.2"><time>{T1}</time>{first}</{tag}>'
        f'<{tag} lat="34.11" lon="-118.21"><time>{T2}</time>{second}</{tag}>'
    )


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("a.gpx", f"<trk><name>L7</name><trkseg>{gpx_points('trkpt')}</trkseg></trk>"),
        (
            "L7.gpx",
            f"<trk><name>2024-03-09 08:00</name><trkseg>{gpx_points('trkpt')}</trkseg></trk>",
        ),
        ("a.gpx", f"<rte><name>L7</name>{gpx_points('rtept')}</rte>"),
        ("a.gpx", gpx_points("wpt", "<name>L7</name>", "<name>L7</name>")),
        ("L7.gpx", gpx_points("wpt", "<name>001</name>", "<name>002</name>")),
    ],
)
def test_gpx_finds_its_machine(workspace, name, body):
    rows, said = read(workspace, f"<gpx><metadata><time>{T3}</time></metadata>{body}</gpx>", name)
    assert rows == TWO_FIXES
    assert ("file's name" in said) == (name == "L7.gpx")


def test_gpx_extensions_are_read_and_landmarks_are_not(workspace):
    extensions = "<extensions><x:a><x:speed>4.47</x:speed></x:a><ignition>1</ignition></extensions>"
    points = gpx_points("trkpt", extensions, "<fix>none</fix>")
    rows, said = read(
        workspace,
        '<?xml version="1.0" encoding="windows-1251"?>'
        f'<gpx xmlns="urn:g" xmlns:x="urn:x">{gpx_points("wpt", "<name>Yard</name>")}'
        f"<trk><name>Кран</name><trkseg>{points}</trkseg></trk></gpx>".encode("cp1251"),
    )
    assert rows[0] == TWO_FIXES[0] | {"id": "Кран", "speed_mph": 10.0, "ignition": True}
    assert not any("lat" in row for row in rows[1:])
    assert "waypoints beside a track (2)" in said


def kml(body):
    return f'<kml xmlns="urn:k" xmlns:gx="urn:g"><Document>{body}</Document></kml>'


def placemark(name, when, place, state):
    return (
        f"<Placemark><name>{name}</name><TimeStamp><when>{when}</when></TimeStamp><ExtendedData>"
        f'<SchemaData><SimpleData name="Ignition">{state}</SimpleData></SchemaData></ExtendedData>'
        f"<Point><coordinates>{place},0</coordinates></Point></Placemark>"
    )


def kmz(text):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return out.getvalue()


KML_TRACK = kml(
    f"<Placemark><name>L7</name><gx:Track><when>{T1}</when><when>{T2}</when>"
    "<gx:coord>-118.2 34.1 0</gx:coord><gx:coord>-118.21 34.11 0</gx:coord><ExtendedData>"
    '<SchemaData><gx:SimpleArrayData name="ignition"><gx:value>1</gx:value><gx:value>0</gx:value>'
    "</gx:SimpleArrayData></SchemaData></ExtendedData></gx:Track></Placemark>"
    + placemark("Yard", T3, "-118,34", "on")
)
KML_POINTS = kml(
    "<Folder><name>L7</name><Folder><name>Points</name>"
    + placemark("08:00", T1, "-118.2,34.1", "on")
    + placemark("09:00", T2, "-118.21, 34.11", "off")
    + "</Folder></Folder>"
)


@pytest.mark.parametrize("content", [KML_TRACK, kmz(KML_TRACK), KML_POINTS], ids=range(3))
def test_kml_tracks_and_placemarks(workspace, content):
    rows, _ = read(workspace, content)
    assert rows == [TWO_FIXES[0] | {"ignition": True}, TWO_FIXES[1] | {"ignition": False}]


def test_a_line_without_times_as_traccar_exports_it_is_refused(workspace):
    line = "<LineString><coordinates>-118.2,34.1,0 -118.21,34.11,0</coordinates></LineString>"
    assert "GPX" in refusal(workspace, kml(f"<name>L7</name><Placemark>{line}</Placemark>"))


def sentences(*bodies):
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in bodies)


def test_nmea_joins_sentences_and_crosses_midnight(workspace):
    here = "3406.000,N,11812.000,W"
    text = sentences(
        "GPRMC,,V,,,,,,,,,,N",
        f"GNGGA,235959.00,{here},1,08,0.9,5,M,,M,,",
        f"GNRMC,235959.00,A,{here},10.0,84.4,090324,,",
        "GPGSV,1,1,00",
        f"GPGGA,000009,{here},1,08,0.9,5,M,,M,,",
        "GPRMC,000019,V,3500.000,N,11812.000,W,99,,100324,,",
    )
    garbled = sentences(f"GPRMC,000029,A,{here},0,,100324,,").replace("3406", "3506")
    rows, said = read(workspace, text + garbled, "L7.nmea", malformed=1)
    assert [row for row in rows if "lat" in row] == [
        {"id": "L7", "at": "2024-03-09T23:59:59Z", **A, "speed_mph": 11.51},
        {"id": "L7", "at": "2024-03-10T00:00:09Z", **A},
    ]
    assert "had no position (1)" in said


def test_nmea_without_a_date_is_refused(workspace):
    text = sentences("GPGGA,000009,3406.000,N,11812.000,W,1,08,0.9,5,M,,M,,")
    assert "no date" in refusal(workspace, text)


def test_a_broken_line_amid_json_lines_is_rejected_alone(workspace):
    text = "\n".join([json.dumps(L7 | FIX_1), '{"assetId": "L', json.dumps(L7 | FIX_2)])
    assert read(workspace, text, malformed=1)[0] == TWO_FIXES
