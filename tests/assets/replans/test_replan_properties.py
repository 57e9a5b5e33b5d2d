"""Random nights, replanned up to three times at random moments, with random mishaps."""

from datetime import date, timedelta
from itertools import pairwise
from random import Random

import polars as pl
import pytest

from assets.base.geo import great_circle_mi
from assets.base.night import Night
from assets.replans.tables import CHANGES, LOST_TRUCKS
from assets.results.route_tables import (
    BREAKS,
    COST_SHARES,
    DEPOTS,
    LEGS,
    RECHARGES,
    ROUTES,
    STOPS,
    WAYPOINTS,
)
from assets.results.tables import CLIENTS, EXCLUDED, RUNS
from assets.sites.tables import CLOSURES, SITES
from tests.support.replans import SOLVER, Evening
from tests.support.workspaces import configure

HOUR = timedelta(hours=1)
INSTANT = timedelta(milliseconds=10)
# An ordinary night, and those on which the clocks go forward and back.
DATES = (date(2024, 3, 1), date(2024, 3, 9), date(2024, 11, 2))
WINTRY = "on_time_share = 0.9\n[charging]\nefficiency = 0.9\ntaper_from_pct = 80"
TRUCK = """
[[fleet.types]]
name = "{}"
battery_kwh = {}
power_kw = 100
fuel_gal = {}
fuel_gal_per_mi = 0.1
capex_usd_per_day = {}
opex_usd_per_h = 1
max_count = 4
"""


def random_evening(workspace, random, is_wintry=False):
    """A wintry one has losses, taper, a margin, shared power and some hours of snow."""
    central = random.choice(["", ", recharge_kw = 200" + ", site_kw = 100" * is_wintry])
    valley = random.choice(["", ", is_depot = true", ", recharge_kw = 150"])
    fleet = random.choice(["", "", "max_vehicles = 4", "owned = { Small = 3, Large = 2 }"])
    if fleet.startswith("owned") and random.random() < 0.5:
        valley += ", owned = { Small = 1 }"
    region = f"""
[[regions]]
name = "los_angeles"
timezone = "America/Los_Angeles"
stations = [
  {{ name = "Central", lat = 34.05, lon = -118.25, size = 40{central} }},
  {{ name = "Valley", lat = 34.15, lon = -118.38{valley} }},
]
"""
    extra = f"""
[planning]
horizon = "{random.choice(["overnight"] * 3 + ["calendar_day"])}"
setup_min = {random.choice([0, 9])}
lead_min = {random.choice([0, 30, 45])}
max_shift_h = {random.choice([6, 11])}
break_min = {random.choice([0, 30, 45])}
break_after_h = {random.choice([2, 3, 5])}
break_while_charging = {random.choice(["false", "false", "true"])}
{WINTRY * is_wintry}
[costs]
lateness_usd_per_h = {random.choice([100, '"forbidden"'])}
[fleet]
{fleet}
{TRUCK.format("Small", 150, random.choice([6, 40]), 60)}{TRUCK.format("Large", 300, 40, 200)}
"""
    settings = configure(workspace, extra, region, SOLVER)
    evening = Evening(workspace, settings, Night("los_angeles", random.choice(DATES)))
    evening.snowy_hours = range(3, 7) if is_wintry else ()
    for number in range(random.randint(4, 9)):
        add_machine(evening, random, f"WL-{number}")
    if random.random() < 0.6:
        add_sites(evening, random)
    return evening


def add_sites(evening, random):
    """Around two of the machines. Another is moved to stand beside the first."""
    first, second, third, *_ = evening.machines.values()
    third |= {"lat": first["lat"] + 0.002, "lon": first["lon"]}
    rows = ["name,lat,lon,closed_from,closed_to,setup_min,trucks"]
    for name, machine in (("A", first), ("B", second)):
        rules = f"{random.choice(['', 15])},{random.choice(['', '', 'Small'])}"
        for _ in range(random.randint(1, 2)):
            closes = random.choice([19, 21, 23, 1, 2])
            hours = f"{closes}:30,{(closes + random.randint(1, 4)) % 24}:00"
            rows.append(f"{name},{machine['lat']},{machine['lon']},{hours},{rules}")
    evening.workspace.sites_file.write_text("\n".join(rows))


