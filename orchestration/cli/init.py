"""`nightcharge init`: a `nightcharge.toml` to fill in, and an empty inbox."""

import argparse
import shlex

from assets.base.settings.manual import STARTER_FILE
from assets.catalog import workspace_at
from nightcharge_common.errors import InputError
from nightcharge_common.files import replacing
from orchestration.cli.console import say


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    if workspace.root.exists() and not workspace.root.is_dir():
        raise InputError(f"{workspace.root}: not a folder")
    if workspace.settings_file.exists():
        raise InputError(f"{workspace.settings_file}: already exists, and has not been changed")
    with replacing(workspace.settings_file) as draft:
        draft.write_text(STARTER_FILE, encoding="utf-8")
    workspace.inbox.mkdir(exist_ok=True)
    say(f"1. Fill in your region in {workspace.settings_file}")
    say(f"2. Put your logs in {workspace.inbox}")
    folder = shlex.quote(str(workspace.root))
    say(f"3. Run: nightcharge plan --date YYYY-MM-DD --workspace {folder}")
    say("The manual's docs/your-data.md is a worked example.")
    return 0
