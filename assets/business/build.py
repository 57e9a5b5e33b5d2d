"""Making one region's business case for a period, and storing it."""

from collections.abc import Iterator, Sequence

import polars as pl

from assets.base.night import Night
from assets.base.stage import NightRun
from assets.base.start import Row
from assets.base.tables import Frames, Table
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.nights import replace_night
from assets.base.workspace import Workspace
from assets.business.assumptions import assumption_rows, limits, warnings, year_sentences
from assets.business.case import Case, work_out
from assets.business.figures import WORK, machine_rows, option_rows, sensitivity_rows
from assets.business.tables import (
    BUSINESS_ASSUMPTIONS,
    BUSINESS_CASE,
    BUSINESS_SENSITIVITY,
    BUSINESS_SUMMARY,
    MACHINE_CASE,
)
from assets.business.ways import DIESEL, MIXED
from assets.business.year import FEWEST_DAYS

# A saving below this share of diesel's cost is within the error of the assumptions.
_NEAR_TIE = 0.02


def business_case(run: NightRun) -> dict[Table, pl.DataFrame]:
    """The tables for the period `run.night`, from its `period_start`. None is stored."""
    case = work_out(run)
    run.announce("Finding what moves the answer")
    options = list(option_rows(case))
    machines = machine_rows(case)
    sensitivity = sensitivity_rows(case)
    rows = {
        BUSINESS_SUMMARY: [_summary(case, options, machines, sensitivity)],
        BUSINESS_CASE: options,
        MACHINE_CASE: machines,
        BUSINESS_SENSITIVITY: sensitivity,
        BUSINESS_ASSUMPTIONS: list(assumption_rows(case)),
    }
    period = {"period_start": run.night.period_start}
    return {table: table.frame(row | period for row in rows[table]) for table in rows}


def store_case(workspace: Workspace, period: Night, tables: Frames) -> None:
    with open_warehouse(workspace) as connection, transaction(connection):
        for table, frame in tables.items():
            replace_night(connection, table, period, frame, "published")


def _summary(
    case: Case, options: Sequence[Row], machines: Sequence[Row], sensitivity: Sequence[Row]
) -> Row:
    settings = case.run.settings
    best = min(options, key=lambda row: round(row["usd_per_year"], 2))
    count = len(case.machines)
    if best["option"] == DIESEL:
        headline = "Diesel is cheapest"
    elif best["electric_machines"] == count:
        headline = f"Electrify {'the machine' if count == 1 else f'all {count} machines'}"
    else:
        headline = f"Electrify {best['electric_machines']} of {count} machines"
    if case.year.is_guessed and len(case.year.weights) < FEWEST_DAYS:
        headline = f"Too few logs to decide. If every day were like these: {headline.lower()}"
    work = next(row for row in sensitivity if row["assumption"] == WORK)
    return {
        "best_option": best["option"],
        "headline": headline,
        "answer": [*_answer(case, best, options, machines[0]), _turns(case, options[-1], work)],
        "electric_saving_usd": case.comparison.saving_usd(MIXED, case.terms),
        "machines": count,
        "work_h_per_year": sum(work.hours_per_year for work in case.machines.values()),
        "logged_days": len(case.logged_days),
        "year": year_sentences(case),
        "warnings": list(warnings(case)),
        "limits": list(limits(case)),
        "road_source": case.road_source,
        "is_synthetic": settings.logs.synthetic,
        "settings": settings.model_dump_json(),
        "dagster_run_id": case.run.run_id,
    }


def _answer(case: Case, best: Row, options: Sequence[Row], first: Row) -> Iterator[str]:
    diesel, *wholly, _ = options
    if best is diesel:
        yield (
            f"No machine pays to electrify at these prices. The nearest, {first['equipment_id']}, "
            f"would cost {-first['saving_usd_per_year']:,.0f} USD a year more."
        )
    else:
        saving_usd = best["saving_usd_per_year"]
        extra_usd = best["capital_usd"] - diesel["capital_usd"]
        yield (
            f"That saves {saving_usd:,.0f} of diesel's {diesel['usd_per_year']:,.0f} USD a year"
            f"{', which is close to a tie' * (saving_usd < _NEAR_TIE * diesel['usd_per_year'])}. "
            f"It takes {abs(extra_usd):,.0f} USD {'more' if extra_usd >= 0 else 'less'} capital. "
            f"Start with {first['equipment_id']}."
        )
    whole = min(wholly, key=lambda row: row["usd_per_year"])
    if best["electric_machines"] < len(case.machines):
        saving_usd = whole["saving_usd_per_year"]
        yield (
            f"The cheapest single way to electrify every machine is {whole['option']}, at "
            f"{abs(saving_usd):,.0f} USD a year {'less' if saving_usd > 0 else 'more'} than diesel."
        )


def _turns(case: Case, mixed: Row, work: Row) -> str:
    points = []
    if (usd := mixed["break_even_usd_per_gal"]) is not None:
        today_usd = case.run.settings.costs.fuel_usd_per_gal
        side = "above" if usd > today_usd else "below"
        points.append(f"diesel {side} {usd:,.2f} USD a gallon (it is {today_usd:,.2f})")
    if work["turns_at"]:
        points.append(f"{'over' if work['turns_at'] > 1 else 'under'} {work['turning_point']}")
    outcome = "No machine would pay" if mixed["electric_machines"] else "A first machine would pay"
    sentences = [f"{outcome} with {', or with '.join(points)}."] if points else []
    if usd is None:
        sentences.insert(0, "No likely price of diesel turns the answer.")
    return " ".join(sentences)
