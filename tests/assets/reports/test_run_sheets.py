"""Run sheets on a phone and on paper, and the GPX files beside them."""

import json
import re
from dataclasses import fields, replace
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatch
from xml.etree import ElementTree

import pytest

from assets.publication.files import write_plan_files
from assets.publication.results_file import open_results
from assets.reports.landmarks import Landmarks
from assets.reports.plan_files import driver_documents
from assets.reports.plan_view import PlanView
from assets.reports.replaced_pages import marked_replaced
from assets.reports.route_names import ROUTE_FILES, route_file_names
from tests.support.workspaces import NIGHT, copy, results

GPX = {"": "http://www.topografix.com/GPX/1/1"}
EVENING = datetime(2024, 3, 9, 2, tzinfo=UTC)  # Friday, 18:00 in Los Angeles
CENTRAL = {"name": "Central", "lat": 34.0, "lon": -118.0}
VALLEY = {"name": "Valley", "lat": 34.2, "lon": -118.4}
FREEWAY = {"name": "I-10", "points": [[34.1, -118.5], [34.1, -118.5], [34.1, -117.5]]}
HOSTILE = ["<script>alert(1)</script>", '"><img src=x> & ]]>', "W" * 150, "\u202eabc", "a\x07b"]
STALE = "At the cut-off the logs are 18 hours old."


def settings(stations=(CENTRAL, VALLEY), corridors=(FREEWAY,)):
    region = {"name": NIGHT.region, "stations": stations, "corridors": corridors}
    sections = {"logs": {"synthetic": True}, "planning": {"setup_min": 9.0}}
    return json.dumps({"regions": [region], **sections})


def truck(vehicle_id, machines, recharge_before=(), at=EVENING):
    """From Valley. Each drive takes 10 minutes, each charge 35, and each recharge 65."""
    route = {"vehicle_id": vehicle_id, "depot": VALLEY, "depart_at": at}
    route |= {"energy_kwh": 40.0 * len(machines), "distance_mi": 50.0, "fuel_gal": 5.0}
    route |= {
        "legs": [],
        "visits": [],
        "recharges": [],
        "breaks": [],
        "misses": [],
        "overrun_chance": None,
    }

    def call(minutes):
        nonlocal at
        arrive_at = at + timedelta(minutes=10)
        leg = {"distance_mi": len(route["legs"]) + 1.0, "source": "estimate", "geometry": None}
        route["legs"].append(leg | {"depart_at": at, "arrive_at": arrive_at})
        at = arrive_at + timedelta(minutes=minutes)
        return {"arrive_at": arrive_at, "start_at": arrive_at, "end_at": at}

    for sequence, machine in enumerate(machines, start=1):
        if sequence in recharge_before:
            recharge = {"before_sequence": sequence, "depot_name": "Central", "energy_kwh": 80.0}
            route["recharges"].append(CENTRAL | recharge | call(65))
        visit = {"sequence": sequence, "client_id": machine, "lat": 34.11, "lon": -118.2}
        visit |= {"site_source": "at rest", "site": "site-9q5cxz"}
        visit |= {"energy_kwh": 40.0, "waiting_h": 0.0, "lateness_h": 0.0} | call(35)
        route["visits"].append(visit | {"window_end_at": EVENING + timedelta(hours=36)})
    return route | {"return_at": call(0)["arrive_at"]}


def plan(*routes, doubts=(), stale_note=None):
    run = {"timezone": "America/Los_Angeles", "road_source": "estimate", "planned_at": EVENING}
    run |= {"settings": settings(), "stale_note": stale_note, "setup_min": 9.0}
    given = {"night": NIGHT, "run": run, "routes": list(routes), "doubts": list(doubts)}
    given["sites"] = {}
    return PlanView(**{field.name: given.get(field.name, []) for field in fields(PlanView)})


def hard_plan():
    long = truck("Mega-1", [f"WL-{n:02}" for n in range(1, 25)], recharge_before=(3, 12))
    odd = truck("../<i>" + "M" * 120, HOSTILE, recharge_before=(2,))
    odd["mark"] = "Changed"
    odd["visits"][0]["mark"] = "New stop"
    late, early = long["visits"][:2]
    late |= {"lateness_h": 0.2, "window_end_at": late["end_at"] - timedelta(minutes=12)}
    early |= {"waiting_h": 0.25, "start_at": early["arrive_at"] + timedelta(minutes=15)}
    long["visits"][3]["site_source"] = "last fix; it is on the move"
    doubts = [
        {"equipment_id": "WL-02", "cause": "last_fix"},
        {"equipment_id": "WL-03", "cause": "guessed_battery"},
    ]
    return plan(long, odd, truck("Small-1", ["X"]), doubts=doubts, stale_note=STALE)


