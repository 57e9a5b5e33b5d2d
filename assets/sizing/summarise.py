"""A choice of fleet as the sizing tables."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from assets.base.tables import Table
from assets.sizing.nights import Nights
from assets.sizing.tables import SIZING, SIZING_CANDIDATES, SIZING_FLEET, SIZING_NIGHTS
from solver import Instance
from solver.sizing.choose import Choice
from solver.sizing.night_record import Fleet, fleet_of
from solver.sizing.season import Appraisal

Row = dict[str, Any]

_SHORT_NOTE = (
    "No fleet found serves that share of nights, even with every truck that max_count and "
    "max_vehicles allow. This one comes closest."
)


def sizing_tables(
    choice: Choice, instances: Mapping[date, Instance], nights: Nights, run_id: str
) -> dict[Table, pl.DataFrame]:
    settings, chosen, any_night = nights.settings, choice.chosen, next(iter(instances.values()))

    def figures(appraisal: Appraisal) -> Row:
        return {
            "fleet": _in_words(any_night, appraisal.fleet),
            "nights_served": appraisal.nights_served,
            "coverage": appraisal.nights_served / len(instances),
            "unserved": sum(len(plan.unserved) for plan in appraisal.plans),
            "capex_usd": appraisal.capex_usd_per_day * len(instances),
            "total_usd": appraisal.total_usd,
            "annual_usd": appraisal.total_usd / len(instances) * settings.fleet.days_per_year,
        }

    by_night = list(_night_rows(chosen, instances))
    median_usd, p90_usd = np.quantile([row["total_usd"] for row in by_night], [0.5, 0.9]).tolist()
    remarks = dict.fromkeys(
        note for plan in chosen.plans for note in plan.notes if "licence" in note
    )
    summary = figures(chosen) | {
        "status": "proven"
        if choice.is_proven
        else "best_found"
        if choice.meets_coverage
        else "short",
        "lower_bound_usd": choice.lower_bound_usd,
        "gap": choice.gap,
        "nights": len(instances),
        "wanted_coverage": settings.sizing.coverage,
        "median_night_usd": median_usd,
        "p90_night_usd": p90_usd,
        "fleets_tried": choice.fleets_tried,
        "road_source": "+".join(sorted(nights.road_sources)),
        "notes": [*([] if choice.meets_coverage else [_SHORT_NOTE]), *nights.notes(), *remarks],
        "settings": settings.model_dump_json(),
        "dagster_run_id": run_id,
    }
    named = {"chosen": chosen.fleet, **choice.by_rule}
    candidates = [
        figures(a)
        | {"rules": [rule for rule, fleet in named.items() if fleet == a.fleet]}
        | {"on_frontier": not any(_beats(other, a) for other in choice.appraisals)}
        for a in sorted(choice.appraisals, key=lambda a: a.total_usd)
    ]
    rows = {
        SIZING: [summary],
        SIZING_FLEET: _fleet_rows(chosen, any_night),
        SIZING_CANDIDATES: candidates,
        SIZING_NIGHTS: by_night,
    }
    return {
        table: table.frame(row | {"period_start": min(instances)} for row in rows[table])
        for table in rows
    }


def _beats(one: Appraisal, other: Appraisal) -> bool:
    is_as_good = one.nights_served >= other.nights_served and one.total_usd <= other.total_usd
    return is_as_good and (one.nights_served, one.total_usd) != (
        other.nights_served,
        other.total_usd,
    )


def _night_rows(chosen: Appraisal, instances: Mapping[date, Instance]) -> Iterator[Row]:
    for (day, instance), plan in zip(instances.items(), chosen.plans, strict=True):
        yield {
            "night_date": day,
            "clients": len(instance.clients),
            "unserved": len(plan.unserved),
            "energy_kwh": sum(client.energy_kwh for client in instance.clients),
            "trucks_out": _in_words(instance, fleet_of(instance, plan)),
            "lateness_h": sum(route.lateness_h for route in plan.routes),
            "capex_usd": chosen.capex_usd_per_day,
            "running_usd": plan.total_usd,
            "total_usd": chosen.capex_usd_per_day + plan.total_usd,
        }


def _fleet_rows(chosen: Appraisal, instance: Instance) -> list[Row]:
    out = np.array([fleet_of(instance, plan) for plan in chosen.plans]).T
    return [
        {
            "vehicle_type": truck.name,
            "vehicles": count,
            "capex_usd_per_day": count * truck.capex_usd_per_day * instance.costs.capex_weight,
            "most_out": int(nightly.max()),
            "mean_out": float(nightly.mean()),
        }
        for truck, count, nightly in zip(instance.vehicle_types, chosen.fleet, out, strict=True)
        if count
    ]


def _in_words(instance: Instance, fleet: Fleet) -> str:
    trucks = zip(instance.vehicle_types, fleet, strict=True)
    return ", ".join(f"{count} {truck.name}" for truck, count in trucks if count) or "none"
