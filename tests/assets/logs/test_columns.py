"""Columns, units and zones, in the words and places in which exports give them."""

import io

import openpyxl
import pytest

from assets.logs.reading.limits import Unreadable
from nightcharge_common.errors import InputError
from tests.support.workspaces import configure, load, stored

AT = "2025-06-16T07:00:00-07:00"


def with_column(header, *cells):
    rows = (
        f"A;2025-06-16T{7 + n:02}:00:00-07:00;34.1;-118.2;{cell}\n" for n, cell in enumerate(cells)
    )
    return f"id;time;lat;lon;{header}\n" + "".join(rows)


def utc(log, column="logged_at"):
    return [at and f"{at:%d %H:%M}" for at in log.rows[column]]


def book(**sheets):
    workbook = openpyxl.Workbook()
    out = io.BytesIO()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("header", "cells", "column", "expected"),
    [
        ("Total working hours counter [h]", ["1830.5"], "engine_h", [1830.5]),
        ("Betriebsstunden", ["1.830,5 h"], "engine_h", [1830.5]),
        ("SMU", ["1830:30", "1,831 h 15 min", "PT1832H"], "engine_h", [1830.5, 1831.25, 1832]),
        ("Engine hours", ["1,830.5 hrs", "\uff11\uff18\uff13\uff11"], "engine_h", [1830.5, 1831]),
        ("Engine hours (min)", ["90"], "engine_h", [1.5]),
        ("engineSeconds", ["5400"], "engine_h", [1.5]),
        ("Hour meter", [3600, 7200, 10800, 14400], "engine_h", [1, 2, 3, 4]),
        ("Hours", ["7", "8"], "engine_h", [None, None]),
        ("GPS status", ["0", "0"], "reason", [None, None]),
        ("Idle hours", ["3"], "engine_h", [None]),
        ("Engine speed [rpm]", ["0", "900", "NA"], "ignition", [False, True, None]),
        ("Engine speed [rpm]", ["900"], "speed_mph", [None]),
        ("ACC", ["ACC ON", "ACC OFF"], "ignition", [True, False]),
        ("Zündung", ["Ein", "Aus"], "ignition", [True, False]),
        ("Status", ["Running", "Off"], "ignition", [True, False]),
        ("Status", ["Active", "Inactive"], "ignition", [None, None]),
        ("Status", ["1", "0"], "ignition", [None, None]),
        ("Event", ["Ignition On", "Periodic"], "ignition", [True, None]),
        ("Speed", ["16.09 km/h", "10 kn", "3"], "speed_mph", [10, 11.51, 3]),
        ("Speed;Unit", ["16.09;km/h", "2;mph"], "speed_mph", [10, 2]),
        ("SoC", ["85%", "7 %", "255"], "soc_pct", [85, 7, None]),
        ("State of charge", ["0.85", "1"], "soc_pct", [85, 100]),
        ("Battery level", ["85", "60"], "soc_pct", [85, 60]),
        ("SOC", ["854321", "65535", "90000"], "soc_pct", [85.4321, None, 9]),
        ("SOC", ["854,321", "90,000", "1,000,000"], "soc_pct", [85.4321, 9, 100]),
        ("SOC", ["854321", "400000", "4294967295"], "soc_pct", [85.4321, 40, None]),
        ("SoC", ["150.5", "280.2"], "soc_pct", [None, None]),
        ("SOC", ["800000", "800000"], "soc_pct", [80, 80]),
        ("stateOfChargeMilliPercent", ["85000", "40500"], "soc_pct", [85, 40.5]),
        ("SoC", ["8500", "4050", "-1"], "soc_pct", [85, 40.5, None]),
        ("SoC", ["1000", "405", "0"], "soc_pct", [100, 40.5, 0]),
        ("SoC", ["100", "101", "102"], "soc_pct", [100, None, None]),
        ("SoC", ["0.4", "255", "255"], "soc_pct", [40, None, None]),
        ("Battery level", ["12600", "13900"], "soc_pct", [None, None]),
        ("Battery", ["0", "12.6", "0", "13.9"], "soc_pct", [None] * 4),
        ("battery_level;usable_battery_level", ["40;32"], "soc_pct", [32]),
        ("SoC (%);SoC usable (%)", ["40;32"], "soc_pct", [32]),
        ("SoC;Usable SoC", ["40;", "41;unknown"], "soc_pct", [40, 41]),
        ("Battery level limit;Min battery level;BMS SoC", ["80;20;55"], "soc_pct", [55]),
        ("Battery", ["12.6", "13.9"], "soc_pct", [None, None]),
        ("Tracker battery level", ["85"], "soc_pct", [None]),
        ("Attributes", ["ignition=true hours=5400000"], "engine_h", [1.5]),
        ("Attributes", ["sat=7 ignition=false"], "ignition", [False]),
        ("GPS status", ["A", "V"], "reason", [None, "invalid_fix"]),
        ("Fix type", ["3D", "No fix", "LBS"], "reason", [None, "invalid_fix", "invalid_fix"]),
    ],
)
def test_a_signal_under_its_name_and_in_its_unit(read, header, cells, column, expected):
    assert read(with_column(header, *cells)).rows[column].to_list() == expected


