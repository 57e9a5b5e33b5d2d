"""`nightcharge solve`: an instance file in, a plan file out."""

import argparse
import json
import sys
from pathlib import Path

from nightcharge_common.errors import InputError
from nightcharge_common.files import replacing
from orchestration.cli.console import note, warn
from solver import Instance, Plan, Progress, solve
from solver.model.instance_file import unknown_keys
from solver.model.json_file import read_json

_QUIET_S = 5.0


def run(args: argparse.Namespace) -> int:

    instance = read_with_warnings(args.instance)
    if args.output:
        _require_writable(args.output, args.instance)
    is_counted = args.time_limit is None and args.max_iterations is not None
    plan = solve(
        instance,
        **{
            key: getattr(args, key)
            for key in ("method", "backend", "seed", "max_iterations", "threads")
        },
        time_limit_s=None if is_counted else 10.0 if args.time_limit is None else args.time_limit,
        progress=_Ticker(),
        announce=note,
    )
    text = json.dumps(plan.to_dict(), indent=1) + "\n"
    if args.output is None:
        sys.stdout.write(text)
    elif args.output.exists() and not args.output.is_file():
        args.output.write_text(text, encoding="utf-8")
    else:
        with replacing(args.output) as draft:
            draft.write_text(text, encoding="utf-8")
    for line in summary(plan):
        note(line)
    return 0


def read_with_warnings(path: Path) -> Instance:
    """Reads an instance file, and prints a warning for each key that means nothing."""

    document = read_json(path)
    instance = Instance.from_dict(document, str(path))
    for warning in unknown_keys(document, str(path)):
        warn(warning)
    return instance


def summary(plan: Plan) -> list[str]:
    """A few lines on a plan's cost, and on whom it leaves out."""
    bound = (
        "" if plan.gap is None else f", lower bound {plan.lower_bound_usd:,.2f}, gap {plan.gap:.2%}"
    )
    stops = [stop for route in plan.routes for stop in route.stops]
    served = len(stops)
    recharges = sum(stop.recharge_before is not None for stop in stops)
    return [
        f"{plan.status}: objective {plan.objective_usd:.2f} USD{bound}; "
        f"total {plan.total_usd:.2f} USD",
        f"{_counted(len(plan.routes), 'truck')} charge{'s' * (len(plan.routes) == 1)} "
        + _counted(served, "client")
        + (f", with {_counted(recharges, 'recharge')}" if recharges else ""),
        *_unpaid(plan),
        *(f"Unserved: {client.client_id}: {client.reason}" for client in plan.unserved),
        *plan.notes,
    ]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _unpaid(plan: "Plan") -> list[str]:
    """What is in the objective but not in the total."""
    lines = []
    if plan.skipped:
        names = ", ".join(client.client_id for client in plan.skipped)
        price = f"{plan.costs.skip_usd:.2f} USD in the objective, not paid"
        lines.append(f"Skipped as optional: {names} ({price})")
    if plan.costs.change_usd:
        lines.append(
            f"Changes of truck: {plan.costs.change_usd:.2f} USD in the objective, not paid"
        )
    return lines


def _require_writable(output: Path, instance: Path) -> None:
    """Before solving, so that a slip does not cost the solve."""
    if output.is_dir() or any(parent.is_file() for parent in output.parents):
        raise InputError(f"{output}: cannot be written, as it is a folder or lies inside a file")
    if output.exists() and output.samefile(instance):
        raise InputError(f"{output}: is the instance itself; choose another --output")


class _Ticker:
    """Prints progress at most once a second when it changes, and now and then when it does not."""

    last = (-_QUIET_S, "")

    def __call__(self, progress: Progress) -> None:

        line = f"cost {progress.objective_usd:,.2f}  bound {progress.lower_bound_usd:,.2f}"
        line += f"  gap {progress.gap:.2%}"
        if progress.elapsed_s - self.last[0] >= (_QUIET_S if line == self.last[1] else 1):
            self.last = (progress.elapsed_s, line)
            note(f"{progress.elapsed_s:6.1f} s  {line}")