def add_machine(evening, random, name):
    site = random.uniform(33.95, 34.2), random.uniform(-118.4, -118.15)
    opens_h = random.choice([0, 0, random.uniform(0, 7)])
    window_h = opens_h, opens_h + random.uniform(2, 9)
    evening.add(name, *site, kwh=random.uniform(20, 110), window_h=window_h)


def random_moment(evening, random, earliest_at):
    """Often just at an event, or in the middle of a drive, wait, charge or recharge."""
    tables = evening.tables
    events = [*tables[LEGS]["depart_at"], *tables[LEGS]["arrive_at"], *tables[STOPS]["start_at"]]
    events += [*tables[BREAKS]["start_at"], *tables[BREAKS]["end_at"]]
    events = sorted({earliest_at, *(at for at in events if at > earliest_at)})
    start, end = random.choice(list(pairwise([*events, events[-1] + INSTANT])))
    return start + random.choice([0, random.random(), random.random()]) * (end - start)


def mishaps(evening, random):
    name = random.choice(sorted(evening.machines))
    mishap = random.randrange(5)
    if mishap == 0:
        evening.skipped.add(name)
    elif mishap == 1:
        evening.machines[name]["lat"] += 0.04
    elif mishap == 2:
        add_machine(evening, random, f"WL-{len(evening.machines)}")
    out = sorted(set(evening.tables[ROUTES]["vehicle_id"]) - lost_ids(evening.tables))
    return random.sample(out, min(len(out), random.choice([0, 1, 1, 2])))


def lost_ids(tables):
    return set(tables[LOST_TRUCKS]["vehicle_id"])


def assert_past_is_kept(old, new, at, lost):
    for table in (STOPS, RECHARGES):
        was, now = (
            {(row["vehicle_id"], row["start_at"]): row for row in tables[table].to_dicts()}
            for tables in (old, new)
        )
        for key, row in was.items():
            if row["start_at"] > at:
                continue
            if row["vehicle_id"] not in lost or row["end_at"] <= at:
                assert now[key] == row
            elif key in now:
                assert now[key]["end_at"] == at
                assert now[key]["energy_kwh"] < row["energy_kwh"]
        assert all(row["start_at"] >= at for key, row in now.items() if key not in was)
    for truck, lost_at in new[LOST_TRUCKS].select("vehicle_id", "lost_at").rows():
        for table, column in ((STOPS, "end_at"), (RECHARGES, "end_at"), (LEGS, "arrive_at")):
            assert (new[table].filter(vehicle_id=truck)[column] <= lost_at).all()
    kept = set(new[BREAKS].select("vehicle_id", "start_at").rows())
    begun = old[BREAKS].filter(pl.col("start_at") < at)
    assert set(begun.select("vehicle_id", "start_at").rows()) <= kept
    home = old[ROUTES].filter(pl.col("return_at") <= at)
    for truck, return_at in home.select("vehicle_id", "return_at").rows():
        assert new[ROUTES].filter(vehicle_id=truck)["return_at"].item() == return_at


def assert_has_no_gaps(tables, route):
    legs, stops, refills = (
        tables[table].filter(vehicle_id=route["vehicle_id"]).to_dicts()
        for table in (LEGS, STOPS, RECHARGES)
    )
    assert all(first["to_id"] == second["from_id"] for first, second in pairwise(legs))
    breaks = breaks_of(tables, route)
    for leg in legs:
        on_the_way = (min(b, leg["arrive_at"]) - max(a, leg["depart_at"]) for a, b in breaks)
        paused = sum((max(span, timedelta()) for span in on_the_way), timedelta())
        assert abs(leg["arrive_at"] - leg["depart_at"] - paused - leg["travel_h"] * HOUR) < INSTANT
    spans = [(leg["depart_at"], leg["arrive_at"]) for leg in legs]
    spans += [(visit["arrive_at"], visit["end_at"]) for visit in (*stops, *refills)]
    assert all(first[1] <= second[0] + INSTANT for first, second in pairwise(sorted(spans)))
    busy_h = sum(route[f"{part}_h"] for part in ("travel", "service", "waiting", "recharge"))
    assert abs(route["return_at"] - route["depart_at"] - busy_h * HOUR) < INSTANT
    shares = tables[COST_SHARES].filter(vehicle_id=route["vehicle_id"])["total_usd"]
    assert shares.sum() == pytest.approx(route["total_usd"]) and (shares >= -1e-9).all()


