"""Getting a workspace back from what the manual says to back up."""

import re
import shutil
from pathlib import Path

from assets.catalog import workspace_at
from tests.support.workspaces import results, run

MANUAL = Path(__file__).parents[2] / "docs" / "production.md"


def listed_files():
    sentence = re.search(r"^Back up (.*?)\.\s", MANUAL.read_text(), re.MULTILINE | re.DOTALL)[1]
    return re.findall(r"`(.+?)`", sentence)


def plan_files(workspace):
    folder = workspace.root / "plans"
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_the_manual_lists_every_file_that_users_write():
    assert {"deliveries.csv", "overrides.csv", "equipment.csv"} <= set(listed_files())


def test_publish_rebuilds_the_results_and_the_files(planned, tmp_path, capsys):
    restored = workspace_at(tmp_path)
    for name in listed_files():
        if (planned.root / name).is_file():
            shutil.copy(planned.root / name, tmp_path)
    assert run(restored, "publish") == 0
    assert "1 plan(s)" in capsys.readouterr().out
    assert results(restored, "FROM stops").equals(results(planned, "FROM stops"))
    assert plan_files(restored) == plan_files(planned) != {}


def test_publish_without_a_warehouse_says_so(workspace, capsys):
    assert run(workspace, "publish") == 2
    assert "warehouse.duckdb: not found" in capsys.readouterr().err
    assert not workspace.warehouse_file.exists()
