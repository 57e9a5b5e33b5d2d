"""PostgreSQL and Redis from Debian's packages, on loopback, in folders of their own."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.processes import free_port, started, wait_for


def postgres_bin():
    return max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextmanager
def postgres(log):
    port = free_port()
    programs = postgres_bin()
    # It refuses to run as root.
    user = "postgres" if os.getuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        create = [programs / "initdb", "-D", folder, "-U", "dagster", "-A", "trust", "--no-sync"]
        subprocess.run(create, user=user, cwd=folder, check=True, capture_output=True)
        serve = [
            programs / "postgres",
            "-D",
            folder,
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-k",
            "",
            "-F",
        ]
        with started(serve, log, user=user, cwd=folder):
            is_ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
            wait_for(lambda: subprocess.run(is_ready).returncode == 0, "PostgreSQL")
            yield f"postgresql+psycopg2://dagster@127.0.0.1:{port}/postgres"


@contextmanager
def redis(log):
    port = free_port()
    serve = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with started(serve, log, cwd=log.parent):
        wait_for(lambda: _listens(port), "Redis")
        yield f"redis://127.0.0.1:{port}/0"
