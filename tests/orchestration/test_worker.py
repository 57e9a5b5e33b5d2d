"""Two Celery workers and a real Redis."""

import os
import subprocess
import sys

import pytest

from tests.support import cluster
from tests.support.processes import started, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.cluster, pytest.mark.linux]

JOBS = """
import pathlib, time
from orchestration.worker import app

@app.task(name="endless")
def endless(number):
    pathlib.Path(f"started-{number}").touch()
    time.sleep(600)
"""
SEND = "from jobs import endless; [endless.apply_async([n], queue='solve') for n in (1, 2)]"


def test_a_busy_worker_leaves_the_next_job_to_an_idle_one(tmp_path):
    (tmp_path / "jobs.py").write_text(JOBS)
    with cluster.redis(tmp_path / "redis.log") as broker:
        where = {"cwd": tmp_path, "env": os.environ | {"NIGHTCHARGE_BROKER_URL": broker}}
        subprocess.run([sys.executable, "-c", SEND], check=True, **where)

        def worker(name):
            words = f"-m celery -A jobs worker -Q solve -c 1 -n {name}".split()
            return started([sys.executable, *words], tmp_path / f"{name}.log", **where)

        with worker("busy") as busy:
            wait_for((tmp_path / "started-1").exists, "the first job")
            with worker("idle") as idle:
                wait_for((tmp_path / "started-2").exists, "the second job", timeout_s=90)
                # Asked to stop, each would first finish its job.
                busy.kill()
                idle.kill()
