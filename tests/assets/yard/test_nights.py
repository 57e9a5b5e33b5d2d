"""The stations' power in one made-up night: its costs, its routes and its replans."""

from datetime import date
from random import Random

import polars as pl
import pytest

from assets.base.night import Night
from assets.base.stage import NightRun
from assets.batteries.tables import SHORT_TRUCKS
from assets.results.route_tables import COSTS, RECHARGES, ROUTES, STOPS
from assets.results.stage import check_costs
from assets.yard.tables import YARD_LOAD, YARD_NEEDS, YARDS
from tests.support.rates import warning
from tests.support.replans import SOLVER, Evening, assert_met, assert_passes_checks
from tests.support.workspaces import REGION, by_id, configure

NIGHT = Night("los_angeles", date(2024, 3, 12))
PRICES = '{ "09:00" = 0.1, "14:00" = 0.2, "16:00" = 0.5, "21:00" = 0.2 }'
TARIFF = f"[costs.tariff]\nusd_per_kwh = {PRICES}\n"
ONE_TRUCK = "[fleet]\nowned = { Medium = 1 }\n"


def region(keys):
    return REGION.replace("-118.25 }", f"-118.25, {keys} }}")


def evening_at(workspace, extra, keys="size = 0", **kwh):
    evening = Evening(workspace, configure(workspace, extra, region(keys), SOLVER), NIGHT)
    for n, name in enumerate(kwh, start=1):
        evening.add(name, 34.05 + 0.02 * n, kwh=kwh[name], max_power_kw=150)
    return evening


def planned(evening):
    tables = evening.plan()
    assert_passes_checks(NightRun(evening.workspace, evening.settings, evening.night), tables)
    return tables


def begin_short(evening, kwh):
    row = {"vehicle_id": "Medium-2", "vehicle_type": "Medium", "depot_id": "depot"}
    found = evening._found
    short = SHORT_TRUCKS.frame([row | {"short_kwh": kwh}])
    evening._found = lambda at: found(at) | {SHORT_TRUCKS: short}


def test_a_truck_refills_in_the_cheapest_hours_and_pays_for_its_losses(workspace):
    evening = evening_at(workspace, TARIFF + ONE_TRUCK + "[charging]\nefficiency = 0.9\n", A=90)
    tables = planned(evening)
    (row,) = tables[YARD_LOAD].to_dicts()
    assert (row["start_at"], row["end_at"], row["kw"]) == (evening.at(15), evening.at(15.5), 200)
    assert tables[COSTS]["energy_usd"].item() == pytest.approx(100 * 0.1)
    assert tables[YARDS]["at_once_usd"].item() == pytest.approx(100 * 0.5)
    assert warning(tables, "power_suffices") is None


def test_a_truck_that_is_back_late_can_refill_until_it_could_next_leave(workspace):
    def short_kwh(lead_min):
        evening = evening_at(workspace, f"{TARIFF}{ONE_TRUCK}[planning]\nlead_min = {lead_min}")
        evening.add("A", 34.07, kwh=100, window_h=(23, 24), max_power_kw=150)
        return planned(evening)[YARD_NEEDS]["short_kwh"].item()

    assert short_kwh(0) > 30
    assert short_kwh(30) == 0


def test_with_no_tariff_a_limit_changes_no_cost(workspace):
    free = planned(evening_at(workspace, ONE_TRUCK, A=90))
    limited = planned(evening_at(workspace, ONE_TRUCK, "site_kw = 2", A=90))
    assert free[YARD_LOAD].is_empty()
    assert limited[YARD_LOAD]["kw"].max() == pytest.approx(2)
    assert limited[COSTS].equals(free[COSTS])
    assert free[COSTS]["energy_usd"].item() == pytest.approx(9)


def test_a_refill_on_the_way_is_priced_at_its_hour_and_put_off_until_that_is_cheap(workspace):
    def refill(extra):
        evening = evening_at(workspace, extra + ONE_TRUCK, "recharge_kw = 200", A=140, B=140)
        tables = planned(evening)
        return evening, tables, tables[RECHARGES]["start_at"].item()

    evening, _, start_at = refill("")
    assert start_at < evening.at(3)
    evening, tables, start_at = refill(TARIFF)
    assert start_at >= evening.at(3)
    assert tables[COSTS]["energy_usd"].item() == pytest.approx(140 * 0.2 + 140 * 0.1)


