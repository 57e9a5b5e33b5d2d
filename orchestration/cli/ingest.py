"""`nightcharge ingest`: load logs, and say what was understood of each."""

import argparse

from assets.base.settings.load import load_settings
from assets.base.warehouse.connection import open_warehouse
from assets.catalog import workspace_at
from assets.logs.ingest import FileReport, ingest
from assets.logs.stale import stale_plans, stale_sentence
from orchestration.cli.console import fail, say, warn
from orchestration.webhook import FILE_REFUSED, deliver, queue_event


def run(args: argparse.Namespace) -> int:

    workspace = workspace_at(args.workspace)
    files = [path.expanduser().absolute() for path in args.files] or None
    reports = ingest(workspace, load_settings(workspace), files)
    if not reports:
        say(f"Nothing is new in {workspace.inbox}")
    for report in reports:
        if report.error:
            fail(report.error)
        else:
            say("\n".join(_described(report)))
        for warning in report.warnings:
            warn(f"{report.file}: {warning}")
    if any(report.rows_kept for report in reports):
        with open_warehouse(workspace) as connection:
            if sentence := stale_sentence(stale_plans(connection)):
                warn(sentence)
    refused = [report.error for report in reports if report.error]
    queue_event(workspace, FILE_REFUSED, refused)
    deliver(workspace)
    return 2 if refused else 0


def _described(report: FileReport) -> list[str]:
    if report.is_repeat:
        return [f"{report.file}: already loaded; nothing added"]
    span = (
        report.first_at
        and f", {report.first_at:%Y-%m-%d %H:%M} to {report.last_at:%Y-%m-%d %H:%M} UTC"
    )
    set_aside = ", ".join(f"{count:,} {reason}" for reason, count in report.rows_rejected.items())
    facts = {
        "format": report.format,
        "columns": report.columns,
        "not used": ", ".join(report.unused),
        "time zone": report.timezone,
        "dates": report.date_order,
        "rows kept": f"{report.rows_kept:,}{span or ''}",
        "loaded before": f"{report.rows_known:,}" if report.rows_known else "",
        "set aside": set_aside or "none",
    }
    lines = [*facts.items(), *(("note", note) for note in report.notes)]
    return [report.file, *(f"  {name + ':':<15}{fact}" for name, fact in lines if fact)]
