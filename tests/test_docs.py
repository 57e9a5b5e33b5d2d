import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs.generate import PAGES
from tests.support.workspaces import REGION, configure

ROOT = Path(__file__).parents[1]
WRITTEN = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == PAGES[name]()


@pytest.mark.parametrize("page", WRITTEN, ids=lambda page: page.name)
def test_links_lead_somewhere_and_settings_load(page, workspace):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        configure(workspace, example, "" if "[[regions]]" in example else REGION, "")


@pytest.mark.slow
def test_the_worked_example_runs_as_typed_and_prints_what_it_shows(tmp_path):
    shutil.copytree(ROOT / "docs" / "example", tmp_path / "docs" / "example")
    page = (ROOT / "docs" / "your-data.md").read_text(encoding="utf-8")
    steps = re.findall(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", page, re.DOTALL)
    assert len(steps) == 5
    for commands, shown in steps:
        typed = commands.replace("uv run nightcharge", f"'{sys.executable}' -m orchestration.cli")
        done = subprocess.run(["sh", "-ec", typed], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed = " ".join((done.stdout + done.stderr).split())
        wanted = [" ".join(line.removesuffix("...").split()) for line in shown.splitlines()]
        assert [line for line in wanted if line not in printed] == []
