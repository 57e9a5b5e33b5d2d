"""The time that simulating and choosing add to a night of synthetic machines, and their cost."""

import argparse
import tempfile
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.stage import NightRun
from assets.catalog import workspace_at
from assets.logs.ingest import ingest
from assets.pipeline import run_stages
from assets.plans.conditions import Conditions
from assets.plans.documents import INSTANCE, PLAN
from assets.results.route_tables import ROUTES
from benchmarks.replan import _write_fleet
from solver.warm import warm_up

_SETTINGS = """
[planning]
setup_min = 9
on_time_share = 0.9

[charging]
efficiency = 0.9
taper_from_pct = 85
"""
_STATIONS = {
    "No refills": "",
    "350 kW each": ", recharge_kw = 350",
    "1,000 kW shared": ", recharge_kw = 350, site_kw = 1000",
    "350 kW shared": ", recharge_kw = 350, site_kw = 350",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=100)
    machines = parser.parse_args().machines
    warm_up(None)
    print("| Station | Trucks | Unserved | Worst chance | Cost over the first plan's | Added s |")
    print("| --- | --: | --: | --: | --: | --: |")
    with tempfile.TemporaryDirectory() as folder:
        workspace = workspace_at(Path(folder))
        _write_fleet(workspace.root, machines, _SETTINGS)
        text = workspace.settings_file.read_text()
        ingest(workspace, load_settings(workspace))
        for name, keys in _STATIONS.items():
            workspace.settings_file.write_text(text.replace("-118.25 }", f"-118.25{keys} }}"))
            run = NightRun(
                workspace, load_settings(workspace), Night("district", date(2024, 3, 28))
            )
            posed = run_stages(run, until=INSTANCE)
            unsimulated = {INSTANCE: replace(posed[INSTANCE], conditions=Conditions())}
            began_s = time.perf_counter()
            first = run_stages(run, posed | unsimulated)[PLAN]
            first_s = time.perf_counter() - began_s
            made = run_stages(run, posed)
            added_s = time.perf_counter() - began_s - 2 * first_s
            plan = made[PLAN]
            print(
                f"| {name} | {len(plan.routes)} | {len(plan.unserved)} "
                f"| {made[ROUTES]['overrun_chance'].max():.1%} "
                f"| {plan.objective_usd / first.objective_usd - 1:+.1%} | {added_s:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
