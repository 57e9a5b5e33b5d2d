"""Work lost to flat batteries, and cost, over 14 nights of a simulated district, by demand rule.

Each evening the day's logs arrive, the night is planned, and the simulator carries the plan out.
"""

import argparse
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from assets.base.night import Night
from assets.catalog import workspace_at
from assets.planning import plan_night
from assets.results.route_tables import COSTS, STOPS
from assets.results.tables import CLIENTS
from benchmarks.district.world import FIRST_DAY, HISTORY_DAYS, NIGHTS, World, clock

RULES = ("battery_share", "hours_worked", "state_of_charge")


class Outcome(NamedTuple):
    work_lost_pct: float
    total_usd: float
    visits: int
    lost_kwh: list[float]
    """In the day after each night."""


def settings_text(rule: str, iterations: int, owned: str | None = None) -> str:
    """The district's settings, with a counted search so that every machine gets the same plans.

    With owned trucks every rule has the same depots, recharging and set-up time.
    """
    path = Path(__file__).parent / "district" / f"{RULES[-1] if owned else rule}.toml"
    text = path.read_text(encoding="utf-8").replace(RULES[-1], rule)
    extra = f"[fleet]\nowned = {{ {owned} }}" if owned else ""
    counted = f'method = "search"\nmax_iterations = {iterations}\nthreads = 1'
    return f"{text.replace('time_limit_s = 3', counted)}\n{extra}\n"


def season(
    settings: str, folder: Path, world: World, nights: int = NIGHTS, failed: Collection[int] = ()
) -> Outcome:
    """The plans of the nights in `failed`, counted from 0, are made but not carried out."""
    workspace = workspace_at(folder)
    total_usd = 0.0
    lost_kwh = []
    workspace.inbox.mkdir(parents=True)
    workspace.settings_file.write_text(settings, encoding="utf-8")
    world.write_equipment(workspace.equipment_file)
    world.run_until(24 * HISTORY_DAYS + 18, workspace.inbox / "history.csv")
    for index, day in enumerate(range(HISTORY_DAYS, HISTORY_DAYS + nights)):
        tables = plan_night(workspace, Night("district", clock(24 * day).date()))
        total_usd += tables[COSTS]["total_usd"].item()
        stops = tables[STOPS].join(tables[CLIENTS].select("client_id", "lat", "lon"), "client_id")
        visits = [
            (
                stop["client_id"],
                (stop["lat"], stop["lon"]),
                *((stop[at] - FIRST_DAY).total_seconds() / 3600 for at in ("start_at", "end_at")),
                stop["energy_kwh"],
            )
            for stop in stops.iter_rows(named=True)
        ]
        world.dispatch([] if index in failed else visits)
        world.run_until(24 * day + 42, workspace.inbox / f"day_{day + 1}.csv")
        lost_kwh.append(world.short_kwh - sum(lost_kwh))
    return Outcome(100 * world.short_kwh / world.used_kwh, total_usd, len(world.visits), lost_kwh)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", default=list("01234"))
    parser.add_argument("--rules", nargs="+", choices=RULES, default=RULES[1:])
    parser.add_argument("--iterations", type=int, default=3000, help="of each night's search")
    parser.add_argument("--no-readings", action="store_true", help="no machine reports its charge")
    parser.add_argument("--owned", help="the only trucks, such as 'High = 1, Medium = 1'")
    parser.add_argument("--failed", type=int, nargs="+", default=(), help="nights not carried out")
    args = parser.parse_args()
    print("| Seed | Rule | Work lost | Visits | Cost, USD | Of the first rule's |")
    print("| --- | --- | --: | --: | --: | --: |")
    for seed in args.seeds:
        first_usd = None
        for rule in args.rules:
            world = World(seed, has_readings=not args.no_readings)
            with tempfile.TemporaryDirectory() as folder:
                settings = settings_text(rule, args.iterations, args.owned)
                lost, usd, visits, _ = season(settings, Path(folder), world, failed=args.failed)
            first_usd = first_usd or usd
            figures = f"{lost:.2f}% | {visits} | {usd:,.0f} | {usd / first_usd:.2f}"
            print(f"| {seed} | `{rule}` | {figures} |", flush=True)


if __name__ == "__main__":
    main()
