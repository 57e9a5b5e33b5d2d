"""Weighing signals. As a rule, the machine works from 07:00 to 13:00 on three days."""

import math
from datetime import date, datetime, timedelta
from random import Random

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.activity import build
from assets.activity.build import build_activity
from assets.activity.spells import Spells
from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.clients.build import build_clients
from tests.support.log_forms import ZONE
from tests.support.workspaces import NIGHT, by_id, configure, empty, load, sort_machines

TONIGHT = Night("los_angeles", date(2024, 3, 6))
LAT = 34.0
LON = -118.2
COLUMNS = ("north_m", "east_m", "ignition", "speed", "engine_hours", "soc")


def at_work(hours):
    return 7 <= hours % 24 < 13


def meter(hours):
    return 900 + 6 * (hours // 24) + min(6, max(0, hours % 24 - 7))


def circling(hours, radius_m=300, mph=2):
    angle = (meter(hours) - 900) * mph * 1609 / radius_m
    return {"north_m": radius_m * math.sin(angle), "east_m": radius_m * (1 - math.cos(angle))}


def times(work_s=600, rest_s=3600):
    """Hours since the first midnight, up to the cut-off."""
    steps = range(0, 66 * 3600, math.gcd(work_s, rest_s))
    return [s / 3600 for s in steps if s % (work_s if at_work(s / 3600) else rest_s) == 0]


def on(hours):
    return {"ignition": int(at_work(hours))}


def log_lines(name, hours, signals, noise_m=3):
    random = Random(1)
    for hour in hours:
        given = signals(hour)
        north_m, east_m, *rest = (given.get(column) for column in COLUMNS)
        lat = LAT + ((north_m or 0) + random.gauss(0, noise_m)) / 111_200
        lon = LON + ((east_m or 0) + random.gauss(0, noise_m)) / 92_200
        when = datetime(2024, 3, 4) + timedelta(seconds=round(hour * 3600))
        yield ",".join("" if c is None else str(c) for c in (f'"{name}"', when, lat, lon, *rest))


def load_lines(workspace, lines):
    header = "id,time,lat,lon,ignition,speed,engine_hours,soc"
    assert load(workspace, "log.csv", "\n".join([header, *lines, ""])).error is None


def plan(workspace, hours, signals):
    load_lines(workspace, log_lines("A", hours, signals))
    return verdict(workspace)


def verdicts(workspace, night=TONIGHT):
    """By machine: its client or reason, and the causes of the doubts about its logs."""
    settings = load_settings(workspace)
    found = build_clients(workspace, settings, night, build_activity(workspace, settings, night))
    rows = by_id(found.candidates, "client_id") | by_id(found.set_aside, "equipment_id")
    causes = found.doubts.filter(~pl.col("cause").is_in(["guessed_battery", "demand_below_use"]))
    owner = pl.col("equipment_id")
    return {
        name: (row, set(causes.filter(owner.is_null() | (owner == name))["cause"]))
        for name, row in rows.items()
    }


def verdict(workspace, night=TONIGHT):
    (only,) = verdicts(workspace, night).values()
    return only


def planned_together(tmp_path_factory, logs):
    workspace = empty(tmp_path_factory.mktemp("fleet"))
    load_lines(workspace, (line for name, log in logs.items() for line in log_lines(name, *log)))
    return verdicts(workspace)


def window(client):
    return [client[f"window_{end}_at"].astimezone(ZONE) for end in ("start", "end")]


def jump(hours, *at_h, north_m=1500):
    return {"north_m": north_m} if any(abs(hours % 24 - h) < 1e-6 for h in at_h) else {}


def wander(hours):
    return {"north_m": 150 * math.sin(hours * 1.3), "east_m": 120 * math.cos(hours * 1.9)}


def charging(hours, from_h=21, until_h=24, awake=(21, 24)):
    """Work takes it from 100% to 40%, and it is awake in those hours of the day to be filled."""
    day_h = (hours - 7) % 24 + 7
    filled = min(max((day_h - from_h) / (until_h - from_h), 0), 1)
    return {
        "ignition": int(at_work(hours) or awake[0] <= day_h < awake[1]),
        "soc": round(100 - 10 * min(day_h - 7, 6) + 60 * filled),
    }


# Each gives the times of the pings, their signals, the evidence believed, and the doubts raised.
SIX_HOURS = {
    "slow, pinging often": (times(10), circling, "position", ()),
    "creeping": (times(60), lambda h: circling(h, 900, 0.4), "position", ()),
    "to and fro": (
        times(10),
        lambda h: {"north_m": 110 * abs(meter(h) * 30 % 2 - 1)},
        "position",
        (),
    ),
    "a tracker that never slows": (times(60, 60), circling, "position", ()),
    "a ping an hour": (times(3600), lambda h: circling(h, 900), "position", ()),
    "a shuttle": (times(900), lambda h: {"north_m": 900 * (meter(h) * 4 % 2)}, "position", ()),
    "jumps at night": (times(), lambda h: circling(h) | jump(h, 1, 2, 3), "position", ()),
    "a far jump that lasts": (
        times(),
        lambda h: circling(h) | jump(h, 23, 0, 1, 2, 3, north_m=6000) if h > 20 else circling(h),
        "position",
        (),
    ),
    "a stale speed": (times(), lambda h: circling(h) | {"speed": 5}, "position", ()),
    "speed alone": (times(), lambda h: {"speed": at_work(h) * (3 + h * 6 % 3)}, "speed", ()),
    "a meter alone": (times(), lambda h: {"engine_hours": meter(h)}, "hour meter", ()),
    "a meter in tenths": (
        times(60),
        lambda h: {"engine_hours": math.floor(meter(h) * 10 + 1e-6) / 10},
        "hour meter",
        (),
    ),
    "a meter refreshed at 16:00": (
        times(),
        lambda h: on(h) | {"engine_hours": meter((h - 16) // 24 * 24 + 16)},
        "hour meter",
        (),
    ),
    "a meter that sleeps as zero": (
        times(),
        lambda h: {"engine_hours": meter(h) * (7 <= h % 24 <= 13)},
        "hour meter",
        (),
    ),
    "a wild reading": (
        times(),
        lambda h: {"engine_hours": 65535 if h % 24 == 9 else meter(h)},
        "hour meter",
        (),
    ),
    "a meter that was replaced": (
        times(),
        lambda h: on(h) | {"engine_hours": meter(h) - 800 * (h > 58)},
        "hour meter",
        ("faulty_meter",),
    ),
    "a meter that stalled": (
        times(),
        lambda h: circling(h) | {"engine_hours": meter(min(h, 48))},
        "position",
        ("stalled_meter",),
    ),
    "a dead meter": (
        times(),
        lambda h: on(h) | {"engine_hours": 900},
        "engine state",
        ("stalled_meter",),
    ),
    "a key left on": (
        times(),
        lambda h: {"ignition": int(7 <= h % 24 < 18), "engine_hours": meter(h)},
        "hour meter",
        ("meter_and_ignition",),
    ),
    "stuck on, with a meter": (
        times(),
        lambda h: {"ignition": 1, "engine_hours": meter(h)},
        "hour meter",
        ("stuck_ignition",),
    ),
    "stuck on": (times(), lambda h: circling(h) | {"ignition": 1}, "position", ("stuck_ignition",)),
    "never wired": (
        times(),
        lambda h: circling(h) | {"ignition": 0},
        "position",
        ("ignition_off",),
    ),
    "a wire that broke": (
        times(),
        lambda h: circling(h) | {"ignition": int(at_work(h) and h < 24)},
        "position",
        ("ignition_off",),
    ),
    "silent when off": (
        [h for h in times(30) if at_work(h)],
        lambda h: {"ignition": 1},
        "engine state",
        (),
    ),
    "only changes": (
        [24 * day + h for day in range(3) for h in (7, 8, 12, 13)],
        on,
        "engine state",
        (),
    ),
    "awake while it charges": (times(600, 1800), charging, "engine state", ()),
    "charging, pinging often": (times(60, 60), charging, "engine state", ()),
    "charging straight after work, and still at the cut-off": (
        times(600, 600),
        lambda h: charging(h, 13, 20, (13, 20)) | circling(h),
        "engine state",
        (),
    ),
    "awake before and after its charge": (
        times(600, 600),
        lambda h: charging(h, awake=(19, 29)),
        "engine state",
        (),
    ),
    "a fast charge between two pings": (
        times(600, 1800),
        lambda h: charging(h, 15, 15.5, (15, 15.5)),
        "engine state",
        (),
    ),
    "a meter that runs while it charges": (
        times(600, 600),
        lambda h: (
            charging(h, 14, 17, (14, 17))
            | {"engine_hours": meter(h) + 3 * (h // 24) + min(max(h % 24 - 14, 0), 3)}
        ),
        "hour meter",
        (),
    ),
    "work on one spot while a stale charge takes turns": (
        times(),
        lambda h: on(h) | {"soc": 95 if round(h * 6) % 2 else charging(h)["soc"]},
        "engine state",
        (),
    ),
    "a charge that rises on the way down a hill": (
        times(60),
        lambda h: on(h) | circling(h) | {"soc": round(40 + 3 * (meter(h) - 900))},
        "engine state",
        (),
    ),
    "brief starts at night": (
        sorted([*times(), *(24 * day + h for day in (0, 1) for h in (5.1, 5.14, 21.1, 21.14))]),
        lambda h: {"ignition": int(at_work(h) or round(h % 24, 2) in (5.1, 21.1))},
        "engine state",
        (),
    ),
}


@pytest.fixture(scope="module")
def working(tmp_path_factory):
    return planned_together(tmp_path_factory, {name: log[:2] for name, log in SIX_HOURS.items()})


@pytest.mark.parametrize("name", SIX_HOURS)
def test_a_six_hour_shift_is_found(working, name):
    evidence, causes = SIX_HOURS[name][2:]
    client, doubts = working[name]
    assert client["work_h"] == pytest.approx(6, abs=0.25)
    opens_at, closes_at = window(client)
    assert opens_at == datetime(2024, 3, 6, 18, tzinfo=ZONE)
    assert abs(closes_at - datetime(2024, 3, 7, 6, 30, tzinfo=ZONE)) <= timedelta(minutes=10)
    assert client["window_end_source"] == "its usual start"
    assert (client["work_source"], doubts) == (evidence, set(causes))


IDLE = {
    "drift with the engine off": (times(1800, 1800), lambda h: wander(h) | {"ignition": 0}, 3),
    "drift for days": (times(600, 600), wander, 3),
    "drift with a flat meter": (times(), lambda h: wander(h) | {"engine_hours": 900}, 3),
    "poor reception": (times(30, 30), lambda h: {}, 22),
    "a blip of speed": (times(), lambda h: {"speed": 9 * (h == 58)}, 3),
    "a stale speed": (times(), lambda h: {"speed": 7}, 3),
    "a long jump": (times(60, 60), lambda h: {"north_m": 3000 * (58 <= h < 58.15)}, 3),
    "stuck on": (times(), lambda h: {"ignition": 1}, 3),
}


@pytest.fixture(scope="module")
def parked(tmp_path_factory):
    return planned_together(tmp_path_factory, IDLE)


@pytest.mark.parametrize("name", IDLE)
def test_a_parked_machine_is_idle(parked, name):
    assert parked[name][0].get("reason") == "idle"


def test_a_meter_read_once_a_day_gives_hours_and_a_doubt(workspace):
    client, doubts = plan(workspace, [17, 41, 65], lambda h: {"engine_hours": meter(h)})
    assert (client["work_h"], doubts) == (pytest.approx(6), {"untimed_work"})


def test_work_on_one_spot_with_only_positions_is_doubted(workspace):
    machine, doubts = plan(workspace, times(30), lambda h: circling(h, 15))
    assert (machine["reason"], doubts) == ("idle", {"awake_tracker"})


def test_a_last_fix_that_jumps_does_not_move_the_site(workspace):
    client, doubts = plan(
        workspace, [*times(), 65.9, 65.93], lambda h: on(h) | jump(h, 17.93, north_m=2500)
    )
    assert (client["lat"], doubts) == (pytest.approx(LAT, abs=1e-4), {"last_fix"})


def test_a_site_that_rests_on_one_fix_is_doubted(workspace):
    client, doubts = plan(workspace, times(), lambda h: on(h) | {"north_m": 5000 * (h == 65)})
    assert (client["lat"], doubts) == (pytest.approx(LAT + 0.045, abs=1e-3), {"lone_fix"})


@pytest.mark.parametrize("offset_h", [0, 1 / 12])
def test_two_trackers_under_one_id_are_named(workspace, offset_h):
    rival = [h + offset_h + 1e-5 for h in times()]
    far = set(rival)
    hours = sorted(times() + rival)
    client, doubts = plan(workspace, hours, lambda h: on(h) | {"north_m": 20_000 * (h in far)})
    assert "two_trackers" in doubts
    assert client["work_h"] == pytest.approx(6, abs=0.25)


@pytest.mark.parametrize(("limit", "is_client"), [(25, False), (75, True)])
def test_road_vehicles_are_told_which_setting_to_raise(workspace, limit, is_client):
    configure(workspace, f"[logs]\nmax_self_drive_mph = {limit}")
    machine, doubts = plan(workspace, times(60), lambda h: circling(h, 9000, 45))
    assert doubts == (set() if is_client else {"too_fast"})
    assert is_client or "logs.max_self_drive_mph (25)" in machine["detail"]


def test_a_trip_sent_again_stands_and_idling_is_work(workspace):
    trip = (
        '[{{"device": {{"id": "b1"}}, "start": "2024-03-06T15:00:00Z", "stop": "2024-03-06T{}Z", '
        '"stopPoint": {{"x": -118.2, "y": {}}}, "idlingDuration": "{}"}}]'
    )
    load(workspace, "1.json", trip.format("23:00:00", 34.1, "00:00:00"))
    load(workspace, "2.json", trip.format("16:00:00", LAT, "02:30:00"))
    client, _ = verdict(workspace)
    assert (client["lat"], client["work_h"], client["work_source"]) == (LAT, 3.5, "trips")


def test_a_charge_that_is_listed_as_a_trip_is_no_work(workspace):
    load(
        workspace,
        "trips.csv",
        "id,start,end,lat,lon,Start SOC,End SOC\n"
        "A,2024-03-06 07:00,2024-03-06 13:00,34,-118.2,100,40\n"
        "A,2024-03-06 14:00,2024-03-06 17:00,34,-118.2,40,100\n",
    )
    assert verdict(workspace)[0]["work_h"] == 6


def test_the_logs_give_the_same_in_pieces(planted, monkeypatch):
    whole = sort_machines(planted)
    monkeypatch.setattr(build, "ROWS_AT_ONCE", 1500)
    assert sort_machines(planted, NIGHT) == whole


STRETCHES = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)


@given(STRETCHES, STRETCHES)
def test_spells_behave_as_sets_of_seconds(first, second):
    a, b = (Spells.of(*np.array(pairs, float).reshape(-1, 2).T) for pairs in (first, second))
    x, y = ({s for ends in pairs for s in range(*ends)} for pairs in (first, second))
    for spells, seconds in ((a | b, x | y), (a - b, x - y), (a & b, x & y)):
        assert set(np.flatnonzero(spells.holds(np.arange(32.0)))) == seconds
        assert spells.elapsed_s(np.array([15.0]))[0] == sum(s < 15 for s in seconds)


@pytest.mark.shared
@pytest.mark.parametrize(("columns", "within"), [(None, 0.05), (4, 0.25)])
@pytest.mark.parametrize(
    ("name", "day", "meter_h"),
    [
        ("LD_A5304997_20230331_20230401", date(2023, 3, 31), 7.4),
        ("LD_C7502643_20221114_20221115", date(2022, 11, 14), 1.45),
    ],
)
def test_real_machines_match_their_meters(shared, workspace, name, day, meter_h, columns, within):
    rows = pl.read_csv(shared / f"data/hour_meters/{name}.csv", separator=";", infer_schema=False)
    station = f"stations = [{{ lat = {rows[-1, 3]}, lon = {rows[-1, 2]} }}]"
    configure(workspace, region=f'[[regions]]\nname = "a"\ntimezone = "Europe/Belgrade"\n{station}')
    load(workspace, "log.csv", rows[:, :columns].write_csv(separator=";"))
    assert verdict(workspace, Night("a", day))[0]["work_h"] == pytest.approx(meter_h, rel=within)