def breaks_of(tables, route):
    return tables[BREAKS].filter(vehicle_id=route["vehicle_id"]).select("start_at", "end_at").rows()


def assert_keeps_gates_and_breaks(evening, route, since_at):
    """A delay may have broken either rule before `since_at`, but no plan may add to that."""
    tables = evening.tables
    planning = evening.settings.planning
    stops = tables[STOPS].filter(vehicle_id=route["vehicle_id"])
    for stop in stops.filter(pl.col("start_at") > since_at).to_dicts():
        for _, closes_at, opens_at in tables[CLOSURES].filter(site=stop["site"]).rows():
            assert stop["end_at"] < closes_at + INSTANT or stop["start_at"] > opens_at - INSTANT
        for types in tables[SITES].filter(site=stop["site"])["trucks"].drop_nulls():
            assert route["vehicle_type"] in types
    breaks = breaks_of(tables, route)
    if not planning.break_min:
        assert not breaks
        return
    rests = [(a, b) for a, b in breaks if b - a > planning.break_min * HOUR / 60 - INSTANT]
    assert all(b == route["return_at"] or a < since_at for a, b in set(breaks) - set(rests))
    # A truck that is lost in the middle of a break has stopped work when the break began.
    rests += [(a, b) for a, b in sorted(set(breaks) - set(rests)) if b == route["return_at"]]
    resumed = [route["depart_at"], *(b for _, b in rests)]
    paused = [*(a for a, _ in rests), route["return_at"]]
    busy = [*stops.to_dicts(), *tables[RECHARGES].filter(vehicle_id=route["vehicle_id"]).to_dicts()]
    free_at = max([since_at, *(row["end_at"] for row in busy if row["start_at"] <= since_at)])
    for start_at, end_at in zip(resumed, paused, strict=True):
        assert end_at - INSTANT < max(start_at + planning.break_after_h * HOUR, free_at)
    for stop in stops.to_dicts() * (not planning.break_while_charging):
        assert all(
            b < stop["start_at"] + INSTANT or a > stop["end_at"] - INSTANT for a, b in breaks
        )


def assert_can_be_driven(evening, route):
    """From the rows alone: no jump in place or time, and no limit passed over the whole night."""
    tables = evening.tables
    settings = evening.settings
    truck = route["vehicle_id"]
    legs, stops, refills = (
        tables[table].filter(vehicle_id=truck).to_dicts() for table in (LEGS, STOPS, RECHARGES)
    )
    keys = ((DEPOTS, "depot_id"), (CLIENTS, "client_id"), (WAYPOINTS, "place_id"))
    where = {row[key]: (row["lat"], row["lon"]) for t, key in keys for row in tables[t].to_dicts()}
    is_lost = truck in lost_ids(tables)
    cut = tables[WAYPOINTS].filter(vehicle_id=truck).drop_nulls("unfinished_id")
    where |= {row["unfinished_id"]: (row["lat"], row["lon"]) for row in cut.to_dicts()}
    assert legs[0]["from_id"] == route["depot_id"]
    assert is_lost or legs[-1]["to_id"] == route["depot_id"]
    assert_has_no_gaps(tables, route)
    assert_keeps_gates_and_breaks(evening, route, evening.at(0))
    for leg in legs:
        straight_mi = great_circle_mi(*where[leg["from_id"]], *where[leg["to_id"]])
        road_mi = settings.roads.detour_factor * straight_mi
        assert leg["distance_mi"] == pytest.approx(road_mi, abs=0.05)
    shift = route["return_at"] - route["depart_at"]
    assert shift <= settings.planning.shift_limit_h * HOUR + INSTANT
    kind = next(kind for kind in settings.fleet.types if kind.name == route["vehicle_type"])
    assert route["fuel_gal"] <= kind.fuel_gal * settings.fleet.fuel_usable + 1e-5
    used_kwh = 0.0
    for visit in sorted([*stops, *refills], key=lambda visit: visit["start_at"]):
        used_kwh = used_kwh + visit["energy_kwh"] if "client_id" in visit else 0.0
        assert used_kwh <= kind.battery_kwh * settings.fleet.battery_usable + 1e-5


