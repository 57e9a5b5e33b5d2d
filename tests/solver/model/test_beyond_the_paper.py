"""Depots, recharging, optional clients and trucks under way, on cases worked out by hand."""

import json

import pytest

from orchestration.cli import main
from solver import InputError, Instance, InvalidPlan, check_plan, solve
from solver.model.instance_file import unknown_keys
from solver.model.pairings import pairings

TRUCK = {
    "name": "Van",
    "power_kw": 100,
    "battery_kwh": 100,
    "fuel_gal": 10,
    "fuel_gal_per_mi": 0.1,
    "capex_usd_per_day": 50,
    "opex_usd_per_h": 0,
    "max_count": 2,
}


def at(x_mi, **keys):
    return {"x_mi": x_mi, "y_mi": 0, **keys}


def line():
    """West, a, East and b lie ten miles, or an hour, apart. An hour costs 10 USD."""
    need = {"energy_kwh": 100, "max_power_kw": 100, "window_h": [0, 24]}
    start = at(10, free_h=5, used_kwh=50, used_gal=1, used_shift_h=3)
    return {
        "horizon_h": [0, 24],
        "speed_mph": 10,
        "battery_usable": 1,
        "fuel_usable": 1,
        "costs": {"labor_usd_per_h": 10, "fuel_usd_per_gal": 0, "energy_usd_per_kwh": 0.5},
        "vehicle_types": [
            dict(TRUCK),
            TRUCK | {"name": "Out", "max_count": 1, "capex_usd_per_day": 0, "start": start},
        ],
        "depot": at(0, id="West"),
        "other_depots": [at(20, id="East", recharge_kw=50, setup_h=0.5)],
        "clients": [
            at(10, id="a", setup_h=0.25, served_by="Out", change_usd=7, **need),
            at(30, id="b", skip_usd=40, **need),
        ],
    }


def route(truck, *stops, **keys):
    """A stop is a client's id, or `depot>client` with a recharge before it."""
    visits = [stop.rpartition(">") for stop in stops]
    listed = [{"client_id": client, "recharge_before": depot} for depot, _, client in visits]
    return {"vehicle_type": truck, "stops": listed, **keys}


def checked(*routes, spoil=lambda _: None, **lists):
    spoil(data := line())
    return check_plan(Instance.from_dict(data), {"routes": routes, **lists})


def start_of(data):
    return data["vehicle_types"][1]["start"]


def test_a_recharge_takes_as_long_as_the_energy_that_it_replaces():
    van, out = checked(route("Van", "a", "East>b")).routes
    a, b = van.stops
    assert (a.start_h, a.end_h, a.recharge_before) == (1, 2.25, None)
    assert (b.recharge_start_h, b.recharge_end_h, b.recharge_kwh) == (3.25, 5.75, 100)
    assert (van.depot, van.return_h, van.recharge_h) == ("West", 10.75, 2.5)
    assert (van.costs.objective_usd, van.costs.total_usd) == (50 + 107.5 + 7, 50 + 107.5 + 100)
    assert (out.stops, out.depart_h, out.return_h, out.costs.objective_usd) == ((), 5, 6, 10)


def test_a_truck_under_way_refills_what_it_had_delivered_before_its_first_new_stop():
    plan = checked(route("Out", "East>a"))
    (out,) = plan.routes
    assert (out.stops[0].recharge_kwh, out.stops[0].start_h, out.return_h) == (50, 8.5, 10.75)
    assert (plan.status, plan.unserved, plan.skipped[0].client_id) == ("feasible", (), "b")
    assert (plan.objective_usd, plan.total_usd) == (57.5 + 40, 57.5 + 50)


def test_a_truck_under_way_gets_home_even_past_its_shift():
    def spoil(data):
        data.update(max_shift_h=3.5, clients=[])

    assert "drives straight home, and even so is out for 4 h" in checked(spoil=spoil).notes[0]
    spoil(data := line())
    plan = solve(Instance.from_dict(data))
    assert (plan.status, plan.objective_usd, len(plan.routes)) == ("optimal", 10, 1)


@pytest.mark.parametrize(
    ("routes", "spoil", "fault"),
    [
        ([route("Van", "a", "b")], None, "delivers 200 kWh, but"),
        ([route("Out", "a")], None, "delivers 150 kWh between fills"),
        ([route("Van", "a", "West>b")], None, "West, which has no recharge_kw"),
        ([route("Van", "East>a")], None, "before its first stop"),
        ([route("Van", "a", "North>b")], None, "unknown depot 'North'"),
        ([route("Van", "a", depot="East")], None, "may be based only at West"),
        ([route("Out", "East>a"), route("Out")], None, "max_count is 1"),
        ([route("Van", "a")], lambda d: d.update(max_vehicles=1), "2 trucks are used"),
        ([route("Out", "East>a")], lambda d: d.update(max_shift_h=8), "is out for 8.75 h"),
        ([route("Out", "East>a")], lambda d: start_of(d).update(used_gal=8), "burns 11 gal"),
    ],
)
def test_each_broken_rule_is_named(routes, spoil, fault):
    with pytest.raises(InvalidPlan, match=fault):
        checked(*routes, spoil=spoil or (lambda _: None))


