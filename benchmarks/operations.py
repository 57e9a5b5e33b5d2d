"""What the commands cost beyond solving, on the demo's 25 Los Angeles loaders.

With the arguments `disk NIGHTS`, what a night leaves on disk.
"""

import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.demo.workspace import LAST_DATE, write_demo
from assets.publication.results_file import open_results
from orchestration.instance import open_instance
from orchestration.retention import prune
from solver.api import cores

_SOLVER = '\n[solver]\nbackend = "highs"\ntime_limit_s = 1\n'
_RETENTION = "[operations.retention]\nreports_days = 30\nstages_days = 30\nruns_days = 30\n"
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


def stored_kb(workspace: Workspace) -> dict[str, float]:
    parts = ("plans", ".nightcharge", "data_docs", "warehouse.duckdb", "results.duckdb")
    paths = {part: [workspace.root / part, *(workspace.root / part).rglob("*")] for part in parts}
    return {part: sum(p.stat().st_size for p in paths[part] if p.is_file()) / 1e3 for part in parts}


def print_disk_use(folder: Path, nights: int) -> None:
    """What each further night leaves, and what is left of that once it is pruned."""
    workspace = prepared(folder, 30)
    with workspace.settings_file.open("a") as file:
        file.write(_RETENTION)

    def pruned_kb() -> dict[str, float]:
        with open_instance(workspace) as instance:
            prune(workspace, instance, datetime.now(UTC) + timedelta(days=40))
        return stored_kb(workspace)

    first = pruned_kb()
    period = ("--date", LAST_DATE - timedelta(nights), "--to", LAST_DATE - timedelta(1))
    seconds("plan", *period, "--region", "los_angeles", "--workspace", workspace.root)
    kept = stored_kb(workspace)
    pruned = pruned_kb()
    for part, first_kb in first.items():
        kept_kb, left_kb = ((sizes[part] - first_kb) / nights for sizes in (kept, pruned))
        print(f"{part}: {kept_kb:,.0f} kB a night, and {left_kb:,.0f} once pruned", flush=True)


def main() -> None:
    if sys.argv[1:2] == ["disk"]:
        with tempfile.TemporaryDirectory() as folder:
            print_disk_use(Path(folder), nights=int(sys.argv[2]) if sys.argv[2:] else 20)
        return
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
