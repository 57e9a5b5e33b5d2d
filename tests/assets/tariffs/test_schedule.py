import math
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import pytest

from assets.base.settings.tariff import Rate
from assets.tariffs.bill import Draw, monthly_bills
from assets.tariffs.meter import Meter
from assets.tariffs.read import read_tariff
from assets.tariffs.schedule import Load, Stay, schedules
from assets.tariffs.urdb import read_urdb
from tests.support.rates import made_up_rate, write_rate

ZONE = ZoneInfo("America/Los_Angeles")
EVENING = datetime(2024, 10, 15, 18, tzinfo=ZONE).astimezone(UTC)
MINUTE = timedelta(minutes=1)
PRICES = {"09:00": 0.1, "14:00": 0.2, "16:00": 0.4, "21:00": 0.2}


def at(hours, start=EVENING):
    return start + timedelta(hours=hours)


def hourly(**more):
    return read_tariff(Path(), Rate(usd_per_kwh=PRICES, **more))


def planned(meter, *loads):
    return schedules(loads, {"yard": meter})[0].flows


def stay(from_h, to_h, kw, **more):
    return Stay("yard", at(from_h), at(to_h), kw, **more)


def plugged_in_on_return(loads, site_kw):
    """Minute by minute, first come first served, without the linear program."""
    left = {n: load.kwh for n, load in enumerate(loads)}
    order = sorted(left, key=lambda n: loads[n].stays[0].start_at)
    now = loads[order[0]].stays[0].start_at
    draws = []
    while now < max(load.stays[0].end_at for load in loads):
        free_kw = site_kw
        for n in order:
            (own,) = loads[n].stays
            if own.start_at <= now < own.end_at and (kw := min(own.kw, free_kw, 60 * left[n])) > 0:
                draws.append(Draw(now, now + MINUTE, kw))
                left[n] -= kw / 60
                free_kw -= kw
        now += MINUTE
    return draws, sum(left.values())


@pytest.mark.parametrize("seed", range(40))
def test_any_night_keeps_its_limits_and_costs_no_more_than_plugging_in_on_return(tmp_path, seed):
    random = Random(seed)
    tariff = random.choice(
        [hourly(), hourly(demand_usd_per_kw=20), read_urdb(write_rate(tmp_path, made_up_rate()))]
    )
    # An ordinary night, the end of a month, and the nights on which the clocks change.
    month, day = random.choice([(7, 10), (10, 31), (11, 2), (3, 9)])
    start = datetime(2024, month, day, 18, 10, tzinfo=ZONE).astimezone(UTC)
    site_kw = random.choice([40, 120, 400, None])
    earlier = [Draw(at(-30, start), at(-random.choice([0, 26]), start), random.uniform(0, 150))]
    loads = []
    for _ in range(random.randint(1, 6)):
        from_at = start + random.randrange(14 * 60) * MINUTE
        until_at = random.choice([at(24, start), from_at + random.randrange(1, 600) * MINUTE])
        own = Stay("yard", from_at, until_at, random.choice([19.2, 50, 150, 350]))
        loads.append(Load(random.uniform(0, 400), [own]))

    flows = planned(Meter(tariff, ZONE, site_kw, earlier), *loads)

    everyone = [flow for own in flows for flow in own]
    for instant in {flow.start_at for flow in everyone}:
        kw = sum(flow.kw for flow in everyone if flow.start_at <= instant < flow.end_at)
        assert kw <= (site_kw or math.inf) + 1e-5
    short_kwh = 0
    for load, own in zip(loads, flows, strict=True):
        (limits,) = load.stays
        assert all(limits.start_at <= f.start_at < f.end_at <= limits.end_at for f in own)
        assert all(0 < flow.kw <= limits.kw + 1e-5 for flow in own)
        assert sum(flow.kwh for flow in own) <= load.kwh + 1e-4
        short_kwh += load.kwh - sum(flow.kwh for flow in own)
    plain, plain_short_kwh = plugged_in_on_return(loads, site_kw or math.inf)
    assert short_kwh <= plain_short_kwh + 1e-4

    def bills_usd(draws):
        # Both pay the same months' fixed charges.
        whole = [*earlier, Draw(start, at(24, start), 0), *draws]
        return sum(bill.total_usd for bill in monthly_bills(tariff, whole, ZONE))

    if short_kwh > plain_short_kwh - 1e-4:
        assert bills_usd(Draw(*flow[1:4]) for flow in everyone) <= bills_usd(plain) + 1e-3


def test_trucks_take_turns_in_the_cheapest_hours():
    trucks = [Load(300, [stay(2, 24, 100)]), Load(300, [stay(2, 24, 100)])]
    first, second = planned(Meter(hourly(), ZONE, 100), *trucks)
    assert [flow[1:] for flow in first] == [(at(3), at(4), 100, 0.2), (at(15), at(17), 100, 0.1)]
    assert [flow[1:] for flow in second] == [(at(17), at(20), 100, 0.1)]


def test_a_peak_that_the_month_has_paid_for_is_used_and_a_new_one_is_kept_low():
    tariff = hourly(demand_usd_per_kw=20)
    truck = Load(400, [stay(4, 24, 300)])
    (flows,) = planned(Meter(tariff, ZONE), truck)
    assert {flow.kw for flow in flows} == {20}
    (flows,) = planned(Meter(tariff, ZONE, drawn=[Draw(at(-50), at(-49), 100)]), truck)
    assert [flow[1:] for flow in flows] == [(at(15), at(19), 100, 0.1)]
    (flows,) = planned(Meter(tariff, ZONE, drawn=[Draw(at(-500), at(-499), 100)]), truck)
    assert {flow.kw for flow in flows} == {20}


def test_a_truck_that_is_back_just_before_a_quarter_hour_ends_draws_no_burst():
    (flows,) = planned(Meter(hourly(demand_usd_per_kw=20), ZONE), Load(402, [stay(3.9, 24, 300)]))
    assert {flow.kw for flow in flows} == {20}


def test_what_last_night_still_draws_is_taken_from_the_limit():
    meter = Meter(hourly(), ZONE, 100, [Draw(at(-1), at(0.4), 70)])
    (flows,) = planned(meter, Load(500, [stay(0, 1, 200)]))
    assert [flow[1:4] for flow in flows] == [(at(0), at(0.4), 30), (at(0.4), at(1), 100)]


def test_short_power_goes_by_rank():
    loads = [Load(100, [stay(0, 2, 100)]), Load(100, [stay(0, 2, 100, rank=1)])]
    flows = planned(Meter(hourly(demand_usd_per_kw=50), ZONE, 60), *loads)
    assert [sum(flow.kwh for flow in own) for own in flows] == pytest.approx([20, 100])
