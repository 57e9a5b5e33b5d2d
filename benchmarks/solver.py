"""Plan quality and proven gaps, on HiGHS, beside PyVRP given the same time and cores."""

import argparse
import json
import os
import resource
from pathlib import Path
from statistics import mean

from benchmarks import liu_shen
from benchmarks.peer import peer_cost_usd
from solver import Instance, read_instance, solve
from solver.api import cores
from solver.warm import warm_up

ROOT = Path(__file__).parents[1]
INSTANCES = ROOT / "tests/data/instances"
SHARED = Path(os.environ.get("NIGHTCHARGE_SHARED", ROOT.parent / "shared"))
MEDIUM = [f"{kind}-{size:04}" for size in (25, 50, 100) for kind in ("day", "night", "tight")]


def known(name: str) -> tuple[Instance, float, float]:
    best = json.loads((INSTANCES / "best" / f"{name}.json").read_text())
    return read_instance(INSTANCES / f"{name}.json"), 0.0, best["objective_usd"]


def proofs(names: list[str], time_limit_s: float, seed: int) -> None:
    print("| Instance | Above best known | Proven gap | Seconds |\n| --- | --: | --: | --: |")
    for name in names:
        instance, _, best_usd = known(name)
        plan = solve(instance, backend="highs", time_limit_s=time_limit_s, seed=seed)
        above = plan.objective_usd / best_usd - 1
        print(f"| {name} | {above:z.2%} | {plan.gap:.2%} | {plan.solve_s:.1f} |", flush=True)


def searches(
    cases: dict[str, tuple[Instance, float, float]], time_limit_s: float, args: argparse.Namespace
) -> None:
    print("| Instance | Nightcharge | PyVRP |\n| --- | --: | --: |")
    rows = []
    for name, (instance, offset_usd, best_usd) in cases.items():
        plan = solve(instance, method="search", time_limit_s=time_limit_s, seed=args.seed)
        peer_usd = (
            float("nan")
            if args.alone
            else peer_cost_usd(instance, time_limit_s, cores(), args.seed)
        )
        rows.append([(usd - offset_usd) / best_usd - 1 for usd in (plan.objective_usd, peer_usd)])
        print(f"| {name} | {rows[-1][0]:z.2%} | {rows[-1][1]:z.2%} |", flush=True)
    ours, theirs = map(mean, zip(*rows, strict=True))
    print(f"| mean | {ours:z.2%} | {theirs:z.2%} |")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main() -> None:
    small = sorted(p.stem for p in INSTANCES.glob("*.json") if len(known(p.stem)[0].clients) <= 10)
    folder = SHARED / "data/liu_shen"
    parts = {
        "small": lambda: proofs(small, 5, args.seed),
        "search": lambda: searches({name: known(name) for name in MEDIUM}, 10, args),
        "large": lambda: searches({n: known(n) for n in ("night-0400", "night-1000")}, 60, args),
        "proof": lambda: proofs(MEDIUM, 60, args.seed),
        "liu_shen": lambda: searches(
            {n: liu_shen.load(folder, n) for n in liu_shen.SAMPLE}, 20, args
        ),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; default: all"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true", help="skip PyVRP")
    args = parser.parse_args()
    warm_up(print)
    for part in args.parts or parts:
        print(f"\n{part}, on {cores()} cores\n")
        if part == "liu_shen" and not folder.is_dir():
            print(f"Skipped: {folder} is absent; set NIGHTCHARGE_SHARED")
        else:
            parts[part]()


if __name__ == "__main__":
    main()
