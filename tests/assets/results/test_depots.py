"""Depots, recharges, set-up and optional machines, from the settings to the tables and files."""

import json
from datetime import timedelta

import duckdb
import polars as pl
import pytest

from assets.base.quality.validate import validate
from assets.base.stage import NightRun
from assets.clients.tables import CANDIDATES
from assets.pairings.tables import PAIRINGS
from assets.pipeline import run_stages
from assets.plans.documents import INSTANCE, PLAN
from assets.publication.results_file import open_results
from assets.reports.export import write_geojson
from assets.reports.plan_files import plan_documents
from assets.results.route_tables import COSTS, DEPOTS, FLEET, LEGS, RECHARGES, ROUTES, STOPS
from assets.results.suites import costs_suite
from assets.results.tables import EXCLUDED, RUNS
from assets.roads.places import places
from assets.roads.suites import matrix_suite
from assets.roads.tables import MATRIX
from solver import InputError, check_plan, read_instance
from solver.model.instance import NO_ROAD
from tests.support import workspaces
from tests.support.processes import serving
from tests.support.replans import before_roads
from tests.support.road_service import RoadService
from tests.support.workspaces import NIGHT, configure, results, run

SETUP = "[planning]\nsetup_min = 9\n"
TIED = ", owned = { Medium = 1 }"


def region(central="", valley="", harbor=", recharge_kw = 150"):
    return f"""
[[regions]]
name = "los_angeles"
timezone = "America/Los_Angeles"
stations = [
  {{ name = "Harbor <b>", lat = 33.98, lon = -118.2{harbor} }},
  {{ name = "Central", lat = 34.05, lon = -118.25, size = 40{central} }},
  {{ name = "Valley", lat = 34.15, lon = -118.38{valley} }},
]
"""


def stages_of(workspace, settings, lats, **columns):
    """The tables before the solve, for machines that each need 100 kWh and are free all night."""
    horizon = settings.horizon(NIGHT)
    same = {"lon": -118.3, "energy_kwh": 100, "battery_kwh": 400, "max_power_kw": 100}
    same |= {"window_start_at": horizon.start_at, "window_end_at": horizon.end_at}
    candidates = CANDIDATES.frame({"client_id": n, "lat": lat} | same for n, lat in lats.items())
    candidates = candidates.with_columns(**columns)
    run = NightRun(workspace, settings, NIGHT)
    stages = run_stages(run, before_roads() | {CANDIDATES: candidates}, until=INSTANCE)
    return stages, stages[INSTANCE].instance


def tables_of(workspace, settings, stages, instance, routes):
    plan = check_plan(instance, {"routes": routes})
    tables = run_stages(NightRun(workspace, settings, NIGHT), stages | {PLAN: plan})
    suite = costs_suite(tables, settings.costs.model_dump(), plan.total_usd)
    assert validate(suite, NIGHT).failures == ()
    return tables


def test_a_recharge_is_timed_driven_to_and_paid_for(workspace):
    settings = configure(workspace, SETUP, region(TIED, TIED))
    stages, instance = stages_of(workspace, settings, {"a": 34.0, "b": 34.01, "Valley": 34.14})
    refill = {"client_id": "b", "recharge_before": "Harbor <b>"}
    routes = [
        {"vehicle_type": "Medium at Central", "stops": [{"client_id": "a"}, refill]},
        {
            "vehicle_type": "Medium at Valley",
            "depot": "Valley_",
            "stops": [{"client_id": "Valley"}],
        },
    ]
    tables = tables_of(workspace, settings, stages, instance, routes)
    assert tables[DEPOTS].drop("lat", "lon").rows() == [
        ("depot", "Central", True, None, None),
        ("Valley_", "Valley", True, None, None),
        ("Harbor <b>", "Harbor <b>", False, 150, None),
    ]
    assert tables[ROUTES]["vehicle_id", "vehicle_type", "depot_name", "recharge_count"].rows() == [
        ("Medium-1", "Medium", "Central", 1),
        ("Medium-2", "Medium", "Valley", 0),
    ]
    legs = tables[LEGS]
    recharge = tables[RECHARGES].row(0, named=True)
    assert legs["from_id"].to_list() == ["depot", "a", "Harbor <b>", "b", "Valley_", "Valley"]
    assert legs["to_id"].to_list() == ["a", "Harbor <b>", "b", "depot", "Valley", "Valley_"]
    assert (recharge["before_sequence"], recharge["energy_kwh"]) == (2, 100)
    assert (legs["arrive_at"][1], legs["depart_at"][2]) == (
        recharge["arrive_at"],
        recharge["end_at"],
    )
    # 9 minutes to set up, and 100 kWh at 150 kW.
    assert (recharge["end_at"] - recharge["start_at"]) / timedelta(minutes=1) == pytest.approx(49)
    assert tables[COSTS]["service_labor_usd"].item() == pytest.approx(30 * (3 * 69 + 49) / 60)
    assert tables[STOPS].height == 3
    assert tables[FLEET]["vehicles", "utilization", "recharge_count"].rows() == [(2, 300 / 320, 1)]
    assert stages[PAIRINGS].filter("feasible")["vehicle_type"].to_list() == ["Medium"] * 3


