import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from PySAM import Utilityrate5, UtilityRateTools

from assets.base.settings.tariff import Rate
from assets.tariffs.bill import Draw, monthly_bills
from assets.tariffs.read import read_tariff
from assets.tariffs.urdb import read_urdb
from tests.support.rates import made_up_rate, write_rate

QUARTER = timedelta(minutes=15)
PACIFIC = ZoneInfo("America/Los_Angeles")


def seeded_year_kw():
    random = np.random.default_rng(22)
    season = np.repeat(random.uniform(0.05, 1, 73), 5 * 96)
    return season * random.gamma(0.8, 90, 365 * 96)


def pysam_monthly_usd(rate, load_kw):
    model = Utilityrate5.new()
    model.ElectricityRates.assign(UtilityRateTools.URDBv8_to_ElectricityRates(rate))
    model.ElectricityRates.rate_escalation = [0]
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": [0] * len(load_kw), "degradation": [0]})
    model.Load.load = load_kw.tolist()
    model.execute()
    return list(model.Outputs.year1_monthly_utility_bill_w_sys)


def assert_agrees_with_pysam(path):
    load_kw = seeded_year_kw()
    # PySAM's year begins on a Monday, as 2018 did, and its clocks never change.
    starts = [datetime(2018, 1, 1, tzinfo=UTC) + n * QUARTER for n in range(len(load_kw))]
    draws = [Draw(at, at + QUARTER, kw) for at, kw in zip(starts, load_kw.tolist(), strict=True)]
    ours = [bill.total_usd for bill in monthly_bills(read_urdb(path), draws, UTC)]
    theirs = pysam_monthly_usd(json.loads(path.read_text())["items"][0], load_kw)
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.shared
@pytest.mark.parametrize("name", ["pge_bev2s", "sce_tou8d", "sce_tou_ev9"])
def test_each_month_of_a_real_rate_agrees_with_pysam(shared, name):
    assert_agrees_with_pysam(shared / "data" / "tariffs" / f"urdb_{name}.json")


@pytest.mark.parametrize(
    ("limit", "more"),
    [
        ({}, {}),
        ({"max": 600, "unit": "kWh daily"}, {"mincharge": 9000, "minchargeunits": "$/month"}),
        ({"max": 30, "unit": "kWh/kW"}, {"fixedchargeunits": "$/year"}),
    ],
)
def test_tiers_and_minimums_agree_with_pysam(tmp_path, limit, more):
    rate = made_up_rate() | more
    for first, last in rate["energyratestructure"]:
        first |= limit
        last["unit"] = first["unit"]
    assert_agrees_with_pysam(write_rate(tmp_path, rate))


def test_a_rate_by_the_hour_follows_the_local_clock(tmp_path):
    rate = Rate(
        usd_per_kwh={"16:00": 0.4, "21:00": 0.2},
        weekend_usd_per_kwh={"0:00": 0.1},
        demand_usd_per_kw=10,
        fixed_usd_per_month=50,
    )
    thursday = datetime(2024, 10, 31, 20, tzinfo=PACIFIC)
    sunday = datetime(2024, 11, 3, tzinfo=PACIFIC)
    draws = [
        Draw(thursday, thursday + timedelta(hours=5), 100),
        # A third of a quarter hour adds a third of its power to the peak.
        Draw(thursday, thursday + timedelta(minutes=5), 60),
        # The clocks go back, so this lasts four hours.
        Draw(sunday, sunday.replace(hour=3), 10),
    ]
    october, november = monthly_bills(read_tariff(tmp_path, rate), draws, PACIFIC)
    assert (october.month, november.month) == (date(2024, 10, 1), date(2024, 11, 1))
    assert october.peak_kw == pytest.approx(120)
    assert october.total_usd == pytest.approx(105 * 0.4 + 300 * 0.2 + 1200 + 50)
    assert november.total_usd == pytest.approx(100 * 0.2 + 40 * 0.1 + 1000 + 50)