@pytest.mark.parametrize("breaks", ["", "[planning]\nbreak_min = 30\nbreak_after_h = 3\n"])
def test_a_wait_at_the_station_for_a_cheaper_hour_is_paid_and_survives_replans(workspace, breaks):
    evening = evening_at(workspace, TARIFF + ONE_TRUCK + breaks, "recharge_kw = 200")
    evening.add("A", 34.07, kwh=140, window_h=(0, 2), max_power_kw=150)
    evening.add("B", 34.09, kwh=140, window_h=(2, 12), max_power_kw=150)
    (refill,) = planned(evening)[RECHARGES].to_dicts()
    assert refill["arrive_at"] < evening.at(2.2)
    assert refill["start_at"] == evening.at(3)
    total_usd = evening.tables[COSTS]["total_usd"].item()
    for hours in (2.02, 2.5, 3.1, 4):
        tables = evening.replan(evening.at(hours))
        assert tables[RECHARGES]["start_at"].item() == evening.at(3)
        assert tables[COSTS]["total_usd"].item() == pytest.approx(total_usd)


def test_routes_avoid_a_station_whose_power_is_dear(workspace):
    def station(tariff):
        stations = (
            f'recharge_kw = 200 }}, {{ name = "Near", lat = 34.08, lon = -118.25, {tariff}'
            "recharge_kw = 200"
        )
        return planned(evening_at(workspace, ONE_TRUCK, stations, A=140, B=140))[RECHARGES]

    assert station("")["depot_id"].item() == "Near"
    assert station('tariff.usd_per_kwh."0:00" = 0.6, ')["depot_id"].item() == "depot"


def test_a_truck_that_begins_short_keeps_its_id_and_gives_only_what_it_holds(workspace):
    fleet = "[fleet]\nowned = { Medium = 2 }\n"
    evening = evening_at(workspace, TARIFF + fleet, A=140, B=40)
    begin_short(evening, 100)
    tables = planned(evening)
    visits = {"A": "Medium-1", "B": "Medium-2"}
    assert dict(tables[STOPS].select("client_id", "vehicle_id").rows()) == visits
    assert tables[YARD_LOAD]["energy_kwh"].sum() == pytest.approx(100 + 180)
    evening.add("C", 34.1, kwh=10)
    replanned = evening.replan(evening.at(0.05))
    assert replanned[STOPS].height == 2


def test_a_short_truck_that_stays_at_home_is_filled_and_paid_for(workspace):
    evening = evening_at(workspace, TARIFF + "[fleet]\nowned = { Medium = 2 }\n", A=140)
    begin_short(evening, 100)
    tables = planned(evening)
    assert tables[ROUTES]["vehicle_id"].to_list() == ["Medium-1"]
    assert tables[COSTS]["energy_usd"].item() == pytest.approx(240 * 0.1)


@pytest.mark.parametrize("seed", range(6))
def test_replans_keep_what_was_drawn_and_still_reconcile(workspace, seed):
    random = Random(seed)
    extra = TARIFF + "demand_usd_per_kw = 5\n[fleet]\nowned = { Medium = 3 }\n"
    extra += "[charging]\nefficiency = 0.9\n[planning]\nsetup_min = 6\nmax_shift_h = 4\n"
    site_kw = random.choice([30, 150, 250])
    kwh = {name: random.uniform(40, 120) for name in "ABCDEFG"}
    evening = evening_at(workspace, extra, f"recharge_kw = 150, site_kw = {site_kw}", **kwh)
    begin_short(evening, random.uniform(1, 60))
    tables = planned(evening)

    def drawn_kwh(load, until):
        ends = pl.min_horizontal("end_at", pl.lit(until))
        hours = (ends - pl.col("start_at")).dt.total_microseconds().clip(0) / 3.6e9
        return load.select((pl.col("kw") * hours).sum()).item()

    first_at = tables[ROUTES]["depart_at"].min()
    lost, back_at = (
        tables[ROUTES].filter(depart_at=first_at).select("vehicle_id", "return_at").row(0)
    )
    evening.replan(first_at + random.uniform(0.1, 0.9) * (back_at - first_at), lost)
    before = evening.tables[YARD_LOAD]
    after = evening.replan(evening.at(14))[YARD_LOAD]
    assert drawn_kwh(after, evening.at(14)) == pytest.approx(drawn_kwh(before, evening.at(14)))
    assert by_id(evening.tables[YARD_NEEDS], "vehicle_id")[lost]["due_at"] is None


@pytest.mark.parametrize(
    ("table", "change"),
    [
        (YARD_LOAD, pl.col("energy_usd") + 0.01),
        (YARD_LOAD, pl.col("kw") * 0.99),
        (YARDS, pl.col("site_kw") - 1),
    ],
)
def test_a_wrong_load_fails_the_check(workspace, table, change):
    evening = evening_at(workspace, TARIFF + ONE_TRUCK, "site_kw = 50", A=90)
    tables = planned(evening)
    run = NightRun(workspace, evening.settings, NIGHT)
    with pytest.raises(AssertionError):
        assert_met(check_costs(run, tables | {table: tables[table].with_columns(change)}))