@pytest.mark.parametrize(
    ("header", "cells", "said"),
    [
        ("Ignition", ["Zzz", "Brrm"], "'Zzz', 'Brrm'"),
        ("Ignition", ["on", "on", "Zzz"], "1 of 3 values in 'Ignition'"),
        ("Speed", ["slow", "fast"], "'Speed' was not used as speed"),
        ("SoC", ["high", "low"], "2 of 2 values in 'SoC'"),
        ("SoC", ["200", "200"], "'SoC' holds no value from 0 to 100"),
        ("SOC", ["854321", "400000"], "divided by 10,000"),
    ],
)
def test_what_is_not_understood_is_named(read, header, cells, said):
    assert said in read(with_column(header, *cells)).warnings[0]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Coordinates", "34.1, -118.2"),
        ("geom", "POINT (-118.2 34.1)"),
        ("Where", "https://maps.example/?q=34.1,-118.2"),
        ("Position", "[-118.2, 34.1]"),
        ("Position", "34,1 -118,2"),
        ("Location", "34°06'00\"N 118°12'00\"W"),
        ("Location", "N 34° 06.000' W 118° 12.000'"),
        ("lat|lon", "34°6.0'N|-118° 12'"),
        ("lat|N/S|lon|E/W", "3406.000|N|11812.000|W"),
        ("緯度|経度", "\uff13\uff14\uff0e\uff11|\uff0d118.2"),
    ],
)
def test_a_position_in_any_form(read, header, cell):
    cell = cell if "|" in cell else '"' + cell.replace('"', '""') + '"'
    rows = read(f"id|time|{header}\nA|{AT}|{cell}\n").rows
    assert rows.select("lat", "lon").row(0) == (34.1, -118.2)


