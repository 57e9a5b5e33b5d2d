"""Listing the fleets that are worth a look."""

import numpy as np

from solver.kernels.problem import Array

MOST_CANDIDATES = 20_000


def cheap_fleets(
    least: Array,
    most: Array,
    capex_usd: Array,
    capacity_kwh: Array,
    needed_kwh: float,
    budget_usd: float,
) -> tuple[Array, float]:
    """Fleets that could deliver the energy, and the daily capital up to which it lists them all."""
    fleets = least[None, :].copy()
    order = np.argsort(-capacity_kwh, kind="stable").tolist()
    for step, kind in enumerate(order):
        choices = np.arange(least[kind], most[kind] + 1)
        fleets = np.repeat(fleets, len(choices), axis=0)
        fleets[:, kind] = np.tile(choices, len(fleets) // len(choices))
        rest = order[step + 1 :]
        short_kwh = np.maximum(0, needed_kwh - 1e-3 - fleets @ capacity_kwh)
        rate_usd_per_kwh = min(capex_usd[rest] / capacity_kwh[rest], default=0.0)
        hope_usd = fleets @ capex_usd + short_kwh * rate_usd_per_kwh
        hope_usd[short_kwh > (most - least)[rest] @ capacity_kwh[rest]] = np.inf
        ranked = np.argsort(hope_usd, kind="stable")
        if len(ranked) > MOST_CANDIDATES:
            budget_usd = min(budget_usd, hope_usd[ranked[MOST_CANDIDATES]])
        kept = ranked[:MOST_CANDIDATES]
        fleets = fleets[kept[(hope_usd[kept] <= budget_usd) & (hope_usd[kept] < np.inf)]]
    return fleets, float(budget_usd)