@pytest.fixture
def phone(browser, tmp_path):
    """Opens a plan's run sheets, offline and in dark mode."""
    size = {"width": 390, "height": 844}
    page = browser.new_page(viewport=size, color_scheme="dark", offline=True)
    errors = []
    page.on("pageerror", errors.append)
    page.on("requestfailed", errors.append)

    def opened(view):
        for name, text in driver_documents(view).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        page.goto((tmp_path / "run_sheets.html").as_uri())
        return page

    yield opened
    page.close()
    assert errors == []


def words(locator):
    return " ".join(locator.inner_text().split())


@pytest.mark.browser
def test_a_stop_tells_the_driver_all_that_is_needed(phone):
    page = phone(plan(truck("Mega-1", ["A", "B"], recharge_before=(2,))))
    assert words(page.locator(".leave")) == "Leave Valley at Fri 18:00 with a full battery."
    assert "Each charge includes 9 min to park and connect." in words(page.locator("article"))
    assert [words(call) for call in page.locator("tbody").all()[1:]] == [
        "+ Recharge at Central Fri 18:55 1 h 05 min 18:55–20:00 To full about 80 kWh "
        "Drive about 2.0 mi, 10 min, to 34.00000, -118.00000 Open map",
        "2 B Fri 20:10 35 min 20:10–20:45 40.0 kWh Sun 07:00 kWh "
        "0.7 mi north of I-10, 13.0 mi south-east of Valley "
        "Drive about 3.0 mi, 10 min, to 34.11000, -118.20000 Open map",
        "Back at Valley Fri 20:55 Drive about 4.0 mi, 10 min, to 34.20000, -118.40000 Open map",
    ]
    assert page.locator(".stop a").first.get_attribute("href").endswith("=34.11000%2C-118.20000")
    page.get_by_label("kWh delivered to B").fill("38.5")
    page.reload()
    assert [box.input_value() for box in page.locator("input").all()] == ["", "38.5"]


@pytest.mark.browser
def test_every_sheet_carries_the_warnings_and_marks(phone):
    page = phone(hard_plan())
    assert words(page.locator("main")).startswith(STALE)
    for sheet in map(words, page.locator("article").all()):
        assert sheet.startswith(STALE) and "synthetic" in sheet and "not road data" in sheet
    assert page.locator(".warning").all_inner_texts() == [
        "Planned to end 12 min late.",
        "Site in doubt. Its last GPS fix was far from here. It may have been moved.",
        "Wait 15 min: do not start before Fri 19:10.",
        "Site in doubt. It was on the move when the plan was made.",
    ]
    assert page.locator("article mark").all_inner_texts() == ["Changed", "New stop"]
    empty = replace(plan(stale_note=STALE), night=replace(NIGHT, scenario="peak"))
    assert re.match(f"{STALE}.*what-if.*No truck goes out", words(phone(empty).locator("main")))


@pytest.mark.browser
def test_a_phone_shows_one_truck_with_no_sideways_scrolling(phone, tmp_path):
    page = phone(hard_plan())
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(0, 0, 0)"
    heights = page.locator("a, label").evaluate_all("all => all.map(e => e.offsetHeight)")
    assert min(heights) >= 44
    page.locator("nav a").nth(1).click()
    sheet = page.locator("article:visible")
    assert sheet.locator(".id bdi").all_text_contents() == HOSTILE
    assert (tmp_path / sheet.get_by_text("Route as GPX").get_attribute("href")).is_file()


@pytest.mark.browser
def test_each_truck_prints_on_its_own_pages_in_readable_type(phone):
    def pages(view):
        return len(re.findall(rb"/Type /Page\b", phone(view).pdf(format="Letter")))

    view = hard_plan()
    assert pages(view) == sum(pages(replace(view, routes=[route])) for route in view.routes)
    page = phone(view)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})  # A4, less its margins
    # Chromium would shrink a page that is too wide, and its type with it.
    assert page.evaluate("document.documentElement.scrollWidth") == 703
    styles = page.locator("article *:visible").evaluate_all(
        "all => all.map(e => getComputedStyle(e)).map(s => [parseFloat(s.fontSize), s.color])"
    )
    assert round(min(size_px for size_px, _ in styles) * 72 / 96, 2) >= 10
    assert {colour for _, colour in styles} == {"rgb(0, 0, 0)"}
    breaks = page.locator("tbody").evaluate_all("a => a.map(e => getComputedStyle(e).breakInside)")
    assert set(breaks) == {"avoid"}


