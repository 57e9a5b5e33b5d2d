import json
import threading
from itertools import pairwise

import polars as pl
import pytest
import requests

from assets.base.geo import METRES_PER_MI
from assets.planning import plan_night
from assets.roads.build import build_matrix
from assets.roads.cache import Cache
from assets.roads.errors import RoadServiceError
from assets.roads.geometry import leg_geometries
from assets.roads.ors_answers import miles_and_hours
from assets.roads.tables import ROAD_CELLS
from solver import InputError
from tests.support.processes import free_port, serving
from tests.support.road_service import JSON, RoadService, error, metres
from tests.support.workspaces import NIGHT, configure, results, run, stored

KEY = "secret-key-123"
HTML = {"Content-Type": "text/html"}


def roads(url, extra=""):
    return (
        f'[roads]\nprovider = "openrouteservice"\nbase_url = "{url}/ors"\nretry_wait_s = 0\n{extra}'
    )


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("ORS_API_KEY", KEY)
    stand_in = RoadService()
    with serving(stand_in) as stand_in.url:
        yield stand_in


@pytest.fixture
def measure(workspace, service):
    def matrix_of(count, extra="", depots=()):
        sites = [(f"p{n}", lat_of(n), -118.25 + n % 7 / 100) for n in range(count)]
        places = pl.DataFrame(sites, ["id", "lat", "lon"], orient="row")
        return build_matrix(
            workspace, configure(workspace, roads(service.url, extra)), places, depots
        )

    return matrix_of


def lat_of(number):
    return round(34 + number / 100, 2)


def cell(matrix, start, end):
    return matrix.cells.filter(from_id=start, to_id=end).row(0, named=True)


def assert_all_real(matrix, places):
    assert matrix.cells.height == places**2
    assert (set(matrix.cells["source"]), matrix.warnings) == ({"openrouteservice"}, [])


def test_a_matrix_is_tiled_directed_and_in_miles_and_hours(measure, service):
    matrix = measure(60)
    assert_all_real(matrix, 60)
    assert (len(service.requests), service.keys) == (4, {KEY})
    there_m = metres((-118.25, 34.0), (-118.24, 34.57))
    assert cell(matrix, "p0", "p57")["distance_mi"] == pytest.approx(there_m / METRES_PER_MI)
    assert cell(matrix, "p0", "p57")["travel_h"] == pytest.approx(there_m / 36_000)
    assert cell(matrix, "p57", "p0")["distance_mi"] == pytest.approx(there_m * 0.8 / METRES_PER_MI)


def test_the_symmetric_shortcut(measure):
    matrix = measure(5, "symmetric = true")
    assert cell(matrix, "p1", "p4")["distance_mi"] == cell(matrix, "p4", "p1")["distance_mi"] > 0


def test_a_rerun_asks_for_nothing_and_a_new_site_for_its_row_and_column(measure, service):
    first = measure(10)
    service.requests.clear()
    assert measure(10).cells.equals(first.cells)
    assert service.requests == []
    assert_all_real(measure(11), 11)
    assert service.cells_asked == 20


def test_an_interrupted_fetch_resumes(measure, service):
    service.answers_left = 1
    broken = measure(60)
    assert set(broken.cells["source"]) == {"openrouteservice", "estimate"}
    assert "HTTP 502. 1,090 of 3,540 drives are estimates" in broken.warnings[0]
    service.answers_left = 9
    service.requests = []
    assert_all_real(measure(60), 60)
    assert service.cells_asked <= 1100


PASSING = {
    "429": (429, JSON, b'{"error": "Rate limit exceeded"}'),
    "429 as HTML": (429, HTML, b"<h1>Slow down</h1>"),
    "502 as HTML": (502, HTML, b"<h1>Bad gateway</h1>"),
    "503 with no type": (503, {}, b""),
    "6099": error(500, 6099),
    "200 as HTML": (200, HTML, b"<h1>Sign in</h1>"),
    "wrong shape": (200, JSON, b'{"distances": [[1]], "durations": [[1]]}'),
}


@pytest.mark.parametrize("name", PASSING)
def test_a_passing_fault_is_tried_again(measure, service, name):
    service.faults = [PASSING[name]] * 2
    assert_all_real(measure(3), 3)


