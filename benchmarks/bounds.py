"""Every bound against the optimum by brute force, on small random instances with every rule."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from solver.api import cores
from solver.warm import warm_up
from tests.support.bounds import bounds_usd

_ROUNDING_USD = 1e-5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=cores())
    args = parser.parse_args()
    warm_up(print)
    seeds = range(args.first_seed, args.first_seed + args.instances)
    above: Counter[str] = Counter()
    equal: Counter[str] = Counter()
    # The cases are cached, so a process is renewed before it grows large.
    with ProcessPoolExecutor(args.processes, get_context("spawn"), max_tasks_per_child=20) as pool:
        results = pool.map(bounds_usd, seeds, chunksize=50)
        for seed, (optimum_usd, bounds) in zip(seeds, results, strict=True):
            for proof, bound_usd in bounds.items():
                equal[proof] += abs(bound_usd - optimum_usd) <= 1e-4 * optimum_usd + _ROUNDING_USD
                if bound_usd > optimum_usd + _ROUNDING_USD:
                    above[proof] += 1
                    print(
                        f"Seed {seed}: {proof} gives {bound_usd}, above {optimum_usd}", flush=True
                    )
    print(f"| Proof | Above the optimum, of {len(seeds):,} | Equal to it |\n| --- | --: | --: |")
    for proof, count in equal.items():
        print(f"| {proof} | {above[proof]:,} | {count / len(seeds):.0%} |")
    if above:
        raise SystemExit("Some bounds are false.")


if __name__ == "__main__":
    main()
