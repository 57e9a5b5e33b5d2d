"""`nightcharge serve`: Dagster's web UI and daemon for one workspace, on loopback."""

import argparse
import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from filelock import Timeout

from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import lock, open_warehouse
from assets.base.warehouse.queries import query
from assets.catalog import workspace_at
from nightcharge_common.errors import InputError
from orchestration.cli.console import say
from orchestration.definitions import build_definitions
from orchestration.instance import dagster_home
from orchestration.launch import CODE_LOCATION
from orchestration.outline import extend_partitions

HOST = "127.0.0.1"
_STOP_WAIT_S = 30


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace)
    build_definitions(workspace.root)
    with open_warehouse(workspace) as connection:
        if first_at := query(connection, "SELECT min(first_at) FROM log_files").item():
            extend_partitions(workspace, first_at.date())
    workspace.inbox.mkdir(exist_ok=True)
    os.environ["DAGSTER_HOME"] = str(dagster_home(workspace))
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    os.environ["NIGHTCHARGE_WORKSPACE"] = str(workspace.root)
    try:
        with lock(workspace, "serve").acquire(timeout=0):
            port = _free_port(args.port)
            say(f"Starting Dagster on http://{HOST}:{port} (Ctrl-C stops it)", style="bold")
            for region in settings.regions:
                say(f"{region.name} is planned at {settings.planning.plan_at:%H:%M}, {region.zone}")
            say(f"New files in {workspace.inbox} are loaded as they arrive")
            code = ["-m", CODE_LOCATION, "--log-level", "warning"]
            commands = {
                "web server": ["dagster_webserver", "-h", HOST, "-p", str(port), *code],
                "daemon": ["dagster._daemon", "run", *code],
            }
            return _supervise(commands, workspace.state_dir())
    except Timeout:
        raise InputError(f"{workspace.root}: is already being served") from None


def _free_port(wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 2**16:
        raise InputError(f"--port {wanted} is not between 1 and 65535")
    for port in range(3000, 3100) if wanted is None else [wanted]:
        with suppress(OSError), socket.create_server((HOST, port)):
            return port
    raise InputError(f"port {wanted or 3000} is in use; choose another with --port")


def _supervise(commands: dict[str, list[str]], folder: Path) -> int:
    """Runs them until one ends or this process is told to stop, and then stops them all."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as running, suppress(KeyboardInterrupt):
        children = {}
        for name, command in commands.items():
            children[name] = subprocess.Popen(
                [sys.executable, "-m", *command], cwd=folder, preexec_fn=_tie_to_parent()
            )
            running.callback(_stop, children[name])
        while not (ended := [name for name, child in children.items() if child.poll() is not None]):
            time.sleep(0.5)
        raise OSError(f"Dagster's {ended[0]} has stopped; its last words are above")
    return 0


def _tie_to_parent() -> Callable[[], object] | None:
    """On Linux a child is told when its parent is killed, so no second daemon lingers."""
    if sys.platform != "linux":
        return None
    set_parent_death_signal = 1
    return partial(ctypes.CDLL(None).prctl, set_parent_death_signal, int(signal.SIGTERM))


def _stop(child: "subprocess.Popen[bytes]") -> None:
    child.terminate()
    try:
        child.wait(_STOP_WAIT_S)
    except subprocess.TimeoutExpired:
        child.kill()