@pytest.mark.parametrize(
    ("title", "header", "cells"),
    [
        ("", "Time (UTC-4)", "2025-06-16 10:00"),
        ("", "Time (GMT+05:30)", "2025-06-16 19:30"),
        ("", "Time (EDT)", "2025-06-16 10:00"),
        ("", "Time [Europe/Berlin]", "2025-06-16 16:00"),
        ("", "timestamp_utc", "2025-06-16 14:00"),
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)\n", "Time", "2025-06-16 10:00"),
        ("All times in UTC\n", "Time", "2025-06-16 14:00"),
        ("Generated 2025-06-20 09:00 UTC\nWest yard\n", "Time", "2025-06-16 07:00"),
        ("", "Time;TZ", "2025-06-16 09:00;America/Chicago"),
        ("", "Time;Time zone", "2025-06-16 09:00;EST"),
        ("", "Time;UTC offset", "2025-06-16 10:00;-240"),
        ("", "Time;UTC offset", "2025-06-16 10:00;-0400"),
        ("", "Time;UTC offset", "2025-06-16 16:00;2"),
        ("", "Time (UTC);Time zone", "2025-06-16 14:00;America/Chicago"),
        ("", "Time;Zone", "2025-06-16 07:00;Central"),
        ("", "Time", "2025-06-16 10:00 ET"),
        ("", "Time", "6/16/2025 10:00 AM Eastern Daylight Time"),
        ("", "Time", "2025-06-17 00:00 AEST"),
        ("", "Time", "2025-06-16 16:00 Europe/Paris"),
        ("", "Time", "Mon Jun 16 2025 10:00:00 GMT-0400 (Eastern Daylight Time)"),
        ("", "Time", "16 juin 2025 07:00"),
        ("", "日時", "2025年6月16日 \uff17時00分"),
        ("", "Date;Time", "2025-06-16T00:00:00.000Z;07:00"),
        ("", "DateTime;Time", "6/16/2025 12:00:00 AM;7:00 AM"),
        ("", "Date;Time", "2025-06-16 00:00;1899-12-30 07:00:00"),
        ("", "Date;Time", "45824;0.2916666667"),
        ("", "Datum;Uhrzeit", "20250616;070000"),
    ],
)
def test_a_time_with_its_zone_anywhere(read, title, header, cells):
    assert utc(read(f"{title}id;lat;lon;{header}\nA;34;-118;{cells}\n")) == ["16 14:00"]


def test_winter_letters_over_summer_dates_are_doubted(read):
    log = read("id,lat,lon,Time (PST)\nA,34,-118,2025-06-16 07:00\n")
    assert utc(log) == ["16 14:00"]
    assert "PST, which is not in force" in log.warnings[0]


def test_a_row_of_units_and_a_line_of_totals(read):
    log = read(
        "Name,Time,Lat,Lon,Speed,Hours,Unit\n,UTC,deg,deg,km/h,min,\n"
        "L-14,2025-06-16 14:00,34,-118,16.09,90,km/h\nTotal,1"
    )
    assert log.rows.drop_nulls("logged_at").select(
        "line", "equipment_id", "speed_mph", "engine_h"
    ).rows() == [(3, "L-14", 10, 1.5)]
    assert utc(log)[-1] == "16 14:00"


@pytest.mark.parametrize("asleep", ["unavailable", "Sleeping", "-1", "255", "65535", "6553.5"])
@pytest.mark.parametrize("header", ["soc_pct", "Battery level"])
def test_the_charge_of_a_machine_that_mostly_sleeps(read, header, asleep):
    log = read(with_column(header, *[asleep] * 9, 80, 40, *[asleep] * 5))
    assert (log.rows["soc_pct"].drop_nulls().to_list(), log.warnings) == ([80, 40], [])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Start SOC,End SOC", "90,25"),
        ("State of charge at end (%),State of charge at start (%)", "25,90"),
        ("Starting Battery (%),Ending Battery (%),Battery used (%)", "90,25,65"),
        ("start_battery_level,end_battery_level,end_usable_battery_level", "90,33,25"),
        ("Trip start battery level,Trip end battery level", "90%,25%"),
        ("SoC start,SoC", "0.9,0.25"),
        ("Initial SOC,Final SOC", "900000,250000"),
    ],
)
def test_the_charge_at_both_ends_of_a_trip(read, header, cells):
    log = read(f"id,start,end,lat,lon,{header}\nA,{AT},2025-06-16 09:00,34,-118,{cells}\n")
    assert log.rows.select("start_soc_pct", "soc_pct").row(0) == (90, 25)


def test_the_charge_of_a_trip_under_way_and_of_stops(read):
    assert read(f"id,start,end,lat,lon,Start SOC,End SOC\nA,{AT},,34,-118,90,\n").rows[
        "soc_pct"
    ].to_list() == [90]
    log = read(spans("Stops\nid,lat,lon,Start,End,Start SOC,End SOC", ",25,90"))
    assert log.rows.select("start_soc_pct", "soc_pct").rows() == [(None, 25), (90, 25)]


