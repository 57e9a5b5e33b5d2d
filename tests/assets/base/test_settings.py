import re
import tomllib

import pytest

from assets.base.settings.load import load_settings
from assets.base.settings.manual import sections
from assets.catalog import workspace_at
from orchestration.cli import main
from solver import InputError
from tests.support.workspaces import DATA, REGION, configure, run


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("[planning]\nbufer_min = 5", "unknown key planning.bufer_min; did you mean buffer_min"),
        ("[planning]\ntime_limit_s = 5", "did you mean solver.time_limit_s"),
        ("[planning]\nplan_at = 18", 'such as "18:00"'),
        ("[costs]\nfuel_usd_per_gal = -1", "costs.fuel_usd_per_gal = -1"),
        ("[fleet]\nowned = { Blimp = 1 }", "'Blimp' is not one of"),
        ("[logs]\ncolumns = { lat = 0 }", "logs.columns.lat"),
        ('[roads]\nprovider = "osm"', "needs osm_file"),
        ("[scenarios.x]\ncosts.fuel = 1", r"\[scenarios.x\]: unknown key"),
        ("[planning", "not valid TOML"),
        (REGION, "'los_angeles' is used 2 times"),
        (REGION.replace("los_angeles", "../up"), "names a folder"),
        (REGION.replace("Los_Angeles", "Los Angeles"), "such as America/Los_Angeles"),
    ],
)
def test_a_mistake_is_explained(workspace, extra, message):
    with pytest.raises(InputError, match=f"nightcharge.toml.*{message}"):
        configure(workspace, extra)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(workspace, encoding):
    workspace.settings_file.write_bytes(REGION.replace("Central", "Peña").encode(encoding))
    assert load_settings(workspace).regions[0].stations[0].name == "Peña"


def test_the_manual_shows_the_true_defaults(workspace):
    lines = [
        f"{table}.{entry.key} = {entry.default}\n"
        for table, entries in sections().items()
        for entry in entries
        if entry.default and table != "regions" and "." not in table
    ]
    assert len(lines) > 40
    unstated = configure(workspace, solver="").model_dump()
    assert configure(workspace, REGION, "".join(lines), "").model_dump() == unstated


def test_init_writes_a_few_lines_that_load_only_once_they_are_filled_in(tmp_path, capsys):
    workspace = workspace_at(tmp_path / "new")
    assert run(workspace, "init") == 0
    text = workspace.settings_file.read_text(encoding="utf-8")
    assert len(text.splitlines()) <= 20
    assert "docs/settings.md" in text
    assert run(workspace, "ingest") == 2
    [message] = capsys.readouterr().err.splitlines()
    assert "nightcharge.toml: has no region yet. Fill in" in message

    text = re.sub(r"^# (\[\[|\w+ = )", r"\1", text, flags=re.MULTILINE)
    for blank, value in {"LATITUDE": "39.7", "LONGITUDE": "-105", "TIME_ZONE": "UTC"}.items():
        with pytest.raises(InputError, match=blank):
            configure(workspace, text, "", "")
        text = text.replace(blank, value)
    settings = configure(workspace, text, "", "")
    assert settings.regions[0].depot_station.lat == 39.7
    assert settings.demand.rule == "state_of_charge"


def test_the_version_is_the_package_s(capsys):
    project = tomllib.loads((DATA.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out.strip() == project["project"]["version"]


def test_prices_and_lifespans_give_a_daily_figure(workspace):
    settings = configure(workspace, '[[fleet.types]]\nname = "Medium"\ncharger_usd = 250_000')
    assert settings.fleet.types[0].daily_capex_usd(365) == pytest.approx(147.95, abs=0.005)


def test_a_what_if_reaches_one_region_and_secrets_stay_out(workspace):
    what_if = "[scenarios.near]\nregions.los_angeles.radius_mi = 3\n"
    daily = configure(workspace, what_if + '[operations]\nwebhook_url = "http://127.0.0.1/secret"')
    assert (daily.regions[0].radius_mi, load_settings(workspace, "near").regions[0].radius_mi) == (
        20,
        3,
    )
    assert "secret" not in daily.model_dump_json() + repr(daily)
