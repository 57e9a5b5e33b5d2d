"""A machine's battery and charging power, and the charge that it needs."""

import math
from typing import NamedTuple

from assets.base.settings.equipment import Demand, Equipment, LoaderClass
from assets.machines.equipment_file import Listing


class Electric(NamedTuple):
    """A machine's battery and charging power, and where they come from."""

    battery_kwh: float
    max_power_kw: float
    electric_class: str | None
    equipment_source: str
    duty_factor: float
    charge_limit_pct: float | None = None
    """Where it stops charging, if `equipment.csv` says."""


def electric_equivalent(listing: Listing | None, equipment: Equipment) -> Electric:
    """As listed; or the catalogue's class nearest in size; or else the default class."""
    figures = dict(listing.figures) if listing else {}
    duty = {name.lower(): f for name, f in equipment.duty_factors.items()}.get(
        listing.duty_cycle if listing else "", 1.0
    )
    if "battery_kwh" in figures:
        like = nearest_class(equipment, {"battery_kwh": figures["battery_kwh"]})
        source = (
            "equipment.csv"
            if "max_power_kw" in figures
            else "equipment.csv; power from the catalogue"
        )
        return Electric(
            figures["battery_kwh"],
            figures.get("max_power_kw", like.max_power_kw),
            None,
            source,
            duty,
            figures.get("charge_limit_pct"),
        )
    size: dict[str, float] = {
        key: figures[key] * duty
        for key in ("operating_weight_kg", "engine_power_kw")
        if key in figures
    }
    loader = nearest_class(equipment, size) if size else equipment.default
    power_kw = figures.get("max_power_kw", loader.max_power_kw)
    source = "catalogue" if size else "default class"
    limit_pct = figures.get("charge_limit_pct")
    return Electric(loader.battery_kwh, power_kw, loader.name, source, duty, limit_pct)


def class_kwh_per_h(electric: Electric, demand: Demand) -> float:
    """What an hour of work takes, by its battery and duty cycle alone."""
    return electric.battery_kwh * electric.duty_factor / demand.runtime_h


def demand_kwh(electric: Electric, work_h: float, demand: Demand) -> float:
    """For a day taken alone. With no ledger to go by, `state_of_charge` is `hours_worked`."""
    full_kwh = electric.battery_kwh * (electric.charge_limit_pct or 100) / 100
    if demand.rule != "battery_share":
        share = max(work_h, demand.min_worked_h) * electric.duty_factor / demand.runtime_h
        return min(electric.battery_kwh * share, full_kwh)
    wanted_kwh = min(
        max(demand.battery_share * electric.battery_kwh, demand.min_kwh), demand.max_kwh
    )
    return min(wanted_kwh, full_kwh)


def nearest_class(equipment: Equipment, figures: dict[str, float]) -> LoaderClass:
    """By ratio, so that a tonne matters more to a small machine."""

    def misfit(loader: LoaderClass) -> float:
        return sum(math.log(value / getattr(loader, key)) ** 2 for key, value in figures.items())

    return min(equipment.classes, key=misfit)
