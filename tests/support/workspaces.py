"""Making workspaces, running commands on them, and reading what came of it."""

import json
import shutil
import sys
from datetime import date, datetime
from pathlib import Path

from assets.activity.build import build_activity
from assets.base.geo import METRES_PER_MI, great_circle_mi
from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.catalog import workspace_at
from assets.clients.build import build_clients
from assets.logs.ingest import ingest
from assets.publication.results_file import open_results
from orchestration.cli import main

DATA = Path(__file__).parents[1] / "data"
NIGHT = Night("los_angeles", date(2024, 3, 9))
REGION = """
[[regions]]
name = "los_angeles"
timezone = "America/Los_Angeles"
stations = [{ name = "Central", lat = 34.05, lon = -118.25 }]
"""
# Counted work makes plans the same on every machine.
QUICK = '\n[solver]\nmethod = "search"\nmax_iterations = 3000\n'
FAR_REGION = """
[[regions]]
name = "desert"
timezone = "America/Los_Angeles"
stations = [{ lat = 35.2, lon = -118.3 }]
"""


def empty(root):
    workspace = workspace_at(root)
    workspace.inbox.mkdir(parents=True)
    configure(workspace)
    return workspace


def copy(source, root):
    shutil.copytree(source, root, copy_function=shutil.copyfile)
    for folder in (root, root / "inbox"):
        folder.chmod(0o755)
    return workspace_at(root)


def planted(root):
    workspace = copy(DATA / "planted", root)
    configure(workspace)
    return workspace


def configure(workspace, extra="", region=REGION, solver=QUICK):
    workspace.settings_file.write_text(region + solver + extra, encoding="utf-8")
    return load_settings(workspace)


def run(workspace, *words):
    return main([*map(str, words), "--workspace", str(workspace.root)])


def command(workspace, *words):
    """The same, for a process of its own."""
    program = [sys.executable, "-m", "orchestration.cli"]
    return [*program, *map(str, words), "--workspace", str(workspace.root)]


def load(workspace, name, content):
    """Puts a file in the inbox and loads it. Returns its report."""
    path = workspace.inbox / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return ingest(workspace, load_settings(workspace), [path])[0]


def stored(workspace, sql):
    with open_warehouse(workspace) as connection:
        return query(connection, sql)


def results(workspace, sql):
    with open_results(workspace) as connection:
        return query(connection, sql)


def sort_machines(workspace, night=NIGHT):
    """The candidates and the machines set aside, each by id, without solving."""
    settings = load_settings(workspace, night.scenario)
    ingest(workspace, settings)
    activity = build_activity(workspace, settings, night)
    candidates, set_aside, *_ = build_clients(workspace, settings, night, activity)
    return by_id(candidates, "client_id"), by_id(set_aside, "equipment_id")


def by_id(frame, column):
    return {row[column]: row for row in frame.iter_rows(named=True)}


def assert_as_planted(clients, excluded):
    expected = json.loads((DATA / "planted" / "expected.json").read_text(encoding="utf-8"))
    assert {name: row["reason"] for name, row in excluded.items()} == expected["excluded"]
    assert clients.keys() == expected["clients"].keys()
    for name, want in expected["clients"].items():
        got = clients[name]
        away_m = great_circle_mi(got["lat"], got["lon"], want["lat"], want["lon"]) * METRES_PER_MI
        assert away_m <= expected["within"]["metres"], name
        assert got["energy_kwh"] == want["energy_kwh"], name
        for end in ("window_start_at", "window_end_at"):
            off = got[end] - datetime.fromisoformat(want[end])
            assert abs(off.total_seconds()) <= 60 * expected["within"]["minutes"], (name, end)
