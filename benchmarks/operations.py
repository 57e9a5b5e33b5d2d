"""What the commands cost beyond solving, on the demo's 25 Los Angeles loaders.

`--against` measures another checkout too, by turns. `disk NIGHTS` says what a night leaves on disk.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple

from assets.base.warehouse.connection import connect
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.demo.workspace import LAST_DATE
from orchestration.instance import open_instance
from orchestration.retention import prune

_SOLVER = '\n[solver]\nbackend = "highs"\ntime_limit_s = 1\nthreads = 1\n'
_RETENTION = "[operations.retention]\nreports_days = 30\nstages_days = 30\nruns_days = 30\n"
_REPEATS = 3
_PROGRAM = Path(sys.executable).with_name("nightcharge")
_WRITE_DEMO = """
import pathlib, sys
from assets.catalog import workspace_at
from assets.demo.workspace import write_demo
write_demo(workspace_at(pathlib.Path(sys.argv[1])), days=int(sys.argv[2]))
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float


def cost_of(program: Path, *words: object) -> Cost:
    def spent() -> Cost:
        times = os.times()
        return Cost(time.perf_counter(), times.children_user + times.children_system)

    before = spent()
    subprocess.run([program, *map(str, words)], check=True, capture_output=True)
    after = spent()
    return Cost(after.wall_s - before.wall_s, after.cpu_s - before.cpu_s)


@dataclass(frozen=True)
class Demo:
    """A checkout's command, and a demo workspace that it has written."""

    program: Path
    workspace: Workspace

    @classmethod
    def prepared(cls, program: Path, folder: Path, days: int) -> "Demo":
        root = Path(tempfile.mkdtemp(dir=folder)) / "demo"
        python = program.with_name("python")
        subprocess.run([python, "-c", _WRITE_DEMO, root, str(days)], check=True, cwd=folder)
        demo = cls(program, workspace_at(root))
        with demo.workspace.settings_file.open("a") as file:
            file.write(_SOLVER)
        demo.beyond_solving(1)
        return demo

    def run(self, command: str, first: date, last: date = LAST_DATE) -> Cost:
        place = ("--region", "los_angeles", "--workspace", self.workspace.root)
        return cost_of(self.program, command, "--date", first, "--to", last, *place)

    def beyond_solving(self, nights: int) -> Cost:
        """A night's share of the command's time, less its solve.

        The demo keeps a ledger, so its nights are solved one after another, each on one thread.
        """
        total = self.run("plan", LAST_DATE - timedelta(days=nights - 1))
        with connect(self.workspace.results_file, read_only=True) as results:
            latest = "SELECT solve_s FROM runs ORDER BY planned_at DESC LIMIT ?"
            solve_s = sum(row[0] for row in results.execute(latest, [nights]).fetchall())
        return Cost((total.wall_s - solve_s) / nights, (total.cpu_s - solve_s) / nights)


def print_costs(title: str, demos: list[Demo], nights: int, repeats: int) -> None:
    rounds = [[demo.beyond_solving(nights) for demo in demos] for _ in range(repeats)]
    own, *others = (
        Cost(median(cost.wall_s for cost in costs), median(cost.cpu_s for cost in costs))
        for costs in zip(*rounds, strict=True)
    )
    print(f"{title}: {own.wall_s:.2f} s, {own.cpu_s:.2f} CPU s", flush=True)
    for other in others:
        print(
            f"  the other checkout: {other.wall_s:.2f} s, {other.cpu_s:.2f} CPU s. This one takes "
            f"{own.wall_s / other.wall_s:.2f} and {own.cpu_s / other.cpu_s:.2f} of those",
            flush=True,
        )


def stored_kb(workspace: Workspace) -> dict[str, float]:
    parts = ("plans", ".nightcharge", "data_docs", "warehouse.duckdb", "results.duckdb")
    paths = {part: [workspace.root / part, *(workspace.root / part).rglob("*")] for part in parts}
    return {part: sum(p.stat().st_size for p in paths[part] if p.is_file()) / 1e3 for part in parts}


def print_disk_use(folder: Path, nights: int) -> None:
    """What each further night leaves, and what is left of that once it is pruned."""
    demo = Demo.prepared(_PROGRAM, folder, 30)
    workspace = demo.workspace
    with workspace.settings_file.open("a") as file:
        file.write(_RETENTION)

    def pruned_kb() -> dict[str, float]:
        with open_instance(workspace) as instance:
            prune(workspace, instance, datetime.now(UTC) + timedelta(days=40))
        return stored_kb(workspace)

    first = pruned_kb()
    demo.run("plan", LAST_DATE - timedelta(nights), LAST_DATE - timedelta(1))
    kept = stored_kb(workspace)
    pruned = pruned_kb()
    for part, first_kb in first.items():
        kept_kb, left_kb = ((sizes[part] - first_kb) / nights for sizes in (kept, pruned))
        print(f"{part}: {kept_kb:,.0f} kB a night, and {left_kb:,.0f} once pruned", flush=True)


def print_times(folder: Path, against: Path | None, nights: int, *, is_brief: bool) -> None:
    print(f"--help: {median(cost_of(_PROGRAM, '--help').wall_s for _ in range(9)):.2f} s")
    programs = [_PROGRAM, against.absolute()] if against else [_PROGRAM]
    demos = [Demo.prepared(program, folder, 30) for program in programs]
    print_costs("warm night, beyond solving", demos, 1, _REPEATS)
    print_costs(f"{nights}-day backfill, beyond solving, a night", demos, nights, 1)
    if not is_brief:
        long = Demo.prepared(_PROGRAM, folder, 300)
        print_costs("warm night with ten times the logs", [long], 1, _REPEATS)
        print(f"sizing four weeks: {demos[0].run('size', LAST_DATE.replace(day=1)).wall_s:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="?", choices=("time", "disk"), default="time")
    parser.add_argument("nights", nargs="?", type=int, help="default: 30, or 20 for disk")
    parser.add_argument("--against", type=Path, help="another checkout's .venv/bin/nightcharge")
    parser.add_argument("--brief", action="store_true", help="only a night and a backfill")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.what == "disk":
            print_disk_use(Path(folder), args.nights or 20)
        else:
            print_times(Path(folder), args.against, args.nights or 30, is_brief=args.brief)


if __name__ == "__main__":
    main()
