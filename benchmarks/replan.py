"""Replanning a night of a large fleet after a truck is lost: the whole command's time."""

import argparse
import os
import tempfile
from pathlib import Path

import duckdb

from benchmarks.night import _PINGS, _SETTINGS, measured

_DATE = ("--date", "2024-03-28")
# Soon after the trucks leave, so that nearly every machine is still to be charged.
_AT = "19:00"
_RULES = {
    "battery_share": "",
    # The default battery would be flat after each shift, which the fleet could not make up.
    "state_of_charge": '[demand]\nrule = "state_of_charge"\nruntime_h = 30\n',
}


def _write_fleet(folder: Path, machines: int, settings: str) -> None:
    (folder / "inbox").mkdir()
    (folder / "nightcharge.toml").write_text(_SETTINGS + settings)
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(_PINGS, {"machines": machines, "path": str(folder / "inbox/pings.csv")})


def _cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=100)
    parser.add_argument("--rules", nargs="+", choices=list(_RULES), default=list(_RULES))
    args = parser.parse_args()
    print("| Rule | Machines charged | Trucks | Drivers to phone | Wall s | CPU s | MB |")
    print("| --- | --: | --: | --: | --: | --: | --: |")
    for rule in args.rules:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            _write_fleet(folder, args.machines, f"[planning]\nlead_min = 30\n{_RULES[rule]}")
            measured(folder, "plan", *_DATE)
            (busiest,) = _ask(folder, "SELECT arg_max(vehicle_id, energy_kwh) FROM routes")
            before_s = _cpu_s()
            wall_s, peak_mb = measured(folder, "replan", *_DATE, "--at", _AT, "--without", busiest)
            cpu_s = _cpu_s() - before_s
            tables = ("clients", "routes", "changes WHERE client_id IS NULL")
            counts = [_ask(folder, f"SELECT count(*) FROM {table}")[0] for table in tables]
        cells = " | ".join(f"{figure:,.0f}" for figure in (*counts, wall_s, cpu_s, peak_mb))
        print(f"| {rule} | {cells} |", flush=True)


def _ask(folder: Path, sql: str) -> list[str]:
    with duckdb.connect(folder / "results.duckdb", read_only=True) as results:
        return list(results.execute(sql).fetchall()[0])


if __name__ == "__main__":
    main()
