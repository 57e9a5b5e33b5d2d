"""What the commands cost beyond solving, on the demo's 25 Los Angeles loaders."""

import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.demo.workspace import LAST_DATE, write_demo
from assets.publication.results_file import open_results
from solver.api import cores

_SOLVER = '\n[solver]\nbackend = "highs"\ntime_limit_s = 1\n'
_REPEATS = 3


def seconds(*words: object) -> float:
    started = time.perf_counter()
    program = Path(sys.executable).with_name("nightcharge")
    subprocess.run([program, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - started


def beyond_solving_s(workspace: Workspace, nights: int) -> float:
    """A night's share of the command's time, less its share of solving on parallel processes."""
    period = ("--date", LAST_DATE - timedelta(days=nights - 1), "--to", LAST_DATE)
    total_s = seconds("plan", *period, "--region", "los_angeles", "--workspace", workspace.root)
    with open_results(workspace) as results:
        latest = "SELECT solve_s FROM runs ORDER BY planned_at DESC LIMIT ?"
        solve_s = sum(row[0] for row in results.execute(latest, [nights]).fetchall())
    return (total_s - solve_s / min(nights, cores(), 4)) / nights


def prepared(folder: Path, days: int) -> Workspace:
    workspace = workspace_at(folder / str(days))
    write_demo(workspace, days=days)
    with workspace.settings_file.open("a") as file:
        file.write(_SOLVER)
    beyond_solving_s(workspace, 1)
    return workspace


def main() -> None:
    print(f"--help: {median(seconds('--help') for _ in range(9)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        short, long = (prepared(Path(folder), days) for days in (30, 300))
        pairs = [(beyond_solving_s(short, 1), beyond_solving_s(long, 1)) for _ in range(_REPEATS)]
        short_s, long_s = map(median, zip(*pairs, strict=True))
        print(f"warm night, beyond solving: {short_s:.1f} s")
        print(f"with ten times the logs: {long_s:.1f} s ({long_s / short_s:.2f} times)")
        print(
            f"30-day backfill, beyond solving: {beyond_solving_s(short, 30):.2f} s a night",
            flush=True,
        )
        period = ("--date", LAST_DATE.replace(day=1), "--to", LAST_DATE, "--region", "los_angeles")
        print(f"sizing four weeks: {seconds('size', *period, '--workspace', short.root):.0f} s")


if __name__ == "__main__":
    main()
