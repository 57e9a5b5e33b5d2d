"""Replans a night again and again, each time in a child that is killed at a later point.

Run as a program, as `dying` is. After each child it prints its exit code and what then stands.
"""

import json
import sys
from pathlib import Path

from assets.catalog import workspace_at
from assets.plans import request
from assets.publication import accept, replaced
from tests.support.dying import die_after, in_child
from tests.support.workspaces import NIGHT, results, run, stored

POINTS = (
    (request, "with_fewest_changes", 1),
    (replaced, "replace_night", 3),
    (accept, "replace_night", 10),
    (Path, "replace", "results.duckdb"),
)
STATE = """
SELECT
    (SELECT total_usd FROM {0}.costs), (SELECT sum(total_usd) FROM {0}.routes),
    (SELECT count(*) FROM {0}.replans), (SELECT count(*) FROM {0}.replaced_runs)
"""


def print_state(workspace, code):
    seen = results(workspace, STATE.format("main")), stored(workspace, STATE.format("published"))
    print("STATE", json.dumps([code, *(rows.row(0) for rows in seen)]), flush=True)
    return 0


if __name__ == "__main__":
    workspace = workspace_at(Path(sys.argv[1]))
    words = ("replan", "--date", NIGHT.plan_date, *sys.argv[2:])
    for point in POINTS:
        code = in_child(lambda p=point: die_after(*p) or run(workspace, *words))
        in_child(lambda c=code: print_state(workspace, c))