def assert_fleet_is_respected(evening, old, at, used_ids):
    tables = evening.tables
    settings = evening.settings
    ready_at = at + timedelta(minutes=settings.planning.lead_min)
    planned = dict(old[ROUTES].select("vehicle_id", "depart_at").rows())
    for truck, depart_at in tables[ROUTES].select("vehicle_id", "depart_at").rows():
        assert truck in planned or truck not in used_ids
        assert depart_at >= ready_at - INSTANT or depart_at == planned[truck]
    named = [tables[table].select("vehicle_id", "vehicle_type") for table in (ROUTES, LOST_TRUCKS)]
    owned = settings.owned_trucks("los_angeles") or {"Small": 4, "Large": 4}
    for kind, count in pl.concat(named).unique().group_by("vehicle_type").len().rows():
        assert count <= owned[kind]
    assert tables[ROUTES].height <= (settings.fleet.max_vehicles or 8)


@pytest.mark.parametrize("seed", range(40))
def test_a_replan_keeps_the_past_and_every_limit(workspace, seed):
    random = Random(seed)
    evening = random_evening(workspace, random, is_wintry=seed % 4 == 1)
    evening.plan()
    at = evening.at(0)
    used_ids = set()
    for _ in range(3):
        old = evening.tables
        at = random_moment(evening, random, at)
        used_ids |= set(old[ROUTES]["vehicle_id"])
        lost = mishaps(evening, random)
        new = evening.replan(at, *lost)
        assert_past_is_kept(old, new, at, lost)
        assert_fleet_is_respected(evening, old, at, used_ids)
        for route in new[ROUTES].to_dicts():
            assert_can_be_driven(evening, route)
        assert sorted([*new[CLIENTS]["client_id"], *new[EXCLUDED]["equipment_id"]]) == sorted(
            evening.machines
        )
        ahead = new[STOPS].filter(pl.col("start_at") > at)
        assert not evening.skipped & set(ahead["client_id"])
        assert new[RUNS].select("lower_bound_usd", "gap").row(0) == (None, None)
        assert new[RUNS]["status"].item() != "optimal"


@pytest.mark.parametrize("seed", range(200, 212))
def test_news_from_the_road_leaves_a_night_that_adds_up(workspace, seed):
    random = Random(seed)
    evening = random_evening(workspace, random)
    evening.plan()
    at = evening.at(0)
    for _ in range(3):
        old = evening.tables
        at = random_moment(evening, random, at)
        lost = mishaps(evening, random)
        late = {name: random.choice([0, 15, 70]) for name in old[ROUTES]["vehicle_id"]}
        visited = sorted(set(old[STOPS]["client_id"]))
        missed = random.sample(visited, min(len(visited), random.choice([0, 1, 2])))
        new = evening.replan(at, *lost, late_min=late, missed=missed)
        for route in new[ROUTES].to_dicts():
            assert_has_no_gaps(new, route)
            assert_keeps_gates_and_breaks(evening, route, at)
        kept = new[STOPS].filter(
            pl.col("start_at") < at, ~pl.col("vehicle_id").is_in(lost_ids(old))
        )
        assert not set(missed) & set(kept["client_id"])
        for name, kwh in new[STOPS].group_by("client_id").agg(pl.sum("energy_kwh")).rows():
            assert kwh <= evening.machines[name]["energy_kwh"] + 1e-6


@pytest.mark.parametrize("seed", range(100, 115))
def test_a_replan_with_no_news_changes_nothing(workspace, seed):
    random = Random(seed)
    evening = random_evening(workspace, random)
    old = evening.plan()
    new = evening.replan(random_moment(evening, random, evening.at(0)))
    assert new[CHANGES].is_empty()
    assert new[WAYPOINTS].is_empty()
    assert new[ROUTES]["total_usd"].to_list() == pytest.approx(old[ROUTES]["total_usd"])
