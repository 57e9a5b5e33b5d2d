"""The solve step: an instance and solver settings in, a plan out. It needs no workspace."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from assets.base.settings.running import Solving
from assets.plans.changes import Held, with_fewest_changes
from assets.plans.priority import losing_least_work
from solver import Instance, Plan, solve

# Longer finds cheaper plans for large fleets, while a dispatcher and the drivers wait.
_REPLAN_LIMIT_S = 6.0


@dataclass(frozen=True)
class SolveRequest:
    instance: Instance
    solving: Solving
    work_saved_kwh: Mapping[str, float] = field(default_factory=dict)
    """Ranks the required clients, in case not all can be served."""
    held: Held | None = None
    """For a replan, what is left of the drivers' sheets."""
    change_usd: float = 0.0
    most_s: float | None = None
    """Cuts short a search that stops on iterations. It is not in the JSON form."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.to_dict(),
            "solver": self.solving.model_dump(),
            "work_saved_kwh": dict(self.work_saved_kwh),
            "held": self.held,
            "change_usd": self.change_usd,
        }

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "SolveRequest":
        return SolveRequest(
            Instance.from_dict(data["instance"], data["instance"]["name"]),
            Solving.model_validate(data["solver"]),
            data.get("work_saved_kwh", {}),
            data.get("held"),
            data.get("change_usd", 0.0),
        )


def solve_requested(request: SolveRequest, announce: Callable[[str], None]) -> Plan:
    """Solves with the settings that came in the request."""
    solving = request.solving
    announce(f"Solving {request.instance.name}: {len(request.instance.clients)} machines")
    is_replan = request.held is not None
    limit_s = min(solving.time_limit_s, _REPLAN_LIMIT_S) if is_replan else solving.time_limit_s
    solver = partial(
        solve,
        # A bound on part of a night is no bound on the night, so a replan only searches.
        method="search" if is_replan else solving.method,
        backend=solving.backend,
        time_limit_s=request.most_s if solving.max_iterations else limit_s,
        max_iterations=solving.max_iterations,
        seed=solving.seed,
        threads=solving.threads,
        announce=announce,
    )

    def search(initial: Plan | None = None) -> Plan:
        ranks = request.work_saved_kwh
        return losing_least_work(request.instance, ranks, partial(solver, initial=initial))

    if request.held is None:
        return search()
    return with_fewest_changes(request.instance, request.held, request.change_usd, search)
