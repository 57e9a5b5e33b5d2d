"""Planning one night of a large fleet from 28 days of synthetic pings: its time and peak memory."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import psutil

_SETTINGS = """
[[regions]]
name = "district"
timezone = "UTC"
stations = [{ name = "Central", lat = 34.05, lon = -118.25 }]

[fleet]
max_vehicles = 1000

[solver]
backend = "highs"
"""
# Each day has a shift from 07:00 to 15:00 with a ping every 84 s, and a heartbeat every hour.
_PINGS_A_DAY = 358
_WORKING = 342
_PINGS = f"""
COPY (
    WITH pings AS (
        SELECT *, ping < {_WORKING} AS works,
            if(works, 7 * 3600 + ping * 84, (ping - {_WORKING} + 15) % 24 * 3600) AS second
        FROM range($machines) AS m(machine), range(28) AS d(day), range({_PINGS_A_DAY}) AS p(ping)
    )
    SELECT
        'WL-' || machine AS equipment_id,
        TIMESTAMP '2024-03-01' + to_seconds(day * 86400 + second) AS timestamp,
        round(33.9 + hash(machine) % 3000 / 1e4 + if(works, sin(ping) / 400, 0), 6) AS lat,
        round(-118.4 + hash(-machine) % 3001 / 1e4 + if(works, cos(ping) / 400, 0), 6) AS lon,
        works AS ignition,
        round(900 + day * 8 + least(8, greatest(0, second / 3600 - 7)), 2) AS engine_hours
    FROM pings
    ORDER BY timestamp
) TO $path
"""


def measured(folder: Path, *words: str) -> tuple[float, float]:
    """A command's seconds, and the peak of its processes' summed memory in MB."""
    command = [sys.executable, "-m", "orchestration.cli", *words, "--workspace", str(folder)]
    started = time.perf_counter()
    peak = 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{' '.join(command)} exited {process.returncode}")
    return time.perf_counter() - started, peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, nargs="+", default=[100, 1000])
    print("| Machines | Pings | Load s | Load MB | Night s | Night MB |")
    print("| --: | --: | --: | --: | --: | --: |")
    for machines in parser.parse_args().machines:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "inbox").mkdir()
            (folder / "nightcharge.toml").write_text(_SETTINGS)
            with duckdb.connect() as connection:
                connection.execute("SET enable_progress_bar = false")
                path = str(folder / "inbox" / "pings.csv")
                connection.execute(_PINGS, {"machines": machines, "path": path})
            figures = (
                *measured(folder, "ingest"),
                *measured(folder, "plan", "--date", "2024-03-28"),
            )
        cells = " | ".join(f"{figure:,.0f}" for figure in figures)
        print(f"| {machines:,} | {machines * 28 * _PINGS_A_DAY:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
