"""Proven gaps of the default method on HiGHS, as Markdown rows."""

import argparse
import json
from fnmatch import fnmatch
from pathlib import Path

from solver import read_instance, solve
from solver.api import cores
from solver.warm import warm_up

INSTANCES = Path(__file__).parents[1] / "tests/data/instances"
DEFAULT = ("depots/*-0007", "*-0025", "*-0050", "*-0100")


def chosen(patterns: list[str]) -> list[str]:
    """The instances that match any pattern, in the patterns' order."""
    paths = sorted(path for path in INSTANCES.rglob("*.json") if path.parent.name != "best")
    names = [path.relative_to(INSTANCES).with_suffix("").as_posix() for path in paths]
    return list(dict.fromkeys(n for pattern in patterns for n in names if fnmatch(n, pattern)))


def row(name: str, time_limit_s: float, seed: int) -> str:
    path = INSTANCES / f"{name}.json"
    best_usd = json.loads((path.parent / "best" / path.name).read_text())["objective_usd"]
    plan = solve(read_instance(path), backend="highs", time_limit_s=time_limit_s, seed=seed)
    # The reference plans' costs are rounded to four places.
    if (plan.lower_bound_usd or 0.0) > best_usd + 1e-3:
        raise SystemExit(f"{name}: the bound {plan.lower_bound_usd} is above a plan of {best_usd}")
    gap = "optimal" if plan.status == "optimal" else f"{plan.gap:.2%}"
    return f"| {name} | {plan.objective_usd / best_usd - 1:z.2%} | {gap} | {plan.solve_s:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "patterns",
        nargs="*",
        default=DEFAULT,
        metavar="PATTERN",
        help="instances, such as day-0025 or 'depots/*-0050'; default: " + " ".join(DEFAULT),
    )
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="SECONDS")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if not (names := chosen(args.patterns)):
        parser.error(f"no instance in {INSTANCES} matches")
    warm_up(print)
    print(f"{len(names)} instances, at most {args.time_limit:g} s each, on {cores()} cores\n")
    print("| Instance | Above best known | Proven gap | Seconds |\n| --- | --: | --: | --: |")
    for name in names:
        print(row(name, args.time_limit, args.seed), flush=True)


if __name__ == "__main__":
    main()