def test_each_driver_s_replaced_sheet_says_so_and_is_otherwise_the_same():
    page = driver_documents(hard_plan())["run_sheets.html"]
    marked = marked_replaced("run_sheets.html", page)
    assert len(re.findall(r'<article [^>]*><p class="obsolete"', marked)) == 3
    assert re.sub(r'<p class="obsolete".*?</p>|(?<=<title>)Obsolete: ', "", marked) == page


def test_the_hour_that_repeats_is_named_and_counted():
    # Charging starts at 01:40 summer time, and ends 35 minutes later at 01:15.
    route = truck("T", ["A"], at=datetime(2024, 11, 3, 8, 30, tzinfo=UTC))
    page = driver_documents(plan(route))["run_sheets.html"]
    assert "01:40 PDT–01:15 PST" in page and "35 min" in page


@pytest.mark.parametrize(
    ("site", "stations", "corridors", "expected"),
    [
        ((34.0, -118.0005), [CENTRAL], [FREEWAY], "by Central"),
        ((33.9, -118.0), [CENTRAL], [FREEWAY], "6.9 mi south of Central"),
        ((34.1, -118.6), [], [FREEWAY], "5.7 mi west of I-10"),
        ((34.1, -118.0), [CENTRAL], [FREEWAY], "by I-10, 6.9 mi north of Central"),
        ((34.1, -118.0), [CENTRAL | {"name": "Depot"}] * 2, [FREEWAY | {"name": "Corridor"}], ""),
        ((0, -179.95), [{"name": "Pier", "lat": 0, "lon": 179.95}], [], "6.9 mi east of Pier"),
    ],
)
def test_a_site_is_placed_only_by_what_has_a_name(site, stations, corridors, expected):
    landmarks = Landmarks.of_region(settings(stations, corridors), NIGHT.region)
    assert landmarks.describe(site) == expected


def test_gpx_follows_the_route_and_draws_only_known_roads():
    route = truck("T", HOSTILE[1::3], recharge_before=(2,))
    route["visits"][0]["lon"] = 179.999999

    def read():
        return ElementTree.fromstring(driver_documents(plan(route))["route-T.gpx"].encode())

    gpx = read()
    assert [name.text for name in gpx.findall("rte/rtept/name", GPX)] == [
        "Leave Valley",
        f"1. {HOSTILE[1]}",
        "Recharge at Central",
        "2. a\ufffdb",
        "Back at Valley",
    ]
    assert gpx.findall("wpt", GPX)[1].attrib == {"lat": "34.11000", "lon": "-180.00000"}
    assert re.search("synthetic.*not road data", gpx.findtext("metadata/desc", "", GPX))
    assert gpx.find("trk", GPX) is None
    route["legs"][1]["geometry"] = json.dumps({"coordinates": [[-118.2, 34.11], [-118, 34]]})
    gpx = read()
    assert [child.tag.split("}")[1] for child in gpx] == ["metadata", *["wpt"] * 4, "rte", "trk"]
    assert [p.get("lat") for p in gpx.findall("trk/trkseg/trkpt", GPX)] == ["34.11000", "34.00000"]


def test_every_truck_gets_a_safe_file_name_of_its_own():
    ids = [*HOSTILE, "W" * 151, "Mega-1", "a b", "a/b", "a-b", "A-B", "..", "CON", "大", "小", ""]
    names = route_file_names(ids)
    assert names["Mega-1"] == "route-Mega-1.gpx"
    assert len({name.lower() for name in names.values()}) == len(ids)
    for name in names.values():
        assert re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", name) and fnmatch(name, ROUTE_FILES)


def test_a_plan_made_again_leaves_no_route_of_a_truck_that_is_gone(published, tmp_path):
    replanned = copy(published.root, tmp_path / "copy")
    folder = replanned.plan_dir(NIGHT)
    for name in ("route-Gone-1.gpx", ".route-Gone-2.gpx.1234abcd.draft", "mine.gpx"):
        (folder / name).touch()
    with open_results(replanned) as connection:
        write_plan_files(replanned, connection, NIGHT, "{}", "{}")
    trucks = results(replanned, "SELECT vehicle_id FROM routes").to_series()
    expected = {f"route-{vehicle_id}.gpx" for vehicle_id in trucks} | {"mine.gpx"}
    assert {path.name for path in folder.iterdir() if ".gpx" in path.name} == expected
