"""`nightcharge check`: price a plan file from its visiting orders, or list the rules it breaks."""

import argparse
import json

from orchestration.cli.console import fail, print_table, say, warn
from orchestration.cli.solve import read_with_warnings, summary
from solver import InvalidPlan, check_plan
from solver.model.json_file import as_number, read_json
from solver.model.plan_file import unknown_plan_keys


def run(args: argparse.Namespace) -> int:
    instance = read_with_warnings(args.instance)
    document = read_json(args.plan)
    for warning in unknown_plan_keys(document, str(args.plan)):
        warn(warning)
    try:
        plan = check_plan(instance, document, str(args.plan))
    except InvalidPlan as error:
        fail(f"{args.plan}: {error}")
        return 1
    claimed_usd = as_number(document.get("objective_usd"))
    if claimed_usd is not None and abs(claimed_usd - plan.objective_usd) > 0.01:
        warn(f"{args.plan} claims an objective of {claimed_usd:.2f} USD, which is wrong")
    if args.json:
        print(json.dumps(plan.to_dict(), indent=1))
        return 0
    say("\n".join(["The plan is valid.", *summary(plan)]))
    sums = ("objective_usd", "total_usd")
    items = sorted(vars(plan.costs).items(), key=lambda item: item[0] in sums)
    print_table("Costs", ["Item", "USD"], ([name, f"{usd:.4f}"] for name, usd in items))
    return 0
