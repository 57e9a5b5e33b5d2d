"""`nightcharge status`: whether all is well, in one screen."""

import argparse
import json
from datetime import UTC, date, datetime

from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from nightcharge_common.errors import InputError
from orchestration.cli.console import print_table, say
from orchestration.health import findings
from orchestration.receivers import receivers
from orchestration.webhook import TEST, send_now


def run(args: argparse.Namespace) -> int:
    workspace = workspace_at(args.workspace)
    if args.send_test:
        return _send_test(workspace)
    now = datetime.now(UTC).replace(microsecond=0)
    found = findings(workspace, now)
    count = sum(finding.must_act for finding in found)
    if args.format == "json":
        listed = [
            {"topic": each.topic, "name": each.name, "must_act": each.must_act, "text": each.text}
            | each.facts
            for each in found
        ]
        report = {"ok": not count, "checked_at": now, "findings": listed}
        print(json.dumps(report, indent=2, default=_written))
    else:
        rows = (
            ["ACT" if each.must_act else "ok", _label(each.topic, each.name), each.text]
            for each in found
        )
        print_table("", ["", "What", "How it stands"], rows)
        verdict = f"Someone must act on {count} of these." if count else "All is well."
        say(f"\n{verdict}", style="bold red" if count else "bold")
    return int(count > 0)


def _send_test(workspace: Workspace) -> int:
    if not (count := len(receivers(workspace))):
        raise InputError("there is no address; set operations.notify or operations.webhook_url")
    if not send_now(workspace, TEST, f"This is a test, from the workspace {workspace.root.name}."):
        return 1
    say(f"A test message was taken by {count} address{'es' * (count > 1)}.")
    return 0


def _label(topic: str, name: str | None) -> str:
    return " ".join(filter(None, (topic.replace("_", " ").capitalize(), name)))


def _written(day_or_instant: date) -> str:
    return day_or_instant.isoformat()
