"""Losing the least work when the fleet cannot serve all who are due.

The solver serves the greatest number of required clients, which would leave out the same big
machines every night. So a plan that leaves any out is solved again, with each of them optional at
a price that follows the work which its visit saves.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from solver import Instance, Plan
from solver.model.checker import price_tours, tours_of

BY_WORK_NOTE = (
    "The fleet cannot serve all who are due, so the plan serves those who would lose most work, "
    "not the greatest number. Its cost has no bound."
)
# Far above what a kWh costs to bring, so that work decides and cost only breaks ties.
_USD_PER_KWH_SAVED = 100.0
# What any due machine is worth, so that one with little at risk is still served if it can be.
_DUE_USD = 500.0


def losing_least_work(
    instance: Instance, work_saved_kwh: Mapping[str, float], solver: Callable[[Instance], Plan]
) -> Plan:
    """A plan for `instance`. Required clients that `work_saved_kwh` does not name stay required."""
    most = solver(instance)
    if not any(client.client_id in work_saved_kwh for client in most.unserved):
        return most
    prices = {name: _worth_usd(kwh) for name, kwh in work_saved_kwh.items()}
    clients = (replace(c, skip_usd=prices.get(c.id, c.skip_usd)) for c in instance.clients)
    priced = solver(replace(instance, clients=tuple(clients)))
    # Priced for the real instance, its skipped clients are unserved and its bound is gone.
    ranked = price_tours(instance, tours_of(instance, priced))
    solve_s = most.solve_s + priced.solve_s
    if work_lost(most, work_saved_kwh) <= work_lost(ranked, work_saved_kwh):
        return replace(most, solve_s=solve_s)
    notes = (*priced.notes, *([BY_WORK_NOTE] if ranked.unserved else []))
    return replace(
        ranked, method=priced.method, backend=priced.backend, solve_s=solve_s, notes=notes
    )


def work_lost(plan: Plan, work_saved_kwh: Mapping[str, float]) -> tuple[int, float]:
    """Orders plans: by the unranked clients that they leave out, then by the others' worth."""
    saved = [work_saved_kwh.get(client.client_id) for client in plan.unserved]
    return saved.count(None), sum(_worth_usd(kwh) for kwh in saved if kwh is not None)


def _worth_usd(saved_kwh: float) -> float:
    return _DUE_USD + _USD_PER_KWH_SAVED * saved_kwh
