"""Kills, a full disk, rivals and readers."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import dagster as dg
import pytest

from orchestration.instance import open_instance
from tests.support.processes import started
from tests.support.workspaces import NIGHT, command, results, run, stored

pytestmark = [pytest.mark.slow, pytest.mark.linux]

ROOT = Path(__file__).parents[2]


def test_after_a_kill_at_any_step_the_results_stand_and_the_next_run_recovers(replanned):
    (replanned.inbox / "new.csv").write_text("id,time,lat,lon\nnew,2024-03-01 12:00,34,-118\n")
    total_usd = results(replanned, "SELECT total_usd FROM costs").item()
    dying = [sys.executable, "-m", "tests.support.dying", replanned.root]
    lines = subprocess.run(
        dying, cwd=ROOT, capture_output=True, text=True, timeout=600
    ).stdout.splitlines()
    states = [json.loads(line[6:]) for line in lines if line.startswith("STATE")]
    assert [(code, len(plans)) for code, plans in states] == [(-9, 1)] * 7 + [(-9, 2)] * 2
    for _, plans in states:
        assert plans[-1][:2] == ["2024-03-09", total_usd]
        assert all(costs_usd == pytest.approx(routes_usd) for _, costs_usd, routes_usd in plans)
    assert run(replanned, "plan", "--date", "2024-03-07") == 0
    assert (replanned.root / "plans/los_angeles/2024-03-08/report.html").exists()
    assert stored(replanned, "FROM raw_logs WHERE equipment_id = 'new'").height == 1
    assert list(replanned.root.rglob("*.draft*")) == []
    with open_instance(replanned) as instance:
        assert {r.status for r in instance.get_runs()} == {
            dg.DagsterRunStatus.SUCCESS,
            dg.DagsterRunStatus.FAILURE,
        }


def test_after_a_full_disk_the_results_stand_and_the_next_run_recovers(replanned):
    import resource

    before = replanned.results_file.read_bytes()
    words = ("plan", "--date", "2024-03-08")
    limit_bytes = len(before) // 2

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))

    failed = subprocess.run(
        command(replanned, *words), preexec_fn=fill_disk, capture_output=True, text=True
    )
    assert (failed.returncode, "Traceback" in failed.stderr) == (1, False)
    assert replanned.results_file.read_bytes() == before
    assert run(replanned, *words) == 0
    assert results(replanned, "FROM runs").height == 2


READER = """
import sys, duckdb
held = duckdb.connect(sys.argv[1], read_only=True)
print(held.execute("SELECT count(*) FROM runs").fetchall(), flush=True)
sys.stdin.read()
print(held.execute("SELECT count(DISTINCT plan_date) FROM stops").fetchall())
"""


def test_rival_runs_take_turns_while_a_reader_holds_the_results(replanned, tmp_path):
    rivals = (["2024-03-05", "--to", "2024-03-07"], ["2024-03-07"], ["2024-03-08"])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", READER, replanned.results_file], **pipes
    ) as reader:
        assert reader.stdout.readline() == "[(1,)]\n"
        with ExitStack() as stack:
            log = tmp_path / "log"
            runs = [
                stack.enter_context(started(command(replanned, "plan", "--date", *r), log))
                for r in rivals
            ]
            assert [process.wait(600) for process in runs] == [0, 0, 0], log.read_text()
        assert reader.communicate("")[0] == "[(1,)]\n"
    planned = results(
        replanned, "SELECT plan_date FROM runs JOIN costs USING (plan_date) ORDER BY 1"
    )
    assert [day.day for day in planned.to_series()] == [5, 6, 7, 8, NIGHT.plan_date.day]
