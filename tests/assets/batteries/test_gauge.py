"""Readings that lie. The machine has 100 kWh, takes 75 kW and works from 07:00 to 13:00."""

from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from assets.batteries.gauge import Source, believed
from assets.batteries.ledger import TRUCK, Flow, Reading
from assets.batteries.readings import learned_limit_pct
from assets.batteries.timeline import Timeline
from assets.machines.electric import Electric
from assets.machines.machine import Bout
from tests.support.loaders import daily, pings, plan, prepare

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SHIFTS = daily(7, 6, range(5))
TIMELINE = Timeline(
    [Bout(EPOCH + timedelta(hours=a), EPOCH + timedelta(hours=b), 6, None) for a, b in SHIFTS], []
)
NIGHTS = [Source(24 * day + 18, 24 * day + 31, 75) for day in range(-1, 2)]
CUTOFF_H = 66


def live(at_h, top=100):
    """Work takes 10 an hour, and it is filled between 22:00 and 23:00."""
    day_h = (at_h - 7) % 24
    return top - 10 * min(day_h, 6) + 60 * min(max(day_h - 15, 0), 1)


def sent(level, until_h=CUTOFF_H):
    times_h = (step / 2 for step in range(int(2 * until_h) + 1))
    return [Reading(at_h, level(at_h)) for at_h in times_h if level(at_h) is not None]


def judged(level, sources=NIGHTS, until_h=CUTOFF_H):
    electric = Electric(100, 75, None, "", 1)
    return believed(sent(level, until_h), TIMELINE, electric, 14, sources)


def takes_turns(value, from_h):
    return lambda h: value if h >= from_h and h % 1 == 0 else live(h)


def asleep_as(value):
    return lambda h: live(h) if 7 <= h % 24 <= 13 else value


LIES = {
    "the morning's value comes back": lambda h: 95 if h >= 62 else live(h),
    "it comes back after a silence": lambda h: None if 61 < h < 65 else 95 if h >= 65 else live(h),
    "it comes back only a little higher": lambda h: 50 if h >= 62 else live(h),
    "it comes back once": lambda h: 95 if h == 63 else live(h),
    "it comes back during work": lambda h: 95 if h >= 60.5 else live(h),
    "it comes back every day": lambda h: 95 if 14 <= h % 24 < 22 else live(h),
    "the morning is sent again": lambda h: live(h - 7) if h >= 62 else live(h),
    "it takes turns at rest": takes_turns(95, 62),
    "it takes turns at work": takes_turns(95, 57),
    "a low one takes turns at rest": takes_turns(12, 62),
    "a low one takes turns at work": takes_turns(25, 56),
    "it sleeps as full": lambda h: 100 if h > 61 else live(h),
    "a last zero": lambda h: 0 if h == CUTOFF_H else live(h),
}


@pytest.mark.parametrize("sources", [NIGHTS, []], ids=["trucks", "chargers unknown"])
@pytest.mark.parametrize("lie", LIES)
def test_a_stale_value_is_not_believed(lie, sources):
    found = judged(LIES[lie], sources)
    today = [reading for reading in found.readings if reading.at_h > 55]
    assert today[-1].at_h >= 60
    assert [reading.kwh for reading in today] == [live(reading.at_h) for reading in today]
    assert any(reading.at_h > 55 for reading in found.wild)


TRUTHS = {
    "sound": live,
    "asleep": asleep_as(None),
    "read at each end of the shift": lambda h: live(h) if h % 24 in (7, 13) else None,
    "a gauge that wakes after the charge": lambda h: 40 if 22 <= h % 24 < 24 else live(h),
    "recovering at rest": lambda h: live(h) + 3 * (14 <= h % 24 < 22),
    "a battery swapped at work": lambda h: live(h) + 25 * (h >= 58),
    "run flat": lambda h: max(live(h) - 15 * max(min(h, 61) - 55, 0), 0),
}


@pytest.mark.parametrize("sources", [NIGHTS, []], ids=["trucks", "chargers unknown"])
@pytest.mark.parametrize("truth", TRUTHS)
def test_true_readings_are_all_believed(truth, sources):
    assert judged(TRUTHS[truth], sources) == (sent(TRUTHS[truth]), False, [], 0)