def test_a_time_out_is_tried_again(measure, service, monkeypatch):
    gave_up = threading.Barrier(2, timeout=60)
    send = requests.Session.send

    def stall():
        gave_up.wait()
        return error(500, 6099)

    def impatient(session, request, *, timeout, **options):
        assert timeout == 45
        try:
            read_s = 0.001 if service.faults else timeout
            return send(session, request, timeout=(timeout, read_s), **options)
        except requests.Timeout:
            gave_up.wait()
            raise

    monkeypatch.setattr(requests.Session, "send", impatient)
    service.faults = [stall] * 2
    assert_all_real(measure(3, "timeout_s = 45"), 3)
    assert len(service.requests) == 3


@pytest.mark.parametrize("name", PASSING)
def test_a_lasting_fault_gives_the_estimate_or_fails_as_set(measure, service, name):
    service.faults = [PASSING[name]] * 99
    assert cell(measure(3), "p0", "p1")["source"] == "estimate"
    assert len(service.requests) <= 5
    with pytest.raises(RoadServiceError):
        measure(3, 'on_failure = "fail"')


def test_a_refused_connection_gives_the_estimate(measure, service):
    service.url = f"http://127.0.0.1:{free_port()}"
    assert "cannot be reached" in measure(3).warnings[0]


@pytest.mark.parametrize(
    ("status", "code", "message"),
    [
        (500, 6099, "Unable to find an appropriate routing profile."),
        (400, 6003, "Parameter 'profile' has incorrect value of 'unknown'."),
    ],
)
def test_a_server_without_our_profile_is_told_how_to_enable_it(
    measure, service, status, code, message
):
    service.faults = [error(status, code, message)] * 99
    (warning,) = measure(5).warnings
    assert "ors.engine.profiles.driving-hgv.enabled=true" in warning
    assert len(service.requests) == 1


def test_a_bad_key_and_a_spent_quota_are_told_apart(measure, service):
    service.faults = [(403, JSON, b'{"error": "Quota exceeded"}')]
    assert "daily quota is spent" in measure(3).warnings[0]
    service.faults = [(403, JSON, json.dumps({"error": f"{KEY} is disallowed"}).encode())]
    with pytest.raises(InputError, match="refused the key") as refusal:
        measure(3)
    assert KEY not in str(refusal.value)
    assert len(service.requests) == 2


@pytest.mark.parametrize("trouble", ["off_map", "unsnapped", "islands", "poison"])
def test_one_bad_site_costs_no_other_its_roads(measure, service, trouble):
    getattr(service, trouble).add(lat_of(7))
    matrix = measure(20)
    assert list(matrix.unreachable) == ["p7"]
    assert_all_real(matrix, 19)
    assert len(service.requests) <= 25
    service.requests.clear()
    assert list(measure(20).unreachable) == ["p7"]
    assert service.requests == []


def test_false_zeros_are_not_believed(measure, service):
    service.zeros.add(lat_of(2))
    matrix = measure(5)
    assert cell(matrix, "p2", "p4")["source"] == "estimate"
    assert cell(matrix, "p1", "p4")["source"] == "openrouteservice"
    assert "false zero" in matrix.warnings[0]


def test_a_server_with_a_lower_limit_gets_smaller_requests(measure, service):
    service.most_cells = 100
    assert_all_real(measure(20), 20)


@pytest.mark.parametrize("trouble", ["off_map", "unsnapped", "islands", "poison"])
def test_a_bad_depot_is_named_and_no_site_is_blamed(workspace, measure, service, trouble):
    getattr(service, trouble).add(lat_of(0))
    with pytest.raises(InputError, match="the depot at 34"):
        measure(5)
    assert stored(workspace, "FROM road_cells WHERE distance_mi IS NULL").is_empty()
    getattr(service, trouble).clear()
    assert_all_real(measure(5), 5)


def test_a_plan_from_a_depot_off_the_map_names_its_station(planted, service):
    service.off_map.add(34.05)
    configure(planted, roads(service.url))
    with pytest.raises(InputError, match="station 'Central' of region 'los_angeles'"):
        plan_night(planted, NIGHT)


def test_any_place_may_be_a_depot(measure, service):
    service.off_map.add(lat_of(0))
    assert list(measure(6, depots=["p2", "p4"]).unreachable) == ["p0"]
    service.off_map.add(lat_of(6))
    with pytest.raises(InputError, match=r"the depot at 34\.06"):
        measure(7, depots=["p2", "p6"])


def test_a_lone_site_with_no_route_is_not_remembered(measure, service):
    service.islands.add(lat_of(0))
    assert list(measure(2).unreachable) == ["p1"]
    service.islands.clear()
    assert_all_real(measure(2), 2)


