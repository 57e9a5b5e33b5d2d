"""deploy/compose.yaml, as Compose itself reads it. No container is started."""

import os
import subprocess
from pathlib import Path

import pytest
import yaml

pytestmark = pytest.mark.compose

DEPLOY = Path(__file__).parents[2] / "deploy"


def config(*options, **variables):
    command = ["docker-compose", *options, "-f", DEPLOY / "compose.yaml", "config"]
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_compose_accepts_the_file(tmp_path):
    hook = "http://127.0.0.1/hook"
    read = config(WORKSPACE=str(tmp_path), POSTGRES_PASSWORD="x", NIGHTCHARGE_WEBHOOK_URL=hook)
    assert read.returncode == 0, read.stderr
    services = yaml.safe_load(read.stdout)["services"]
    for name, target in {"tables": "/workspace", "solver": "/workspace/nightcharge.toml"}.items():
        assert target in {volume["target"] for volume in services[name]["volumes"]}
    assert services["daemon"]["environment"]["NIGHTCHARGE_WEBHOOK_URL"] == hook
    (port,) = (port for service in services.values() for port in service.get("ports", ()))
    assert "127.0.0.1" in str(port)
    build = services["solver"]["build"]
    assert (Path(build["context"]) / build["dockerfile"]).is_file()


def test_the_file_of_secrets_reaches_the_services_that_pull(tmp_path):
    secrets = {"NIGHTCHARGE_FEED_PIT_SECRET": "a b#c", "NIGHTCHARGE_NOTIFY": "json://127.0.0.1"}
    file = tmp_path / "secrets.env"
    file.write_text("".join(f"{name}='{value}'\n" for name, value in secrets.items()))
    read = config(
        "--env-file", file, WORKSPACE=str(tmp_path), POSTGRES_PASSWORD="x", SECRETS_FILE=str(file)
    )
    assert read.returncode == 0, read.stderr
    services = yaml.safe_load(read.stdout)["services"]
    for name in ("daemon", "nightcharge", "tables"):
        assert services[name]["environment"].items() >= secrets.items()
    assert "NIGHTCHARGE_FEED_PIT_SECRET" not in services["solver"]["environment"]


def test_compose_asks_for_a_password(tmp_path):
    read = config(WORKSPACE=str(tmp_path))
    assert read.returncode != 0
    assert "POSTGRES_PASSWORD" in read.stderr