@pytest.mark.parametrize("name", ["Total", "Sum", "Pit Total", "NA", "None"])
def test_a_machine_with_an_unlucky_name(read, name):
    text = f"id,time,lat,lon,ignition\n{name},{AT},34,-118,1\n{name},2025-06-16 09:00,,,0\n"
    rows = read(text + "Total,,34,-118,1\n").rows.sort("line")
    assert rows.select("equipment_id", "reason").rows() == [
        (name, None),
        (name, None),
        (None, "total_line"),
    ]


@pytest.mark.parametrize(("lost", "is_warned"), [(1, False), (9, False), (11, True)])
def test_a_few_lost_fixes_ask_nothing_of_anyone(read, lost, is_warned):
    rows = (f"A,{1750000000 + n},{'0,0' if n < lost else '34,-118'},50\n" for n in range(200))
    log = read("id,time,lat,lon,soc\n" + "".join(rows))
    (sentence,) = log.warnings + log.notes
    assert f"{lost} zero_position" in sentence
    assert bool(log.warnings) == is_warned


def test_a_file_that_names_no_machine_is_told_the_setting(read):
    with pytest.raises(Unreadable, match=r'equipment_id = "..." under .* \[\[logs.files\]\]'):
        read(f"time,lat,lon\n{AT},34,-118\n")


def test_a_stable_id_goes_beside_the_name(read):
    rows = read(f"Asset ID,Equipment name,time,lat,lon\n77,Big,{AT},34,-118\n").rows
    assert rows.select("equipment_id", "vendor_id").row(0) == ("Big", "77")


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Date,Start,End", "2025-06-16,22:00,04:00"), ("Start,End", "2025-06-16 22:00,4:00 AM")],
)
def test_a_trip_over_midnight(read, header, cells):
    log = read(f"id,lat,lon,{header}\nA,34,-118,{cells}\n")
    assert (utc(log), utc(log, "stop_at")) == (["17 05:00"], ["17 11:00"])


def spans(header, extra=""):
    rows = (f"A,34,-118,2025-06-{d} 13:00,2025-06-{d + 1} 07:00{extra}\n" for d in (15, 16))
    return f"{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        spans("id,lat,lon,Start,End,Parking duration", ",18.0 h"),
        spans("id,lat,lon,Start,End,Stop duration", ",1080"),
        spans("Report type:,Stops\nid,lat,lon,Start,End"),
        spans("deviceId,latitude,longitude,startTime,endTime,engineHours,spentFuel", ",0,0"),
        spans("id,lat,lon,Arrival,Departure"),
    ],
)
def test_the_gaps_between_stops_are_work(read, text):
    log = read(text)
    assert (utc(log), utc(log, "stop_at")) == (["15 20:00", "16 14:00"], [None, "16 20:00"])
    assert "stops" in log.warnings[0]


def test_trips_that_give_the_stop_after_them_stay_trips_but_long_ones_are_doubted(read, workspace):
    text = spans("id,lat,lon,Start,End,Stop duration", ",6:00")
    assert utc(read(text)) == ["15 20:00", "16 20:00"]
    assert "lists_stops" in read(text).warnings[0]
    configure(workspace, "[logs]\nlists_stops = true")
    assert utc(read(text)) == ["15 20:00", "16 14:00"]


def test_epochs_that_count_the_local_clock(read, workspace):
    def shift(first):
        return "id,time,lat,lon,ignition\n" + "".join(
            f"A,{first + 3600 * n},34,-118,1\n" for n in range(6)
        )

    seven_utc = 1750057200
    assert read(shift(seven_utc + 7 * 3600)).warnings == []
    assert "epochs_are_local" in read(shift(seven_utc)).warnings[0]
    configure(workspace, "[logs]\nepochs_are_local = true")
    assert utc(read(shift(seven_utc)))[0] == "16 14:00"


