"""The systemd unit and docs/production.md, with every path moved into a temporary folder."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from assets.catalog import workspace_at
from orchestration.instance import open_instance
from orchestration.pulse import last_pulse
from tests.support.chat import Chat
from tests.support.processes import free_port, started, wait_for
from tests.support.telematics import served
from tests.support.workspaces import configure, copy, results

ROOT = Path(__file__).parents[2]
UNIT = ROOT / "deploy" / "nightcharge.service"


@pytest.mark.systemd
def test_systemd_has_nothing_to_say_of_the_unit():
    verified = subprocess.run(["systemd-analyze", "verify", UNIT], capture_output=True, text=True)
    # It only warns of a key or a value that it does not know.
    assert (verified.returncode, UNIT.name in verified.stderr) == (0, False), verified.stderr


class Machine:
    """The installed files. Here `sudo` changes no user, and `systemctl` does nothing."""

    def __init__(self, root):
        self.root = root
        self.workspace = workspace_at(root / "var/lib/nightcharge")
        (root / "var/backups").mkdir(parents=True)
        program = f'#!/bin/sh\nexec "{sys.executable}" -m orchestration.cli "$@"\n'
        self.install("opt/nightcharge/bin/nightcharge", program)
        self.install("bin/nightcharge", (ROOT / "deploy/nightcharge").read_text())
        self.install("bin/sudo", '#!/bin/sh\nshift 2\nexec "$@"\n')
        self.install("bin/systemctl", "#!/bin/sh\n")

    def moved(self, text):
        return re.sub(r"/(opt|etc|var)/", lambda found: f"{self.root}{found[0]}", text)

    def install(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.moved(text) if name == "bin/nightcharge" else text)
        path.chmod(0o755)

    def shell(self, commands):
        path = {"PATH": f"{self.root}/bin:{os.environ['PATH']}"}
        words = ["sh", "-ec", self.moved(commands)]
        return subprocess.run(words, env=path, capture_output=True, text=True, timeout=300)

    def schedule(self):
        shown = self.shell("sudo -u nightcharge nightcharge status --format json")
        return next(f for f in json.loads(shown.stdout)["findings"] if f["topic"] == "schedule")

    def service(self):
        """As systemd would start it."""
        unit = self.moved(UNIT.read_text()).replace("3000", str(free_port()))

        def values(key):
            return re.findall(rf"^{key}=(.*)", unit, re.M)

        secrets = shlex.split(Path(*values("EnvironmentFile")).read_text(), comments=True)
        environment = dict(each.split("=", 1) for each in values("Environment") + secrets)
        command = shlex.split(*values("ExecStart"))
        folder = Path(*values("WorkingDirectory"))
        return started(command, self.root / "journal", env=environment, cwd=folder)


@pytest.mark.slow
@pytest.mark.linux
def test_the_service_starts_is_seen_alive_and_comes_back_from_a_backup(planned, tmp_path):
    machine = Machine(tmp_path)
    workspace = copy(planned.root, machine.workspace.root)
    configure(workspace, "[operations]\nsensor_interval_s = 2")
    with served(Chat()) as chat:
        secrets = (ROOT / "deploy/nightcharge.env").read_text()
        machine.install(
            "etc/nightcharge.env", f"{secrets}NIGHTCHARGE_NOTIFY='json://{chat.host}'\n"
        )
        assert machine.shell("sudo -u nightcharge nightcharge status --send-test").returncode == 0
        assert len(chat.taken) == 1
        with machine.service() as service, open_instance(workspace) as instance:
            first = wait_for(lambda: last_pulse(workspace), "serve to start")
            wait_for(lambda: last_pulse(workspace).at > first.at, "the daemon's pulse")
            assert (machine.schedule()["is_running"], last_pulse(workspace).stopped) == (True, [])

            def nightly():
                states = instance.all_instigator_state()
                return [state for state in states if state.instigator_name.startswith("nightly")]

            (state,) = wait_for(nightly, "the schedule")
            instance.update_instigator_state(state.with_status(type(state.status).STOPPED))
            assert wait_for(lambda: last_pulse(workspace).stopped, "the switch") == ["los_angeles"]
            service.terminate()
            assert service.wait(90) == 0
    assert (machine.schedule()["is_running"], machine.schedule()["must_act"]) == (False, True)

    page = (ROOT / "docs" / "production.md").read_text()
    back_up, restore = (b for b in re.findall(r"```sh\n(.*?)```", page, re.S) if "tar -" in b)
    assert machine.shell(back_up).returncode == 0
    shutil.rmtree(workspace.root)
    workspace.root.mkdir()
    restored = machine.shell(restore)
    assert restored.returncode == 0, restored.stderr
    assert results(workspace, "FROM stops").equals(results(planned, "FROM stops"))
