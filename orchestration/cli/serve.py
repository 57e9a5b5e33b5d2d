"""`nightcharge serve`: Dagster's web UI and daemon for one workspace, on loopback."""

import argparse
import ctypes
import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from threading import Thread

from filelock import Timeout

from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import lock, open_warehouse
from assets.base.warehouse.queries import query
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from nightcharge_common.errors import InputError
from orchestration.cli.console import say
from orchestration.dagster_internals import CODE_LOCATION
from orchestration.definitions import build_definitions
from orchestration.instance import dagster_home
from orchestration.partitions import extend_partitions
from orchestration.pulse import record_pulse
from orchestration.webhook import RUN_FAILED, post_event, telling_failure

HOST = "127.0.0.1"
_STOP_WAIT_S = 30
# `nightcharge status` holds the lock for a moment, to see whether it is free.
_STATUS_LOOK_S = 0.2
_SETTINGS_WATCH_S = 60
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_RECORD_START = re.compile(r"\d{4}-\d\d-\d\d [\d:]+ [-+]\d{4} - \S+ - ([A-Z]+) - ")


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    # A service manager starts it again and again, so a fault is told once a day.
    with telling_failure(workspace, is_lasting=True):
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
        with lock(workspace, "serve").acquire(timeout=_STATUS_LOOK_S):
            port = _free_port(args.port)
            say(f"Starting Dagster on http://{HOST}:{port} (Ctrl-C stops it)", style="bold")
            for region in settings.regions:
                say(f"{region.name} is planned at {settings.planning.plan_at:%H:%M}, {region.zone}")
            say(f"New files in {workspace.inbox} are loaded as they arrive")
            code = ["-m", CODE_LOCATION, "--log-level", "warning"]
            # Code servers warn of their own routine replacement, once a minute.
            code += ["--code-server-log-level", "error"]
            commands = {
                "web server": ["dagster_webserver", "-h", HOST, "-p", str(port), *code],
                "daemon": ["dagster._daemon", "run", *code],
            }
            with telling_failure(workspace, is_lasting=True):
                record_pulse(workspace)
                return _supervise(commands, workspace)
    except Timeout:
        raise InputError(f"{workspace.root}: is already being served") from None


def _free_port(wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 2**16:
        raise InputError(f"--port {wanted} is not between 1 and 65535")
    for port in range(3000, 3100) if wanted is None else [wanted]:
        with suppress(OSError), socket.create_server((HOST, port)):
            return port
    raise InputError(f"port {wanted or 3000} is in use; choose another with --port")


def _supervise(commands: dict[str, list[str]], workspace: Workspace) -> int:
    """Runs them until one ends or this process is told to stop, and then stops them all."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as running, suppress(KeyboardInterrupt):
        children = {}
        for name, command in commands.items():
            children[name] = subprocess.Popen(
                [sys.executable, "-m", *command],
                cwd=workspace.state_dir(),
                preexec_fn=_tie_to_parent(),
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
            running.callback(_stop, children[name])
        # Not before the last child is forked, which is unsafe once there are threads.
        relays = [Thread(target=_relay, args=[c.stdout], daemon=True) for c in children.values()]
        for thread in (*relays, Thread(target=_watch_settings, args=[workspace], daemon=True)):
            thread.start()
        while not (ended := [name for name, child in children.items() if child.poll() is not None]):
            time.sleep(0.5)
        for relay in relays:
            relay.join(1)
        raise OSError(f"Dagster's {ended[0]} has stopped; its last words are above")
    return 0


def worth_showing(lines: Iterable[str]) -> Iterator[str]:
    """All but debug and info records. Each run prints those whatever the servers' log level is."""
    is_quiet = False
    for line in lines:
        plain = _COLOUR.sub("", line)
        if record := _RECORD_START.match(plain):
            is_quiet = record[1] in ("DEBUG", "INFO")
        elif plain.startswith(("Traceback", "Error", "Usage")):
            is_quiet = False
        if not is_quiet:
            yield plain


def _relay(output: Iterable[bytes]) -> None:
    lines = (line.decode(errors="replace") for line in output)
    for line in lines if os.environ.get("NIGHTCHARGE_DEBUG") else worth_showing(lines):
        # It must go on reading even if it cannot write, or the child would block.
        with suppress(OSError):
            print(line, end="", file=sys.stderr, flush=True)


def _watch_settings(workspace: Workspace) -> None:
    """No sensor runs while the settings do not load or nothing can be written."""
    faults = 0
    while True:
        time.sleep(_SETTINGS_WATCH_S)
        try:
            load_settings(workspace)
            (workspace.state_dir() / "writable").write_text("yes", encoding="utf-8")
            faults = 0
        except (InputError, OSError) as error:
            faults += 1
            # Not at the first look, since someone may be in the middle of an edit.
            if faults == 2:
                post_event(workspace, RUN_FAILED, f"No night can be planned. {error}")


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