@pytest.mark.parametrize("used", [1, 1.5])
def test_a_machine_that_sleeps_as_zero_is_not_flat(used):
    found = judged(lambda h: asleep_as(0)(h) and 100 - used * (100 - live(h)))
    assert (found.readings[-1], found.wild) == ((61, 100 - 60 * used), [])
    assert all(reading.kwh for reading in found.readings)


def test_a_rise_needs_a_source_that_is_fast_enough_or_must_be_gradual():
    def jump(at_h):
        return 95 if at_h >= 63 else live(at_h)

    assert judged(jump, [*NIGHTS, Source(61, 66, 11)]).readings[-1].kwh == 40
    assert judged(jump, [*NIGHTS, Source(61, 66, 50)]).readings[-1].kwh == 95
    found = judged(lambda h: live(h) + 20 * min(max(h - 62, 0), 3))
    assert (found.readings[-1].kwh, found.unsourced_kwh) == (100, 60)


def test_a_low_value_that_comes_back_after_a_charge_is_not_believed():
    found = judged(lambda h: 40 if h >= 52 else live(h), until_h=54)
    assert (found.readings[-1].kwh, len(found.wild)) == (100, 5)


def trucks(kwh):
    return [Flow(TRUCK, 24 * day + 22, 24 * day + 23, kwh) for day in range(4)]


@pytest.mark.parametrize(
    ("level", "offers", "expected"),
    [
        (lambda h: live(h, 80), [], 80),
        (lambda h: live(h, 90), trucks(70), 90),
        (lambda h: live(h, 80) if h % 24 in (7, 13) else None, [], 80),
        (lambda h: live(h, 80 + h // 24 % 2) if h > 24 else live(h), [], 80),
        (lambda h: live(h, 80) if h < 46 else None, [], None),
        (lambda h: live(h, 80) if h < 66 else None, [], 80),
        (live, [], None),
        (lambda h: live(h, 80), trucks(60), None),
        (lambda h: live(h, 70 + 5 * ((h + 2) // 24)), [], None),
        (lambda h: live(h, 80 if h < 94 else 100), [], None),
        (lambda h: live(h, 80) if 7 <= h % 24 <= 13 else 20 + (h - 13) % 24 * 60 / 18, [], None),
    ],
    ids=[
        *("80", "offered more", "trips", "lowered", "one charge", "two charges", "full"),
        *("all that was offered", "uneven", "raised", "still rising when work begins"),
    ],
)
def test_a_limit_is_learned_only_where_the_machine_stopped(level, offers, expected):
    learned = learned_limit_pct(sent(level, 114), [offers], 100)
    assert learned == (expected and approx(expected, abs=1))


def test_a_limit_bounds_the_charge_and_the_ledger(workspace):
    shifts = daily(7, 5, range(7))

    def gauge(at_h):
        return round(80 - 10 * min((at_h - 7) % 24, 5) + 50 * ((at_h - 7) % 24 > 15))

    def turns(at_h):
        return 75 if at_h > 80 and at_h % 0.5 else gauge(at_h)

    prepare(
        workspace,
        pings("learned", shifts, soc=gauge),
        pings("listed", shifts),
        pings("told", shifts, soc=gauge),
        pings("turns", shifts, soc=turns),
    )
    workspace.equipment_file.write_text(
        "id,battery_kwh,charge_limit_pct\nlearned,140,\nlisted,140,90\ntold,140,100\nturns,140,"
    )
    rows = plan(workspace, 3)
    facts = ("charge_limit_pct", "limit_source", "charge_kwh", "energy_kwh")
    assert {name: [row[fact] for fact in facts] for name, row in rows.items()} == {
        "learned": [80, "readings", approx(42), approx(70)],
        "listed": [90, "equipment.csv", approx(26), approx(100, abs=0.11)],
        "told": [100, "equipment.csv", approx(42), approx(98)],
        "turns": [80, "readings", approx(42), approx(70)],
    }
    assert "It stops charging at 80%" in rows["learned"]["need_detail"]
    assert {name for name, row in rows.items() if row["doubt"]} == {"turns"}
