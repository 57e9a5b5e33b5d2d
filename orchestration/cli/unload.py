"""`nightcharge unload`: take log files' rows out again."""

import argparse
import shlex


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="its name in inbox/, or its path")
    versions = parser.add_mutually_exclusive_group()
    versions.add_argument(
        "--all",
        action="store_true",
        help="every version of a file that was replaced; by default, what it holds now stays",
    )
    versions.add_argument(
        "--file-id", type=int, action="append", default=[], metavar="N", help="only this version"
    )


def run(args: argparse.Namespace) -> int:
    from assets.logs.ids import some_of
    from assets.logs.unload import unload
    from assets.results.publish import publish
    from assets.settings.load import load_settings
    from assets.workspace import Workspace
    from orchestration.cli.console import print_table, say, warn

    workspace = Workspace(args.workspace)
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
