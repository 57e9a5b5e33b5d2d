"""Loading synthetic pings from CSV, beside DuckDB's bare `read_csv` into a table on disk."""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import duckdb

from assets.base.settings.load import load_settings
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from assets.logs.ingest import ingest

# 500 machines, a ping a minute each.
_PINGS = """
COPY (
    SELECT
        'WL-' || (10000 + i % 500) AS equipment_id,
        strftime(TIMESTAMP '2024-03-01' + to_seconds(i // 500 * 60 + i % 59), '%xT%XZ')
            AS timestamp,
        round(34 + hash(i) % 300000 / 1e6, 6) AS lat,
        round(-118.4 + hash(i + 1) % 300000 / 1e6, 6) AS lon,
        i // 5000 % 2 AS ignition
    FROM range({rows}) AS numbers(i)
    ORDER BY {order}
) TO '{path}'
"""
_SETTINGS = """
[[regions]]
name = "los_angeles"
timezone = "America/Los_Angeles"
stations = [{ name = "Central", lat = 34.05, lon = -118.25 }]
"""
_ORDERS = {"by time": "timestamp", "by machine": "i % 500, i", "shuffled": "hash(i)"}


def write(workspace: Workspace, rows: int, order: str) -> None:
    workspace.inbox.mkdir()
    workspace.settings_file.write_text(_SETTINGS)
    quiet = "SET enable_progress_bar = false;"
    duckdb.connect().execute(
        quiet + _PINGS.format(rows=rows, order=order, path=workspace.inbox / "pings.csv")
    )


def bare(workspace: Workspace) -> int:
    with duckdb.connect(workspace.root / "bare.duckdb") as connection:
        connection.execute("SET enable_progress_bar = false")
        create = "CREATE TABLE pings AS FROM read_csv(?)"
        return connection.execute(create, [str(workspace.inbox / "pings.csv")]).fetchall()[0][0]


def ours(workspace: Workspace) -> int:
    return ingest(workspace, load_settings(workspace))[0].rows_kept


def measured(
    load: Callable[[Workspace], int], workspace: Workspace, rows: int
) -> tuple[float, float]:
    started = time.perf_counter()
    assert load(workspace) == rows
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--orders", nargs="+", choices=_ORDERS, default=list(_ORDERS))
    args = parser.parse_args()
    print("| Pings | Order | read_csv s | Nightcharge s | Ratio | Peak MB |")
    print("| --: | --- | --: | --: | --: | --: |")
    for rows, order in ((n * 10**6, order) for n in args.millions for order in args.orders):
        # A process each, so that peak memory is the load's own.
        pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
        with tempfile.TemporaryDirectory() as folder, pool:
            workspace = workspace_at(Path(folder))
            pool.submit(write, workspace, rows, _ORDERS[order]).result()
            (bare_s, _), (ours_s, peak_mb) = (
                pool.submit(measured, load, workspace, rows).result() for load in (bare, ours)
            )
        figures = f"{bare_s:.1f} | {ours_s:.1f} | {ours_s / bare_s:.1f} | {peak_mb:,.0f}"
        print(f"| {rows:,} | {order} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
