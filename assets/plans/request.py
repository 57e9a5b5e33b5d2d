"""The solve step: an instance and solver settings in, a plan out. It needs no workspace."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from assets.base.settings.running import Solving
from assets.plans.changes import Held, with_fewest_changes
from assets.plans.conditions import Conditions
from assets.plans.margin import Margin
from assets.plans.priority import losing_least_work
from solver import Instance, Plan, solve

# Longer finds cheaper plans for large fleets, while a dispatcher and the drivers wait.
_REPLAN_LIMIT_S = 6.0
# What each search for a plan with more margin may take: a share of the first, and a limit.
_TRIAL_SHARE = 0.2
_TRIAL_LIMIT_S = 0.5
# No trial begins after this, so that choosing adds under 5 s.
_LAST_TRIAL_S = 3.0
# Those times are for up to so many clients, and grow in step beyond.
_TRIAL_CLIENTS = 100


@dataclass(frozen=True)
class SolveRequest:
    instance: Instance
    solving: Solving
    work_saved_kwh: Mapping[str, float] = field(default_factory=dict)
    """Ranks the required clients, in case not all can be served."""
    held: Held | None = None
    """For a replan, what is left of the drivers' sheets."""
    change_usd: float = 0.0
    conditions: Conditions = field(default_factory=Conditions)
    most_s: float | None = None
    """Cuts short a search that stops on iterations. It is not in the JSON form."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.to_dict(),
            "solver": self.solving.model_dump(),
            "work_saved_kwh": dict(self.work_saved_kwh),
            "held": self.held,
            "change_usd": self.change_usd,
            "conditions": asdict(self.conditions),
        }

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "SolveRequest":
        return SolveRequest(
            Instance.from_dict(data["instance"], data["instance"]["name"]),
            Solving.model_validate(data["solver"]),
            data.get("work_saved_kwh", {}),
            data.get("held"),
            data.get("change_usd", 0.0),
            Conditions(**data.get("conditions", {})),
        )


def solve_requested(request: SolveRequest, announce: Callable[[str], None]) -> Plan:
    """Solves with the settings that came in the request."""
    solving = request.solving
    announce(f"Solving {request.instance.name}: {len(request.instance.clients)} machines")
    limit_s = solving.time_limit_s
    if request.held is not None:
        # A bound on part of a night is no bound on the night, so a replan only searches.
        limit_s = min(limit_s, _REPLAN_LIMIT_S)
        solving = solving.model_copy(update={"method": "search", "time_limit_s": limit_s})
    first = _solved(replace(request, solving=solving), None, announce)
    if request.conditions.is_ideal:
        return first

    scale = max(len(request.instance.clients) / _TRIAL_CLIENTS, 1)

    def search(instance: Instance, initial: Plan | None, number: int) -> Plan:
        short = {
            "method": "search",
            "seed": solving.seed + number + 1,
            "time_limit_s": min(_TRIAL_SHARE * limit_s, scale * _TRIAL_LIMIT_S),
            "max_iterations": math.ceil(_TRIAL_SHARE * (solving.max_iterations or 0)) or None,
        }
        trial = replace(request, instance=instance, solving=solving.model_copy(update=short))
        return _solved(trial, initial, announce)

    margin = Margin(
        request.instance,
        request.conditions,
        request.work_saved_kwh,
        request.held,
        request.change_usd,
    )
    is_hurried = request.most_s is not None
    last_s = math.inf if solving.max_iterations else scale * _LAST_TRIAL_S
    return margin.chosen(first, search, last_s, is_hurried=is_hurried)


def _solved(request: SolveRequest, initial: Plan | None, announce: Callable[[str], None]) -> Plan:
    solving = request.solving
    solver = partial(
        solve,
        method=solving.method,
        backend=solving.backend,
        time_limit_s=request.most_s if solving.max_iterations else solving.time_limit_s,
        max_iterations=solving.max_iterations,
        seed=solving.seed,
        threads=solving.threads,
        announce=announce,
    )

    def search(initial: Plan | None) -> Plan:
        ranks = request.work_saved_kwh
        return losing_least_work(request.instance, ranks, partial(solver, initial=initial))

    if request.held is None:
        return search(initial)
    return with_fewest_changes(request.instance, request.held, request.change_usd, search)
