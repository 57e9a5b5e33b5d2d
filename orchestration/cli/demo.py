"""`nightcharge demo`: a workspace of synthetic logs, and one night planned in each region."""

import argparse
import shlex
from itertools import count
from pathlib import Path

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.catalog import workspace_at
from assets.demo.workspace import write_demo
from nightcharge_common.errors import InputError
from orchestration.cli.console import note, say
from orchestration.cli.summary import report_outcomes
from orchestration.runs import plan_nights

_MARK = "demo"


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace or _new_folder())
    _claim(workspace.root, args.seed)
    note(f"Writing four weeks of synthetic GPS logs to {workspace.root}")
    demo = write_demo(workspace, seed=args.seed)

    settings = load_settings(workspace)
    nights = [Night(region.name, demo.last_date) for region in settings.regions]
    code = report_outcomes(workspace, plan_nights(workspace, nights, note))
    if code == 0:
        period = f"--date {demo.first_date} --to {demo.last_date} --region {nights[0].region}"
        ideas = {
            "See the lineage, checks and schedule": "serve",
            "Ask the tables": 'query "FROM costs"',
            "Choose a fleet for the season": f"size {period}",
            "Try a what-if: the paper's rules": f"compare paper --date {demo.last_date}",
        }
        say("\nThese logs are synthetic. Open this report in a browser:", style="bold")
        say(f"  {_shown(workspace.plan_dir(nights[0]) / 'report.html')}")
        say("Then try:", style="bold")
        for idea, command in ideas.items():
            say(f"  # {idea}\n  uv run nightcharge {command} --workspace {_shown(workspace.root)}")
    return code


def _new_folder() -> Path:
    names = (f"nightcharge-demo{f'-{n}' if n > 1 else ''}" for n in count(1))
    return next(path for name in names if not (path := Path.cwd() / name).exists())


def _claim(root: Path, seed: int) -> None:
    """Synthetic logs must never land among real ones."""
    mark = root / ".nightcharge" / _MARK
    if root.exists() and not root.is_dir():
        raise InputError(f"{root}: not a folder")
    if mark.exists() and mark.read_text(encoding="utf-8") == str(seed):
        return
    files = "nightcharge.toml", "equipment.csv", "weather.csv", "warehouse.duckdb"
    for name in (*files, "inbox", "plans"):
        if (root / name).exists():
            raise InputError(f"{root}: already holds {name}. Give the demo a new folder.")
    mark.parent.mkdir(parents=True, exist_ok=True)
    mark.write_text(str(seed), encoding="utf-8")


def _shown(path: Path) -> str:
    return shlex.quote(
        str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    )
