"""`nightcharge pull`: fetch what is new from the feeds and of the weather, and load it."""

import argparse

from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.feeds.folder import folder_of
from assets.feeds.pull import pull
from assets.logs.inbox import pending_files
from assets.logs.ingest import ingest
from assets.logs.stale import stale_plans, stale_sentence
from assets.logs.summary import loaded_lines, warning_lines
from assets.weather.pull import pull_weather
from nightcharge_common.errors import InputError
from orchestration.cli.console import fail, say, warn
from orchestration.webhook import FILE_REFUSED, deliver, queue_event


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    settings = load_settings(workspace)
    known = {feed.name: feed for feed in settings.logs.feeds}
    has_weather = settings.weather.provider != "none"
    if not known and not has_weather:
        raise InputError(f"{workspace.settings_file}: it has no [[logs.feeds]] to pull from")
    if unknown := [name for name in args.feeds if name not in known]:
        raise InputError(f"no feed is named {unknown[0]!r}; the settings have {', '.join(known)}")
    feeds = [feed for name, feed in known.items() if name in (args.feeds or known)]

    pulls = pull(workspace, settings, feeds)
    for line in (line for report in pulls for line in report.lines()):
        say(line)
    folders = {folder_of(workspace, feed) for feed in feeds}
    files = [path for path in pending_files(workspace, settings) if path.parent in folders]
    loads = ingest(workspace, settings, files)
    for line in loaded_lines(loads):
        say(line)
    for line in warning_lines(loads):
        warn(line)
    if any(report.rows_kept for report in loads):
        with open_warehouse(workspace) as connection:
            if sentence := stale_sentence(stale_plans(connection)):
                warn(sentence)

    errors = [report.error for report in pulls if report.error]
    errors += [report.error for report in loads if report.error]
    weather_errors = [] if args.feeds or not has_weather else _pull_weather(workspace, settings)
    errors += weather_errors
    for error in errors:
        fail(error)
    queue_event(workspace, FILE_REFUSED, errors)
    deliver(workspace)
    if not errors:
        return 0
    is_bad_input = all(report.is_bad_input for report in pulls if report.error)
    return 2 if is_bad_input and not weather_errors else 1


def _pull_weather(workspace: Workspace, settings: Settings) -> list[str]:
    errors = []
    for region in settings.regions:
        pulled = pull_weather(workspace, settings, region)
        if pulled.error:
            errors.append(f"the weather of {region.name} could not be pulled: {pulled.error}.")
        else:
            say(f"Pulled the weather of {region.name}: {pulled.hours.height:,} hours are known")
    return errors
