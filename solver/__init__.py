"""Fleet size and mix routing for mobile chargers."""

from solver.api import solve
from solver.checker import InvalidPlan, check_plan
from solver.errors import InputError
from solver.instance import Instance, read_instance
from solver.plan import Plan
from solver.progress import Progress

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