def test_an_optional_machine_that_goes_without_is_not_missed_and_costs_nothing(workspace):
    settings = configure(workspace)
    stages, instance = stages_of(
        workspace,
        settings,
        {"due": 34.0, "can_wait": 34.01, "too_big": 34.02},
        skip_usd=pl.Series([None, 12.5, 3.0]),
        energy_kwh=pl.Series([100.0, 100.0, 5000.0]),
    )
    routes = [{"vehicle_type": "Medium", "stops": [{"client_id": "due"}]}]
    tables = tables_of(workspace, settings, stages, instance, routes)
    assert dict(tables[EXCLUDED]["equipment_id", "reason"].rows()) == dict.fromkeys(
        ("can_wait", "too_big"), "enough_charge"
    )
    assert tables[RUNS]["skip_usd"].item() == 12.5
    assert tables[COSTS]["total_usd"].item() == pytest.approx(tables[ROUTES]["total_usd"].item())


def test_settings_without_the_new_keys_give_an_instance_without_them(workspace):
    settings = configure(workspace, "[fleet]\nowned = { Medium = 2 }", region(harbor=""))
    stages, instance = stages_of(workspace, settings, {"a": 34.0})
    assert set(stages[MATRIX]["from_id"]) == {"depot", "a"}
    assert instance.to_dict()["depot"] == {"lat": 34.05, "lon": -118.25}
    text = json.dumps(instance.to_dict())
    assert not any(key in text for key in ("depots", "recharge", "setup", "skip"))


def test_owned_trucks_that_are_not_tied_may_use_any_base(workspace):
    settings = configure(workspace, "[fleet]\nowned = { Medium = 3, High = 1 }", region("", TIED))
    _, instance = stages_of(workspace, settings, {"a": 34.0})
    assert [(t.name, t.max_count, t.depots) for t in instance.vehicle_types if t.max_count] == [
        ("Medium", 2, ("depot", "Valley")),
        ("Medium at Valley", 1, ("Valley",)),
        ("High", 1, ("depot", "Valley")),
    ]
    _, unowned = stages_of(workspace, settings.without_owned(), {"a": 34.0})
    assert [t.depots for t in unowned.vehicle_types] == [("depot", "Valley")] * 5
    assert (instance.costs.capex_weight, unowned.costs.capex_weight) == (0, 1)


@pytest.mark.parametrize(
    ("stations", "extra", "message"),
    [
        (region().replace("Harbor <b>", "central"), "", "2 are named 'Central'"),
        (region().replace("Harbor <b>", " "), "", "each needs a name"),
        (region(", owned = { Medum = 1 }"), "", "'Medum' is not one of"),
        (region(TIED, TIED), "[fleet]\nowned = { Medium = 1 }", "own 2 Medium .* has 1"),
        (region(TIED, TIED), '[[fleet.types]]\nname = "Medium"\nmin_count = 1', "0 or all 2"),
        (region(", recharge_kw = 0"), "", "recharge_kw"),
    ],
)
def test_bad_depot_settings_are_explained(workspace, stations, extra, message):
    with pytest.raises(InputError, match=message):
        configure(workspace, extra, stations)


def test_stations_that_no_truck_visits_may_share_a_name(workspace):
    settings = configure(workspace, region=region().replace("Valley", "Central"))
    assert [station.name for station in settings.regions[0].depots] == ["Central", "Harbor <b>"]


