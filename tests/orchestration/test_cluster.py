"""A backfill through PostgreSQL, Redis and two Celery workers."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import cluster, workspaces
from tests.support.processes import started, wait_for
from tests.support.workspaces import command, configure, results, run

pytestmark = [pytest.mark.cluster, pytest.mark.linux]

DEPLOY = Path(__file__).parents[2] / "deploy"
PERIOD = ("plan", "--date", "2024-03-08", "--to", "2024-03-09")


def test_workers_give_the_same_tables_as_a_local_run(planted, tmp_path):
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
    assert logs["solve"].read_text().count("succeeded") == 2
    for table in ("clients", "excluded", "matrix", "pairings", "fleet", "routes", "stops", "costs"):
        assert results(remote, f"FROM {table}").equals(results(planted, f"FROM {table}")), table
