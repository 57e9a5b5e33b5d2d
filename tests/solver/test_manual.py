"""The example in docs/model.md runs as typed, and prints what the page shows."""

import re
from pathlib import Path

from orchestration.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "model.md"


def test_the_example(tmp_path, monkeypatch, capsys):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("night.json").write_text(blocks["json"])
    command, *shown = blocks["console"].splitlines()
    assert main(command.removeprefix("$ uv run nightcharge").split()) == 0
    assert capsys.readouterr().err.splitlines()[-len(shown) :] == shown
    exec(blocks["python"])
    assert "('East', 'WL-1')" in capsys.readouterr().out
    assert main(["check", "night.json", "plan.json"]) == 0
