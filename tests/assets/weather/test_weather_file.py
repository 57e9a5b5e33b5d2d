"""Reading weather.csv."""

from datetime import UTC, datetime

import pytest
from pytest import approx

from assets.weather.file import read_weather
from tests.support.workspaces import FAR_REGION, REGION, configure

SIX = datetime(2025, 3, 4, 14, tzinfo=UTC)


def read(workspace, text):
    settings = configure(workspace, region=REGION + FAR_REGION)
    path = workspace.root / "weather.csv"
    path.write_text(text, encoding="utf-8")
    hours, faults = read_weather(path, settings, "los_angeles")
    return hours.select("hour_at", "temperature_c", "snowfall_cm").rows(), faults


@pytest.mark.parametrize(
    "text",
    [
        "time,temperature_c,snowfall_cm\n2025-03-04 06:00,-5,2.54",
        "Time (UTC),Temp (°F),Snow (in)\n2025-03-04 14:00,23,1.000",
        "Station log\n\nDate;Time;Temperature;Snowfall\n;;°C;mm\n2025-03-04;06:00;\u22125,0;25,4",
        'timestamp,temperature,snowfall\n2025-03-04T14:00:00Z,23°F,"1"""',
        "time,temperature_2m (°C),snowfall (cm)\n2025-03-04T06:00-08:00,-5.0E+00 C,2.540",
        "region,time,temp_c,snow_cm\nLos Angeles,2025-03-04 06:00,-5,2.54\n,2025-03-04 06:00,9,9\n"
        "desert,2025-03-04 06:00,30,0",
    ],
)
def test_forms(workspace, text):
    assert read(workspace, text) == ([(SIX, approx(-5), approx(2.54))], [])


def test_a_row_a_day_covers_its_hours_though_the_clocks_change(workspace):
    rows, faults = read(
        workspace, "date,tmin_f,tmax_f,snow_in\n2025-03-08,14,32,T\n2025-03-09,5,23,5"
    )
    assert not faults and len(rows) == 24 + 23
    assert [rows[n][1] for n in (0, 23, 24)] == approx([-5, -5, -10])
    assert sum(cm for *_, cm in rows[24:35]) == sum(cm for *_, cm in rows) == approx(12.7)


def test_rows_of_other_lengths_keep_their_snow(workspace):
    for clocks, count in ((("00:00", "06:00"), 12), (("06:00", "06:30"), 1)):
        lines = "".join(f"\n2025-03-04 {clock},3" for clock in clocks)
        rows, _ = read(workspace, f"time,snowfall_cm{lines}")
        assert (len(rows), sum(cm for *_, cm in rows)) == (count, approx(6))


def test_the_repeated_hour_counts_twice(workspace):
    lines = "".join(f"\n2025-11-02 0{hour}:00,{cm}" for cm, hour in enumerate((0, 1, 1, 2)))
    rows, _ = read(workspace, f"time,snowfall_cm{lines}")
    assert [(at.hour, cm) for at, _, cm in rows] == [(7, 0), (8, 1), (9, 2), (10, 3)]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("soon,1,1,", "line 3: 'soon' is not a time"),
        ("2025-03-04 07:00,-9999,,", "line 3: temperature_c is '-9999'"),
        ("2025-03-04 07:00,,-1,", "line 3: snowfall_cm is '-1'"),
        ("2025-03-04 07:00,1,1,Trukee", "line 3: no region is named 'Trukee'"),
    ],
)
def test_what_is_wrong_is_named_and_the_rest_is_used(workspace, line, said):
    text = f"time,temperature_c,snowfall_cm,region\n2025-03-04 06:00,-5,2,\n{line}"
    rows, (fault,) = read(workspace, text)
    assert rows == [(SIX, -5, 2)] and said in fault


def test_no_unit_is_assumed_silently_and_depth_is_not_snowfall(workspace):
    rows, faults = read(workspace, "time,temperature,snow_depth_cm\n2025-03-04 06:00,20,80")
    assert rows == [(SIX, 20, None)]
    assert "taken as Celsius" in faults[0] and "no snow is known" in faults[1]
