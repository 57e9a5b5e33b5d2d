"""Fleet size and mix routing for mobile chargers."""

from nightcharge_common.errors import InputError
from solver.api import solve
from solver.model.checker import InvalidPlan, check_plan
from solver.model.instance import Instance, read_instance
from solver.model.plan import Plan
from solver.running.progress import Progress

__all__ = [
    "InputError",
    "Instance",
    "InvalidPlan",
    "Plan",
    "Progress",
    "check_plan",
    "read_instance",
    "solve",
]
