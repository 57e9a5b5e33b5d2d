import json
import subprocess
import sys

import pytest

from orchestration.cli import main
from tests.support.workspaces import DATA, run

INSTANCE = str(DATA / "instances/night-0006.json")


def test_solve_then_check(tmp_path, capsys):
    path = tmp_path / "plan.json"
    assert main(["solve", INSTANCE, "--backend", "highs", "--output", str(path)]) == 0
    plan = json.loads(path.read_text())
    assert (plan["status"], round(plan["objective_usd"], 2)) == ("optimal", 510.37)
    assert main(["check", INSTANCE, str(path)]) == 0
    assert "510.37" in capsys.readouterr().out
    plan["routes"][0]["stops"].pop()
    path.write_text(json.dumps(plan))
    assert main(["check", INSTANCE, str(path)]) == 1
    assert "is missing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "words", "cause"),
    [
        ("nightcharge.toml", ["plan", "--date", "2024-03-09"], "nightcharge.toml: not valid TOML"),
        ("equipment.csv", ["plan", "--date", "2024-03-09"], "equipment.csv: no header has"),
        (
            "inbox/pings.csv",
            ["plan", "--date", "2024-03-09"],
            "pings.csv: no column was recognised",
        ),
        ("inbox/pings.csv", ["ingest"], "pings.csv: no column was recognised"),
        ("a.json", ["solve", "a.json"], "a.json: not valid JSON"),
        ("x", ["ingest", "nowhere.csv"], "nowhere.csv: not found"),
        ("x", ["plan", "--date", "2024-03-09", "--region", "mars"], "no region is named 'mars'"),
        ("x", ["size", "--date", "2020-01-01", "--to", "2020-01-02"], "nothing to size for"),
        ("x", ["export"], "Run `nightcharge plan` first"),
        ("x", ["init"], "already exists"),
    ],
)
def test_bad_input_exits_2_with_its_cause(planted, monkeypatch, capsys, file, words, cause):
    monkeypatch.chdir(planted.root)
    (planted.root / file).write_text("nonsense\n")
    assert run(planted, *words) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert "Traceback" not in message


def test_ingest_says_what_it_understood(planted, capsys):
    assert run(planted, "ingest") == 0
    said = capsys.readouterr().out
    assert all(
        words in said for words in ("commas", "lat = lat", "8,260", "72 duplicate, 1 zero_position")
    )


def test_help_imports_no_heavy_library():
    program = [sys.executable, "-X", "importtime", "-m", "orchestration.cli", "--help"]
    imported = subprocess.run(program, capture_output=True, text=True, check=True).stderr
    assert not any(name in imported for name in ("numpy", "dagster", "polars", "pydantic"))