def test_of_an_older_cache_only_measured_drives_are_believed(workspace, measure, service):
    depot = (34.0, -118.25)
    one = (34.01, -118.24)
    two = (34.02, -118.23)
    older = Cache(workspace, ROAD_CELLS, f"openrouteservice driving-hgv {service.url}/ors", 365)
    older.add({(depot, one): None, (one, depot): None, (one, two): (1.25, 0.5)})
    assert_all_real(matrix := measure(3), 3)
    assert cell(matrix, "p1", "p2")["distance_mi"] == 1.25


def estimated(matrix):
    return set(matrix.cells.filter(source="estimate").select("from_id", "to_id").rows())


def test_an_internal_error_from_one_site_costs_that_site_alone(measure, service):
    service.crashing.add(lat_of(7))
    matrix = measure(20)
    assert len(estimated(matrix)) == 38
    assert all("p7" in pair for pair in estimated(matrix))
    assert "6099 for p7" in matrix.warnings[0]
    assert len(service.requests) <= 20
    strict = measure(20, 'on_failure = "fail"')
    assert list(strict.unreachable) == ["p7"]
    assert_all_real(strict, 19)
    service.crashing.clear()
    assert_all_real(measure(20), 20)


def test_an_internal_error_from_the_depot_names_it(measure, service):
    service.crashing.add(lat_of(0))
    assert "6099 for the depot at 34.0" in measure(4).warnings[0]


def test_a_search_that_is_given_up_is_not_a_missing_road(measure, service):
    service.distant |= {(lat_of(0), lat_of(3)), (lat_of(3), lat_of(0))}
    matrix = measure(6)
    assert (matrix.unreachable, estimated(matrix)) == ({}, {("p0", "p3"), ("p3", "p0")})
    assert "error 6020" in matrix.warnings[0]
    service.distant.clear()
    assert_all_real(measure(6), 6)


def shapes_found(workspace, service, extra=""):
    legs = list(pairwise((lat_of(n), -118.25) for n in range(8)))
    shapes = leg_geometries(workspace, configure(workspace, roads(service.url, extra)), legs)
    return [
        bool(shape) and (tuple(shape[0]), tuple(shape[-1])) == leg
        for shape, leg in zip(shapes, legs, strict=True)
    ]


def test_a_long_route_is_fetched_in_parts(workspace, service):
    service.most_route_m = 4000
    assert shapes_found(workspace, service) == [True] * 7


def test_a_leg_with_no_route_costs_no_other_its_shape(workspace, service):
    service.islands.add(lat_of(1))
    assert shapes_found(workspace, service) == [False] * 2 + [True] * 5


def test_the_truck_goes_with_directions_and_into_the_cache_key(workspace, service):
    for weight_lb in (16_000, 16_000, 44_092):
        shapes_found(workspace, service, f"truck_weight_lb = {weight_lb}\ntruck_height_ft = 13")
    _, heavy = service.requests
    size = {"weight": 20.0, "axleload": 3.18, "height": 3.96, "width": 2.44, "length": 10.97}
    assert heavy["options"] == {"vehicle_type": "hgv", "profile_params": {"restrictions": size}}


@pytest.mark.slow
def test_the_command_exits_2_off_the_map_and_else_gives_shapes_credit_and_no_key(
    planted, service, capsys
):
    configure(planted, roads(service.url))
    service.off_map = {34.05}
    assert run(planted, "plan", "--date", "2024-03-09") == 2
    assert "station 'Central' of region 'los_angeles'" in capsys.readouterr().err
    service.off_map = {34.1301}
    assert run(planted, "plan", "--date", "2024-03-09") == 0
    assert (
        results(planted, "SELECT equipment_id FROM excluded WHERE reason = 'no_road'").item()
        == "WL-32548"
    )
    assert results(planted, "SELECT road_source FROM runs").item() == "openrouteservice"
    shapes = results(planted, "SELECT geometry FROM legs")["geometry"]
    assert {len(json.loads(shape)["coordinates"]) for shape in shapes} == {3}
    assert "© openrouteservice.org by HeiGIT" in capsys.readouterr().out
    assert not any(KEY.encode() in p.read_bytes() for p in planted.root.rglob("*") if p.is_file())


@pytest.mark.shared
def test_recorded_answers_are_read(shared):
    read = {
        p.name[7]: miles_and_hours(json.loads(p.read_text()))
        for p in (shared / "data/ors").iterdir()
    }
    assert read["6"][1][1][0] == pytest.approx(397003.25 / 3600)
    assert read["7"][1][0][3] == pytest.approx(7558253 / 3600)
    assert read["8"][0][0][1] == pytest.approx(382.56 / 1.609344)