def test_a_ping_with_no_position_keeps_what_is_news(workspace):
    pings = ["34,-118,1,,1", "0,0,1,,1", "35,-119,1,7,0", "95,0,0,,1", "0,0,0,,1"]
    rows = (f"A,2025-06-16 07:0{n},{ping}\n" for n, ping in enumerate(pings))
    report = load(workspace, "a.csv", "id,time,lat,lon,ignition,SMU,valid\n" + "".join(rows))
    kept = stored(workspace, "SELECT line, lat, ignition, engine_h FROM raw_logs ORDER BY line")
    assert kept.rows() == [(2, 34, True, None), (4, None, True, 7), (5, None, False, None)]
    assert report.rows_rejected == {"zero_position": 2}
    assert "without a position" in report.notes[0]


def test_each_sheet_has_its_own_machine_columns_and_units(read):
    log = read(
        book(
            A1=[["Time (UTC)", "lat", "lon", "Speed"], ["2025-06-16 14:00", 34, -118, 10]],
            B2=[["Speed (km/h)", "lon", "lat", "Time"], [16.09, -118, 34, "2025-06-16 07:00"]],
            Notes=[["Call the yard"]],
        )
    )
    assert log.rows.select("equipment_id", "speed_mph").rows() == [("A1", 10), ("B2", 10)]
    assert utc(log) == ["16 14:00"] * 2
    assert "sheet 'Notes' was not read" in log.warnings[0]


def test_traccar_gives_knots_and_names_the_device_above_its_table(read):
    header = ["Valid", "Time", "Latitude", "Longitude", "Altitude", "Speed", "Attributes"]
    rows = [["Device:", "L-14"], header, [True, AT, 34, -118, "0 m", "10.0 kn", "ignition=true"]]
    export = "id,deviceId,protocol,serverTime,fixTime,valid,latitude,longitude,speed,batteryLevel\n"
    export += f"1,L-14,osmand,2025-06-17 01:00,{AT},true,34,-118,10,80\n"
    for content in (book(Sheet1=rows), export):
        found = read(content).rows.select("equipment_id", "speed_mph", "soc_pct")
        assert found.rows() == [("L-14", 11.51, None)]


def test_one_file_may_title_a_table_for_each_machine(read):
    text = "".join(f"Vehicle: {name}\ntime,lat,lon\n{AT},34,-118\n" for name in "AB")
    rows = read(text).rows
    assert rows.filter(rows["reason"].is_null())["equipment_id"].to_list() == ["A", "B"]


@pytest.mark.parametrize(("encoding", "name"), [("cp1250", "Ładowarka"), ("shift_jis", "重機表")])
def test_another_code_page(read, workspace, encoding, name):
    configure(workspace, f'[logs]\nencoding = "{encoding}"')
    for saved_as in (encoding, "utf-8", "utf-16"):
        text = f"id,time,lat,lon\n{name},{AT},34,-118\n"
        assert read(text.encode(saved_as)).rows["equipment_id"][0] == name


def test_a_wrong_encoding_is_named(read, workspace):
    configure(workspace, '[logs]\nencoding = "shift_jis"')
    with pytest.raises(Unreadable, match=r"logs\.encoding is wrong"):
        read(f"id,time,lat,lon\nCafé,{AT},34,-118\n".encode("cp1252"))
    with pytest.raises(InputError, match="not a known encoding"):
        configure(workspace, '[logs]\nencoding = "klingon"')


def test_short_trips_with_short_stops_are_trips(read):
    rows = (f"A,34,-118,2025-06-16 07:{n}0,2025-06-16 07:{n}2,0:08:00\n" for n in range(5))
    log = read("id,lat,lon,Start,End,Stop duration\n" + "".join(rows))
    assert (utc(log, "stop_at")[0], log.warnings) == ("16 14:02", [])


def test_sheets_of_pings_and_of_trips_both_count_but_a_summary_does_not(read):
    trip = [["id", "Start", "End", "lat", "lon"], ["B", AT, "2025-06-16 09:00", 34, -118]]
    log = read(
        book(Pings=[["id", "time", "lat", "lon"], ["A", AT, 34, -118]], Trips=trip, Summary=trip)
    )
    assert log.rows.select("equipment_id", "reason").rows() == [("A", None), ("B", None)]
    assert log.warnings == ["sheet 'Summary' was not read: it is a summary"]
