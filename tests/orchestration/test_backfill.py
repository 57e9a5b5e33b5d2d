"""Ranges of nights that are cut short."""

import os
import signal

import pytest

from assets.plans import stage as plans_stage
from orchestration import night_steps
from orchestration.journal import Journal
from tests.support import loaders
from tests.support.workspaces import load, run, stored

NIGHTS = [loaders.night(day) for day in (2, 3, 4)]
IN_ORDER = [[night] for night in NIGHTS]
PERIOD = ("plan", "--date", NIGHTS[0].plan_date, "--to", NIGHTS[-1].plan_date)


@pytest.fixture
def working(workspace):
    pings = loaders.pings("WL-1", loaders.daily(7, 5, range(5)), until_h=24 * 5)
    loaders.prepare(workspace, pings, extra='[roads]\nosm_file = "maps/town.osm.pbf"')
    return workspace


def resumed(workspace, batches=IN_ORDER):
    return Journal(workspace, NIGHTS).still_done(batches)


def finish(workspace, *nights):
    for night in nights:
        Journal(workspace, NIGHTS).add(night)


@pytest.mark.parametrize(
    "name",
    ["overrides.csv", "deliveries.csv", "equipment.csv", "nightcharge.toml", "maps/town.osm.pbf"],
)
def test_an_edit_of_any_input_starts_a_range_anew(working, name):
    finish(working, NIGHTS[0])
    (working.root / "notes.txt").write_text("No input.")
    assert resumed(working) == NIGHTS[:1]
    (working.root / name).parent.mkdir(exist_ok=True)
    with (working.root / name).open("a") as file:
        file.write("\n")
    assert resumed(working) == []


def test_new_logs_and_a_newer_plan_of_an_earlier_night_start_a_range_anew(working):
    loaders.plan(working, 2)
    finish(working, NIGHTS[0])
    assert resumed(working) == NIGHTS[:1]
    loaders.plan(working, 1)
    assert resumed(working) == []
    finish(working, NIGHTS[1])
    load(working, "more.csv", "id,time,lat,lon\nWL-2,2025-04-20 12:00,34,-118\n")
    assert resumed(working, [NIGHTS]) == []


def test_nights_after_a_failed_one_are_kept_only_if_they_do_not_build_on_it(working):
    finish(working, NIGHTS[0], NIGHTS[2])
    assert resumed(working, [NIGHTS]) == [NIGHTS[0], NIGHTS[2]]
    assert resumed(working) == [NIGHTS[0]]


@pytest.mark.linux
@pytest.mark.parametrize(
    ("owner", "name"), [(night_steps, "solve_requested"), (plans_stage, "instance_of")]
)
@pytest.mark.slow
def test_sigterm_stops_a_range(working, monkeypatch, capsys, owner, name):
    monkeypatch.setattr(owner, name, lambda *_: os.kill(os.getpid(), signal.SIGTERM))
    assert run(working, *PERIOD) == 1
    assert capsys.readouterr().err.endswith("nightcharge: interrupted\n")
    assert stored(working, "SELECT DISTINCT plan_date FROM activity").item() == NIGHTS[0].plan_date
    assert stored(working, "FROM published.runs").is_empty()
