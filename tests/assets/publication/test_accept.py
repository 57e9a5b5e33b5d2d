"""Logs that change between a plan's reading them and its being accepted."""

import pytest

from assets.base.settings.load import load_settings
from assets.base.stage import NightRun
from assets.base.warehouse.connection import open_warehouse
from assets.logs.stale import stale_plans
from assets.logs.unload import unload
from assets.pipeline import run_stages
from assets.planning import plan_night
from assets.publication.accept import accept_plan
from tests.support import loaders
from tests.support.workspaces import load, stored

NIGHT = loaders.night(1)


def rows(machine, day, *hours):
    lines = (f"{machine},2025-04-{day:02} {hour:02}:05,34.1,-118.3,1\n" for hour in hours)
    return "equipment_id,timestamp,lat,lon,ignition\n" + "".join(lines)


def unloading(name):
    return lambda workspace: unload(workspace, load_settings(workspace), [name])


def stale_files(workspace):
    with open_warehouse(workspace) as connection:
        stale_plans(connection)
    return stored(workspace, "SELECT file, late_rows FROM published.stale_plans").rows()


@pytest.mark.parametrize(
    ("change", "stale"),
    [
        (unloading("read.csv"), [("read.csv", 3)]),
        (unloading("next_week.csv"), []),
        (lambda workspace: load(workspace, "late.csv", rows("WL-2", 8, 12)), [("late.csv", 1)]),
    ],
)
def test_a_plan_is_stale_if_logs_that_it_reads_change_while_it_solves(workspace, change, stale):
    loaders.prepare(workspace, loaders.pings("WL-1", loaders.daily(7, 5, range(2)), until_h=48))
    load(workspace, "pings.csv", (workspace.inbox / "pings.csv").read_text())
    load(workspace, "read.csv", rows("WL-2", 8, 8, 9, 10))
    load(workspace, "next_week.csv", rows("WL-2", 15, 8, 9, 10))
    run = NightRun(workspace, load_settings(workspace), NIGHT)
    made = run_stages(run)
    change(workspace)
    accept_plan(run, made)
    assert stale_files(workspace) == stale
    plan_night(workspace, NIGHT)
    assert stale_files(workspace) == []