class TwoShores(RoadService):
    """No road crosses latitude 34.1."""

    def _matrix(self, points, sources, goals):
        answer = super()._matrix(points, sources, goals)
        for key in ("distances", "durations"):
            for start, row in zip(sources, answer[key], strict=True):
                for column, end in enumerate(goals):
                    if (start[1] < 34.1) != (end[1] < 34.1):
                        row[column] = None
        return answer


def test_a_road_that_does_not_exist_is_never_estimated(workspace):
    lats = {"south": 34.0, "north": 34.14}
    shores = [{"depot", "Harbor <b>", "south"}, {"Valley", "north"}]
    with serving(TwoShores()) as url:
        roads = f'[roads]\nprovider = "openrouteservice"\nbase_url = "{url}/ors"\n'
        roads += 'on_failure = "fail"\n'
        settings = configure(workspace, roads, region(valley=", is_depot = true"))
        fresh, cached = (stages_of(workspace, settings, lats) for _ in range(2))
    for stages, instance in (fresh, cached):
        for start, end, distance_mi, _, source in stages[MATRIX].iter_rows():
            assert (distance_mi is not None) == any({start, end} <= shore for shore in shores)
            assert source == "openrouteservice"
        assert [client.id for client in instance.clients] == ["north", "south"]
        assert instance.travel_h[0, 1] == instance.travel_h[1, 2] == NO_ROAD
    sites = places(settings.regions[0], stages[CANDIDATES])
    assert validate(matrix_suite(stages[MATRIX], sites), NIGHT).failures == ()
    assert validate(matrix_suite(stages[MATRIX].slice(2), sites), NIGHT).failures


def features_of(workspace, path):
    with open_results(workspace) as connection:
        write_geojson(connection, results(workspace, "FROM runs"), path)
    return json.loads(path.read_text(encoding="utf-8"))["features"]


def test_a_night_from_two_depots_shows_them_everywhere(tmp_path, capsys):
    workspace = workspaces.planted(tmp_path / "workspace")
    configure(workspace, SETUP, region(", recharge_kw = 350" + TIED, TIED))
    assert run(workspace, "plan", "--date", NIGHT.plan_date) == 0
    printed = capsys.readouterr().out
    folder = workspace.plan_dir(NIGHT)
    assert "Valley" in printed and "(refill at" in printed
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("from Valley", "Harbor &lt;b&gt;", "Refills at"))
    assert "Harbor <b>" not in report
    plan = json.loads((folder / "plan.json").read_text(encoding="utf-8"))
    assert [route["vehicle_id"] for route in plan["routes"]] == ["Medium-1", "Medium-2"]
    total_usd = check_plan(read_instance(folder / "instance.json"), plan).total_usd
    assert results(workspace, "FROM costs")["total_usd"].item() == pytest.approx(total_usd)
    features = features_of(workspace, tmp_path / "plan.geojson")
    kinds = [feature["properties"]["kind"] for feature in features]
    refills = results(workspace, "FROM recharges").height
    assert (kinds.count("depot"), kinds.count("recharge")) == (3, refills)
    assert kinds.count("leg") == kinds.count("stop") + refills + 2
    home = next(f for f in features if f["properties"].get("to_id") == "Valley")
    assert home["geometry"]["coordinates"][-1] == [-118.38, 34.15]


def test_a_plan_stored_without_depot_rows_reports_and_exports_the_same(replanned, tmp_path):
    def outputs():
        with open_results(replanned) as connection:
            report = plan_documents(connection, NIGHT)["report.html"]
        return report, features_of(replanned, tmp_path / "plan.geojson")

    before = outputs()
    with duckdb.connect(replanned.results_file) as connection:
        connection.execute("DROP TABLE depots; DROP TABLE recharges")
        for column in ("depot_id", "depot_name", "recharge_count", "recharge_h"):
            connection.execute(f"ALTER TABLE routes DROP COLUMN {column}")
    assert outputs() == before


def test_the_summary_begins_with_stale_logs(replanned, capsys):
    capsys.readouterr()
    assert run(replanned, "plan", "--date", "2024-03-20") == 0
    note = results(replanned, "FROM runs WHERE plan_date = '2024-03-20'")["stale_note"].item()
    assert capsys.readouterr().out.splitlines()[0] == f"los_angeles 2024-03-20: {note}"
