import re

import pytest

from assets.base.settings.load import load_settings
from assets.base.settings.manual import starter_file
from solver import InputError
from tests.support.workspaces import REGION, configure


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


def test_the_starter_file_shows_the_true_defaults(workspace):
    as_written = configure(workspace, "", starter_file(), "")
    uncommented = re.sub(r"^# (?!corridors)(\w+ = )", r"\1", starter_file(), flags=re.MULTILINE)
    assert uncommented.count("\n#") < starter_file().count("\n#") - 40
    assert configure(workspace, "", uncommented, "").model_dump() == as_written.model_dump()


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
