"""A sizing's answer as its tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from assets.base.tables import Table
from assets.sizing.assumptions import assumptions, warnings
from assets.sizing.offer import Holding, Offer, purchase_usd
from assets.sizing.period import Period
from assets.sizing.tables import (
    SIZING,
    SIZING_CANDIDATES,
    SIZING_DEPOTS,
    SIZING_FLEET,
    SIZING_NIGHTS,
    SIZING_OUTAGES,
)
from solver.sizing.replay import Answer, Replay

Row = dict[str, Any]


def sizing_tables(answer: Answer, period: Period) -> dict[Table, pl.DataFrame]:
    chosen = answer.chosen
    offer = period.offer
    holdings = offer.holdings(chosen.fleet)
    by_type = ([h for h in holdings if h.truck is truck] for truck in period.settings.fleet.types)
    by_night = list(_night_rows(chosen, period))
    rows = {
        SIZING: [_summary(answer, period, by_night)],
        SIZING_FLEET: [_truck_row(chosen, offer, held) for held in by_type if held],
        SIZING_CANDIDATES: list(_candidate_rows(answer, offer)),
        SIZING_NIGHTS: by_night,
        SIZING_DEPOTS: [_truck_row(chosen, offer, [holding]) for holding in holdings],
        SIZING_OUTAGES: [_outage_row(answer, offer, holding) for holding in holdings],
    }
    return {
        table: table.frame(row | {"period_start": period.dates[0]} for row in rows[table])
        for table in rows
    }


def _figures(replay: Replay, answer: Answer, offer: Offer) -> Row:
    nights = len(replay.steps)
    weights = answer.weights
    return {
        "fleet": offer.in_words(replay.fleet),
        "nights_served": replay.nights_served,
        "coverage": replay.nights_served / nights,
        "unserved": sum(step.missed for step in replay.steps),
        "capex_usd": replay.capex_usd_per_day * nights,
        "total_usd": replay.total_usd,
        "annual_usd": replay.total_usd / nights * offer.settings.fleet.days_per_year,
        "lost_work_h": replay.lost_h,
        "lost_work_usd": replay.lost_h * weights.lost_work_usd_per_h,
        "refill_usd": weights.refill_usd(replay),
        "weighed_usd": weights.weighed_usd(replay),
        "purchase_usd": offer.purchase_usd(replay.fleet),
    }


def _summary(answer: Answer, period: Period, by_night: Sequence[Row]) -> Row:
    median_usd, p90_usd = np.quantile([row["total_usd"] for row in by_night], [0.5, 0.9]).tolist()
    found = "best_found" if answer.meets_coverage else "short"
    return _figures(answer.chosen, answer, period.offer) | {
        "status": "proven" if answer.is_proven else found,
        "lower_bound_usd": answer.lower_bound_usd,
        "gap": answer.gap,
        "nights": len(period),
        "wanted_coverage": answer.wanted_coverage,
        "median_night_usd": median_usd,
        "p90_night_usd": p90_usd,
        "fleets_tried": answer.fleets_tried,
        "road_source": period.road_source(),
        "notes": warnings(answer, period),
        "settings": period.settings.model_dump_json(),
        "dagster_run_id": period.run.run_id,
        "work_h": answer.chosen.work_h,
        "demand_rule": period.settings.demand.rule,
        "assumptions": assumptions(period),
    }


def _candidate_rows(answer: Answer, offer: Offer) -> Iterator[Row]:
    def is_unbeaten(replay: Replay, fault: Callable[[Replay], float]) -> bool:
        own = fault(replay), replay.total_usd
        others = ((fault(other), other.total_usd) for other in answer.replays)
        return not any(o[0] <= own[0] and o[1] <= own[1] and o != own for o in others)

    named = {"chosen": answer.chosen.fleet, **answer.by_rule}
    for replay in sorted(answer.replays, key=lambda replay: replay.total_usd):
        yield _figures(replay, answer, offer) | {
            "rules": [rule for rule, fleet in named.items() if fleet == replay.fleet],
            "on_frontier": is_unbeaten(replay, lambda r: -r.nights_served),
            "on_work_frontier": is_unbeaten(replay, lambda r: round(r.lost_h, 1)),
        }


def _night_rows(chosen: Replay, period: Period) -> Iterator[Row]:
    for night, step in enumerate(chosen.steps):
        yield {
            "night_date": period.dates[night],
            "clients": step.required,
            "unserved": step.missed,
            "energy_kwh": step.required_kwh,
            "trucks_out": period.offer.in_words(step.out),
            "lateness_h": sum(route.lateness_h for route in step.plan.routes),
            "capex_usd": chosen.capex_usd_per_day,
            "running_usd": step.plan.total_usd,
            "total_usd": chosen.capex_usd_per_day + step.plan.total_usd,
            "delivered_kwh": sum(route.energy_kwh for route in step.plan.routes),
            "lost_work_h": step.aftermath.lost_h or (0.0 if period.is_logged(night) else None),
        }


def _truck_row(chosen: Replay, offer: Offer, held: Sequence[Holding]) -> Row:
    """`held` are of one type."""
    truck = held[0].truck
    count = sum(h.vehicles for h in held)
    settings = offer.settings
    out = [sum(step.out[h.base] for h in held) for step in chosen.steps]
    daily_usd = truck.daily_capex_usd(settings.fleet.days_per_year)
    each_usd = purchase_usd(truck)
    return {
        "depot_name": held[0].depot_name,
        "vehicle_type": truck.name,
        "vehicles": count,
        "capex_usd_per_day": count * daily_usd * settings.costs.capex_weight,
        "most_out": max(out),
        "mean_out": sum(out) / len(out),
        "purchase_usd": None if each_usd is None else count * each_usd,
    }


def _outage_row(answer: Answer, offer: Offer, holding: Holding) -> Row:
    # The truck that is out of service is still paid for.
    capex_usd = answer.chosen.capex_usd_per_day
    others = replace(answer.outages[holding.base], capex_usd_per_day=capex_usd)
    return _figures(others, answer, offer) | {
        "depot_name": holding.depot_name,
        "vehicle_type": holding.truck.name,
    }
