"""`nightcharge publish`: write the results and every plan's files again, from the warehouse."""

import argparse

from assets.base.settings.load import load_settings
from assets.catalog import workspace_at
from assets.publication.case_files import write_case_files
from assets.publication.publish import publish_again
from orchestration.cli.console import fail, say


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    publication = publish_again(workspace, load_settings(workspace))
    sizings = sum(1 for night in publication.written if night.period_start)
    say(f"Wrote the files of {len(publication.written) - sizings} plan(s) and {sizings} sizing(s)")
    for folder in write_case_files(workspace):
        say(f"Business case: {folder}")
    say(f"Tables: {workspace.results_file}")
    for night, cause in publication.failed.items():
        fail(f"{night}: its files could not be written: {cause}")
    return 1 if publication.failed else 0
