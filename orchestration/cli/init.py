"""`nightcharge init`: a commented `nightcharge.toml` and an empty inbox."""

import argparse

from assets.base.settings.manual import starter_file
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
        draft.write_text(starter_file(), encoding="utf-8")
    workspace.inbox.mkdir(exist_ok=True)
    say(f"Wrote {workspace.settings_file}. Put your own region in it and your logs in")
    say(f"{workspace.inbox}, then run: nightcharge plan --date YYYY-MM-DD")
    return 0
