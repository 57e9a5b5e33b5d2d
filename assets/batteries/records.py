"""What the warehouse knows that bears on the ledger: readings, places, and the plans so far."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

from assets.activity.period import cutoff_at, earliest_at, first_cutoff_at
from assets.base.night import DAILY, Night
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.machines.habits import DAY
from assets.machines.renames import Renames

# A longer silence is a gap in a tracker's logs. Shorter would take slow heartbeats for gaps.
_SILENCE_H = 6


class LedgerRow(NamedTuple):
    """A published row of the ledger."""

    region: str
    scenario: str
    plan_date: date
    at_h: float
    charge_share: float


@dataclass
class Records:
    """The dictionaries are by machine, and their lists in order of time."""

    readings: dict[str, list[tuple[Any, ...]]]
    places: dict[str, list[tuple[Any, ...]]]
    silences: dict[str, list[tuple[Any, ...]]]
    rows: dict[str, list[LedgerRow]]
    daily_dates: set[date]
    """The region's earlier nights that have a daily plan."""
    own_from: date | None
    """For a what-if, the first night of its unbroken run up to tonight. Before it, it is daily."""
    follows_plan_at: datetime | None

    def scenario_of(self, day: date, night: Night) -> str:
        """Whose plan counts for that night."""
        return night.scenario if self.own_from and day >= self.own_from else DAILY


def read_records(workspace: Workspace, settings: Settings, night: Night) -> Records:
    """Only the readings go on past the night's first cut-off, to the time of a replan."""
    span = {
        "earliest_at": earliest_at(settings, night),
        "cutoff_at": first_cutoff_at(settings, night),
    }
    before = {"plan_date": night.plan_date, "scenario": night.scenario}
    recent = before | {"earliest_at": span["earliest_at"]}
    with open_warehouse(workspace) as warehouse:
        found = {
            name: query(warehouse, statement(f"batteries/{name}"), parameters)
            for name, parameters in (
                ("readings", span | {"cutoff_at": cutoff_at(settings, night)}),
                ("places", span),
                ("silences", span | {"silence_h": _SILENCE_H}),
                ("earlier_rows", recent),
                ("earlier_plans", before | {"region": night.region}),
            )
        }
        renames = Renames(warehouse)

    def by_machine(name: str) -> dict[str, list[tuple[Any, ...]]]:
        rows = defaultdict[str, list[tuple[Any, ...]]](list)
        for machine, *row in found[name].iter_rows():
            rows[machine].append(tuple(row))
        return rows

    earlier = defaultdict[str, list[LedgerRow]](list)
    for machine, planned_at, *row in found["earlier_rows"].iter_rows():
        earlier[renames.id_now(machine, planned_at)].append(LedgerRow(*row))
    plans = found["earlier_plans"]
    own_from = None
    if night.scenario != DAILY:
        own_from = night.plan_date
        own = set(plans.filter(scenario=night.scenario)["plan_date"])
        while own_from - DAY in own:
            own_from -= DAY
    return Records(
        by_machine("readings"),
        by_machine("places"),
        by_machine("silences"),
        earlier,
        set(plans.filter(scenario=DAILY)["plan_date"]),
        own_from,
        max(plans["planned_at"], default=None),
    )
