"""What a route costs, from what it uses."""

import math
from typing import NamedTuple

from solver.model.parts import Costs, VehicleType
from solver.model.plan import CostBreakdown


class Usage(NamedTuple):
    """What a truck uses on a route, or on the part of one that it has driven."""

    travel_h: float
    service_h: float
    recharge_h: float
    waiting_h: float
    lateness_h: float
    fuel_gal: float
    energy_kwh: float
    """What the machines get."""
    lost_kwh: float = 0.0
    """What leaves the truck beside that."""
    tariff_usd: float = 0.0
    """What its refills cost above the flat price, or below it."""


def price_usage(
    prices: Costs, truck: VehicleType, used: Usage, change_usd: float = 0.0, peak_usd: float = 0.0
) -> CostBreakdown:
    """With the truck's capital for the day."""
    parts = {
        "travel_labor_usd": prices.labor_usd_per_h * used.travel_h,
        "service_labor_usd": prices.labor_usd_per_h * used.service_h,
        "recharge_labor_usd": prices.labor_usd_per_h * used.recharge_h,
        "waiting_usd": prices.waiting_usd_per_h * used.waiting_h,
        "fuel_usd": prices.fuel_usd_per_gal * used.fuel_gal,
        "lateness_usd": (prices.lateness_usd_per_h or 0.0) * used.lateness_h,
        "capex_usd": prices.capex_weight * truck.capex_usd_per_day,
        "opex_usd": prices.opex_weight * truck.opex_usd_per_h * used.travel_h,
    }
    paid_usd = math.fsum(parts.values())
    energy_usd = prices.energy_usd_per_kwh * (used.energy_kwh + used.lost_kwh) + used.tariff_usd
    return CostBreakdown(
        **parts,
        energy_usd=energy_usd,
        change_usd=change_usd,
        peak_usd=peak_usd,
        objective_usd=paid_usd + change_usd + peak_usd,
        total_usd=paid_usd + energy_usd,
    )
