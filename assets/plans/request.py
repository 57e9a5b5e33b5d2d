"""The solve step: an instance and solver settings in, a plan out. It needs no workspace."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from assets.base.settings.running import Solving
from assets.plans.priority import losing_least_work
from solver import Instance, Plan, solve


@dataclass(frozen=True)
class SolveRequest:
    instance: Instance
    solving: Solving
    work_saved_kwh: Mapping[str, float] = field(default_factory=dict)
    """Ranks the required clients, in case not all can be served."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.to_dict(),
            "solver": self.solving.model_dump(),
            "work_saved_kwh": dict(self.work_saved_kwh),
        }

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "SolveRequest":
        return SolveRequest(
            Instance.from_dict(data["instance"], data["instance"]["name"]),
            Solving.model_validate(data["solver"]),
            data.get("work_saved_kwh", {}),
        )


def solve_requested(request: SolveRequest, announce: Callable[[str], None]) -> Plan:
    """Solves with the settings that came in the request."""
    solving = request.solving
    announce(f"Solving {request.instance.name}: {len(request.instance.clients)} machines")
    solver = partial(
        solve,
        method=solving.method,
        backend=solving.backend,
        time_limit_s=None if solving.max_iterations else solving.time_limit_s,
        max_iterations=solving.max_iterations,
        seed=solving.seed,
        threads=solving.threads,
        announce=announce,
    )
    return losing_least_work(request.instance, request.work_saved_kwh, solver)
