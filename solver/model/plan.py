"""A priced plan and its JSON form. Only the checker builds one. Times are the instance's hours."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal

from nightcharge_common.errors import InputError
from solver.model.tours import OPTIMAL_GAP

Status = Literal["optimal", "feasible", "partial"]


@dataclass(frozen=True)
class CostBreakdown:
    """Unrounded costs, weights applied.

    `total_usd` is the money spent. The objective leaves out the energy bought, and adds `skip_usd`,
    `change_usd` and `peak_usd`, which steer the choice and are never paid.
    """

    travel_labor_usd: float = 0.0
    service_labor_usd: float = 0.0
    waiting_usd: float = 0.0
    fuel_usd: float = 0.0
    lateness_usd: float = 0.0
    capex_usd: float = 0.0
    opex_usd: float = 0.0
    energy_usd: float = 0.0
    objective_usd: float = 0.0
    total_usd: float = 0.0
    recharge_labor_usd: float = 0.0
    skip_usd: float = 0.0
    change_usd: float = 0.0
    peak_usd: float = 0.0
    """For refilling in dear hours. What is paid for that is in `energy_usd`."""

    @staticmethod
    def sum_of(parts: Iterable["CostBreakdown"]) -> "CostBreakdown":
        """Each item added up over `parts`."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return CostBreakdown(*map(math.fsum, columns))


@dataclass(frozen=True)
class Stop:
    """One charge. The truck waits from `arrive_h` to `start_h`, then sets up and charges."""

    client_id: str
    arrive_h: float
    start_h: float
    end_h: float
    energy_kwh: float
    waiting_h: float
    lateness_h: float
    recharge_before: str | None = None
    """The depot at which the truck refills on its way here. The next four describe that visit."""
    recharge_start_h: float | None = None
    recharge_end_h: float | None = None
    recharge_kwh: float | None = None
    recharge_arrive_h: float | None = None


@dataclass(frozen=True)
class Break:
    """A driver's break, with any waiting, refilling or charging that counts towards it."""

    start_h: float
    end_h: float


@dataclass(frozen=True)
class Route:
    """One truck's round trip or, for a truck under way, the rest of it."""

    vehicle_id: str
    vehicle_type: str
    depart_h: float
    return_h: float
    distance_mi: float
    travel_h: float
    service_h: float
    waiting_h: float
    lateness_h: float
    fuel_gal: float
    energy_kwh: float
    costs: CostBreakdown
    stops: tuple[Stop, ...]
    depot: str | None = None
    """The id of its depot. None is the first depot, where that has no id."""
    recharge_h: float = 0.0
    """Time spent refilling at depots, set-up included."""
    lost_kwh: float = 0.0
    """What leaves the truck beside the `energy_kwh` that the machines get."""
    tariff_usd: float = 0.0
    """The part of `energy_usd` that its refills cost above the flat price; negative if below."""
    breaks: tuple[Break, ...] = ()
    """Those that the rule needs. The time that they add is in `waiting_h`."""


@dataclass(frozen=True)
class Unserved:
    """A required client that the plan leaves out, and a sentence on why."""

    client_id: str
    reason: str


@dataclass(frozen=True)
class Skipped:
    """An optional client that the plan passes over, and what that adds to the objective."""

    client_id: str
    skip_usd: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Routes with their costs, and how good they are known to be.

    No plan that serves at least as many required clients has an objective below `lower_bound_usd`.
    `gap` is the share of the objective that lies above that bound.
    """

    status: Status
    objective_usd: float
    lower_bound_usd: float | None = None
    gap: float | None = None
    total_usd: float
    method: str = "check"
    backend: str = "none"
    solve_s: float = 0.0
    notes: tuple[str, ...] = ()
    costs: CostBreakdown
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    skipped: tuple[Skipped, ...] = ()

    def with_bound(self, bound_usd: float | None) -> "Plan":
        """This plan with a proven lower bound, and the gap and status that follow from it."""
        gap = None
        if bound_usd is not None:
            bound_usd = min(float(bound_usd), self.objective_usd)
            gap = relative_gap(self.objective_usd, bound_usd)
        status: Status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
        status = "partial" if self.unserved else status
        return replace(self, status=status, lower_bound_usd=bound_usd, gap=gap)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. It has no keys for a recharge or breaks not made, or an unnamed depot."""
        return asdict(self, dict_factory=_with_lists)

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Plan":
        """The inverse of `to_dict`. For a plan from elsewhere, use `check_plan`."""
        try:
            routes = tuple(
                _build(
                    Route,
                    route,
                    costs=_build(CostBreakdown, route["costs"]),
                    stops=tuple(_build(Stop, stop) for stop in route["stops"]),
                    breaks=tuple(_build(Break, entry) for entry in route.get("breaks", ())),
                )
                for route in data["routes"]
            )
            plan: Plan = _build(
                Plan,
                data,
                notes=tuple(data["notes"]),
                costs=_build(CostBreakdown, data["costs"]),
                routes=routes,
                unserved=tuple(_build(Unserved, entry) for entry in data["unserved"]),
                skipped=tuple(_build(Skipped, entry) for entry in data.get("skipped", ())),
            )
        except (KeyError, TypeError) as error:
            raise InputError(f"not a plan as `solve` writes it: {error!r}") from None
        return plan


def relative_gap(objective_usd: float, bound_usd: float) -> float:
    """The share of the objective above the bound. Less than a millionth of a dollar is none."""
    excess_usd = objective_usd - bound_usd
    return excess_usd / objective_usd if excess_usd > 1e-6 and objective_usd > 0 else 0.0


def _with_lists(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in pairs
        if value not in (None, ()) or not key.startswith(("recharge_", "depot", "breaks"))
    }


def _build(kind: type, data: Mapping[str, Any], **nested: Any) -> Any:
    return kind(**{f.name: data[f.name] for f in fields(kind) if f.name in data} | nested)
