"""A backfill through PostgreSQL, Redis and two Celery workers."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import dagster as dg
import pytest

from assets.base.steps.tags import night_tags
from tests.support import cluster, workspaces
from tests.support.processes import started, wait_for
from tests.support.workspaces import NIGHT, command, configure, results, run

pytestmark = [pytest.mark.slow, pytest.mark.cluster, pytest.mark.linux]

DEPLOY = Path(__file__).parents[2] / "deploy"
PERIOD = ("plan", "--date", "2024-03-08", "--to", "2024-03-09")


def step_span(instance, run):
    steps = instance.get_run_step_stats(run.run_id)
    return min(step.start_time for step in steps), max(step.end_time for step in steps)


def test_workers_take_turns_and_give_the_same_tables_as_a_local_run(planted, tmp_path, monkeypatch):
    remote = workspaces.planted(tmp_path / "remote")
    configure(remote, '[operations]\nexecutor = "celery"')
    (tmp_path / "home").mkdir()
    shutil.copy(DEPLOY / "dagster.yaml", tmp_path / "home")
    logs = {queue: tmp_path / f"{queue}.log" for queue in ("dagster", "solve")}
    with ExitStack() as stack:
        environment = os.environ | {
            "NIGHTCHARGE_POSTGRES_URL": stack.enter_context(
                cluster.postgres(tmp_path / "postgres.log")
            ),
            "NIGHTCHARGE_BROKER_URL": stack.enter_context(cluster.redis(tmp_path / "redis.log")),
            "DAGSTER_HOME": str(tmp_path / "home"),
            "NIGHTCHARGE_WORKSPACE": str(remote.root),
        }
        for queue, log in logs.items():
            worker = [
                sys.executable,
                "-m",
                "celery",
                "-A",
                "orchestration.worker",
                "worker",
                "-Q",
                queue,
                "-n",
                queue,
                "-c",
                "1",
                "-l",
                "INFO",
            ]
            stack.enter_context(started(worker, log, env=environment, cwd=tmp_path))
        configure(planted, "[operations]\nbackfill_processes = 1")
        assert run(planted, *PERIOD) == 0
        wait_for(lambda: all("ready" in log.read_text() for log in logs.values()), "the workers")
        backfill = subprocess.run(
            command(remote, *PERIOD), env=environment, capture_output=True, text=True, timeout=500
        )
        assert backfill.returncode == 0, backfill.stderr
        # One night twice at once: from the command line, and as the daemon would run it.
        night = ("plan", "--date", "2024-03-09")
        served = [
            sys.executable,
            "-m",
            "dagster",
            "job",
            "execute",
            "-m",
            "orchestration.definitions",
        ]
        served += ["-j", "backfill_night", "--tags", json.dumps(night_tags(NIGHT))]
        log = tmp_path / "rivals.log"
        rivals = [
            stack.enter_context(started(words, log, env=environment, cwd=tmp_path))
            for words in (command(remote, *night), served)
        ]
        assert [rival.wait(500) for rival in rivals] == [0, 0], log.read_text()
        monkeypatch.setenv("NIGHTCHARGE_POSTGRES_URL", environment["NIGHTCHARGE_POSTGRES_URL"])
        with dg.DagsterInstance.from_config(str(tmp_path / "home")) as instance:
            first, second = sorted(step_span(instance, r) for r in instance.get_runs(limit=2))
        assert first[1] <= second[0]
    assert logs["solve"].read_text().count("succeeded") == 4
    for table in ("clients", "excluded", "matrix", "pairings", "fleet", "routes", "stops", "costs"):
        assert results(remote, f"FROM {table}").equals(results(planted, f"FROM {table}")), table
