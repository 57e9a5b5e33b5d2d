"""`nightcharge unload`: take log files' rows out again."""

import argparse
import shlex

from assets.base.settings.load import load_settings
from assets.catalog import workspace_at
from assets.logs.ids import some_of
from assets.logs.unload import unload
from assets.publication.publish import publish
from orchestration.cli.console import print_table, say, warn


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace)
    done = unload(workspace, settings, args.files, everything=args.all, file_ids=args.file_id)
    say(f"Took out {done.rows_removed:,} rows of {', '.join(done.files)}")
    if done.rows_shared:
        say(f"{done.rows_shared:,} rows stay, as another loaded file or version holds them too")
    if done.machines_gone:
        say(f"No longer in any log: {some_of(done.machines_gone)}")
    for name in done.versions_kept:
        say(f"Other versions of {name} stay loaded; --all takes those out too")
    for path in done.left_in_inbox:
        again = f"nightcharge ingest {shlex.quote(str(path))}"
        say(f"{path.name} stays out until it changes, or until `{again}`")
    for warning in done.warnings:
        warn(warning)
    if done.stale:
        print_table("Plans now stale; plan them again", ("Region", "Date", "Scenario"), done.stale)
    else:
        say("No plan had read those rows")
    if workspace.results_file.exists():
        publish(workspace)
    return 0