def test_only_an_optional_client_may_be_skipped():
    with pytest.raises(InvalidPlan, match="a is listed as skipped, but is not optional"):
        checked(skipped=[{"client_id": "a"}])
    plan = checked(unserved=[{"client_id": "a"}, {"client_id": "b"}])
    assert (plan.status, len(plan.unserved), len(plan.skipped)) == ("partial", 1, 1)


def test_a_pairing_counts_from_the_best_depot_and_from_what_a_truck_has_left():
    data = line()
    data["vehicle_types"][0]["fuel_gal"] = 3
    del data["other_depots"][0]["recharge_kw"]

    def reasons_for_b():
        return [row.reason and row.reason[:12] for row in pairings(Instance.from_dict(data))[2:]]

    assert reasons_for_b() == ["Out of range", "Too much ene"]
    data["vehicle_types"][0]["depots"] = ["West", "East"]
    data["other_depots"][0]["recharge_kw"] = 50
    assert reasons_for_b() == [None, None]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d["other_depots"][0].pop("id"), r"other_depots\[0\]: id is missing"),
        (lambda d: d["other_depots"][0].update(id="West"), "duplicate depot id 'West'"),
        (lambda d: d["other_depots"][0].update(recharge_kw=0), "'East': recharge_kw must be above"),
        (lambda d: d.update(other_depots=[{"id": "East"}]), "depot 'East' needs x_mi and y_mi"),
        (lambda d: d["vehicle_types"][0].update(depots=["Est"]), "'Est', which is not one of 'W"),
        (lambda d: d["vehicle_types"][0].update(depots="East"), "'Van': depots must be a list"),
        (lambda d: d["vehicle_types"][0].update(depots=[]), "'Van': depots is empty"),
        (lambda d: d["vehicle_types"][1].update(max_count=2), "'Out': .* max_count must be 1"),
        (lambda d: d["vehicle_types"][1].update(depots=["West", "East"]), "returns to one depot"),
        (lambda d: start_of(d).pop("free_h"), "'Out': start: free_h is missing"),
        (lambda d: start_of(d).update(free_h=-1), "before the horizon starts"),
        (lambda d: start_of(d).update(used_kwh=101), "above its usable battery"),
        (lambda d: d.update(max_vehicles=0), "trucks under way add up to 1"),
        (lambda d: d["clients"][0].update(served_by="Bus"), "'a': served_by names 'Bus'"),
        (lambda d: d["clients"][0].pop("served_by"), "'a': change_usd needs served_by"),
        (lambda d: d["clients"][1].update(skip_usd=-1), "'b': skip_usd must be at least 0"),
        (lambda d: d.update(travel_h=[[0] * 3] * 3), "5 × 5 .*other depot, then each start"),
        (lambda d: d.update(travel_h=[[None] * 5] * 5), "no road leads from the start of"),
    ],
)
def test_a_fault_in_a_new_key_is_named_with_its_place(spoil, message):
    spoil(data := line())
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        Instance.from_dict(data, "here")


def test_a_key_near_a_new_one_gets_a_warning_since_older_files_may_have_it():
    data = line()
    data["vehicle_types"][0]["depot"] = "East"
    (warning,) = unknown_keys(data, "here")
    assert warning.endswith("in vehicle_types[0] is ignored; the nearest known key is 'depots'")


def test_check_lists_skipped_clients_and_warns_of_unknown_keys_in_a_plan(tmp_path, capsys):
    paths = [tmp_path / "instance.json", tmp_path / "plan.json"]
    plan = checked(route("Out", "East>a")).to_dict()
    plan["routes"][0]["stops"][0]["recharge_after"] = "East"
    for path, document in zip(paths, (line(), plan), strict=True):
        path.write_text(json.dumps(document))
    assert main(["check", *map(str, paths)]) == 0
    said = capsys.readouterr()
    assert "1 truck charges 1 client, with 1 recharge" in said.out
    assert "Skipped as optional: b (40.00 USD in the objective, not paid)" in said.out
    assert said.err.count("unknown key") == 1
    assert "'recharge_after' in routes[0].stops[0] is ignored" in said.err
