"""What the dispatcher's `overrides.csv` says of each machine on one night."""

from dataclasses import dataclass, field, replace
from datetime import datetime, time
from typing import Any

import polars as pl

from assets.base.workspace import Workspace
from assets.clients.needs import ScenarioRules
from assets.clients.tables import OVERRIDES
from assets.machines.habits import DAY, instant, wall
from assets.machines.machine import OVERRIDE, Machine
from assets.machines.override_file import EVERY, Override
from assets.machines.placing import place_machines
from assets.machines.roster import Roster
from assets.machines.territory import from_region_mi

SKIPPED = "skipped"
APPLIED = "applied"
OVERRULED = "overruled"
UNMATCHED = "unmatched"
REFUSED = "refused"

_ASKS = ("action", "site", "energy_kwh", "ready_by")


@dataclass
class Overrides:
    """One night's rows of `overrides.csv`, matched to machines, and the rows that failed."""

    by_machine: dict[str, Override] = field(default_factory=dict)
    """Each machine's rows as one."""
    ready_at: dict[str, datetime] = field(default_factory=dict)
    lines: dict[str, list[Override]] = field(default_factory=dict)
    """The rows that bear on each machine, the weakest first."""
    for_all: list[Override] = field(default_factory=list)
    faults: list[dict[str, Any]] = field(default_factory=list)

    def asks(self, machine: Machine, action: str) -> bool:
        return machine.id in self.by_machine and self.by_machine[machine.id].action == action

    def insists_on(self, machine: Machine) -> bool:
        """Whether a row names it and an amount, which it then gets however full it seems."""
        rows = self.lines.get(machine.id, [])
        return any(row.energy_kwh and row.equipment_id != EVERY for row in rows)

    def table(self, outcomes: dict[str, dict[str, Any]]) -> pl.DataFrame:
        """`outcomes` has each machine of the region's row of `candidates` or `set_aside`."""
        rows = list(self.faults)
        for row in self.for_all:
            said = {"status": APPLIED, "detail": f"For every machine: {described(row)}"}
            rows.append({"line": row.line, "equipment_id": EVERY} | said)
        for name in self.lines.keys() & outcomes.keys():
            reason = outcomes[name].get("reason", SKIPPED)
            but = "" if reason == SKIPPED else f" It is left out all the same, as {reason}."
            for row in (row for row in self.lines[name] if row.equipment_id != EVERY):
                said = {"status": APPLIED, "detail": described(row) + but}
                if winner := self._beaten_by(row, name):
                    detail = f"{described(row)} Line {winner.line} overrules this."
                    said = {"status": OVERRULED, "detail": detail}
                rows.append({"line": row.line, "equipment_id": name} | said)
        return OVERRIDES.frame(rows).sort(OVERRIDES.order_by)

    def _beaten_by(self, row: Override, name: str) -> Override | None:
        """The row that leaves nothing of this one, if any does."""
        rows = self.lines[name]
        for count in range(rows.index(row) + 2, len(rows) + 1):
            merged = _merged(rows[:count])
            final = self.by_machine[name]
            if not _holds(row, merged) and not _holds(row, final):
                return rows[count - 1]
        return None


def night_overrides(workspace: Workspace, rules: ScenarioRules, roster: Roster) -> Overrides:
    """Also moves the roster's machines to the places given, and adds those that it lacks."""
    matched = place_machines(workspace, rules.settings, rules.night.plan_date, roster)
    found = Overrides(for_all=matched.lines.pop(EVERY, []))
    for status, faults in ((REFUSED, matched.refused), (UNMATCHED, matched.unmatched)):
        found.faults += (
            {"line": f.line, "equipment_id": f.equipment_id, "status": status, "detail": f.message}
            for f in faults
        )
    region = rules.settings.region(rules.night.region)
    for name, machine in roster.machines.items():
        rows = matched.lines.get(name, [])
        if (
            found.for_all
            and machine.site
            and from_region_mi(region, machine.site) <= region.radius_mi
        ):
            rows = sorted([*rows, *found.for_all], key=lambda row: row.strength)
        if not rows:
            continue
        override = _merged(rows)
        if name in matched.newcomers:
            override = replace(override, action=override.action or "charge")
        if override.ready_by is not None:
            found.ready_at[name] = _first_in_night(override.ready_by, rules)
        found.lines[name] = rows
        found.by_machine[name] = override
    return found


def with_override(row: dict[str, Any], override: Override) -> dict[str, Any]:
    """A machine's columns, once a `skip` or an amount of energy is applied."""
    if override.action == "skip":
        detail = f"The dispatcher has left it out, in {OVERRIDE}."
        return row | {"need": None, "reason": SKIPPED, "detail": detail}
    said = described(override)
    if override.energy_kwh is None or "reason" in row:
        return row | {"override": said}
    energy_kwh = override.energy_kwh
    battery_kwh = row["battery_kwh"]
    if energy_kwh > battery_kwh and row["equipment_source"] == "default class":
        # The dispatcher knows more of this battery than a guess does.
        battery_kwh = energy_kwh
    elif energy_kwh > battery_kwh:
        said += f" Its battery holds only {battery_kwh:g} kWh, so it gets that."
    return row | {
        "override": said,
        "battery_kwh": battery_kwh,
        "energy_kwh": min(energy_kwh, battery_kwh),
        "demand_source": OVERRIDE,
    }


def faults_in(overrides: pl.DataFrame) -> str | None:
    """A line for each row of the `overrides` table that could not be used."""
    return (
        "\n".join(overrides.filter(pl.col("status").is_in([UNMATCHED, REFUSED]))["detail"]) or None
    )


def described(override: Override) -> str:
    """What it asks for, as a sentence."""
    site = override.site
    energy_kwh = override.energy_kwh
    ready_by = override.ready_by
    parts = (
        {"skip": "leave it out", "charge": "charge it", None: None}[override.action],
        site and f"it is at {site[0]:.5f}, {site[1]:.5f}",
        energy_kwh and f"give it {energy_kwh:g} kWh",
        None if ready_by is None else f"have it ready by {ready_by:%H:%M}",
    )
    sentence = "; ".join(part for part in parts if part)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _merged(rows: list[Override]) -> Override:
    """A stronger row that says how to charge a machine lifts a `skip`, but `*` lifts no name's."""
    merged = rows[0]
    skip = rows[0] if rows[0].action == "skip" else None
    for row in rows[1:]:
        given = {key: getattr(row, key) for key in _ASKS if getattr(row, key) is not None}
        if row.action == "skip":
            skip = row if row.equipment_id != EVERY or skip is None else skip
        elif skip and row.equipment_id == EVERY != skip.equipment_id:
            continue
        elif skip and given.keys() - {"site"}:
            given["action"] = row.action or ("charge" if row.energy_kwh else None)
            skip = None
        merged = replace(merged, **given)
    return merged


def _holds(row: Override, merged: Override) -> bool:
    """Whether anything that the row asks for is left in `merged`."""
    asks = ("action", "site") if merged.action == "skip" else _ASKS
    return any(getattr(merged, key) == getattr(row, key) is not None for key in asks)


def _first_in_night(clock: time, rules: ScenarioRules) -> datetime:
    start_at = wall(rules.horizon.start_at, rules.zone)
    same_day = datetime.combine(start_at.date(), clock)
    ready_at = instant(same_day if same_day > start_at else same_day + DAY, rules.zone)
    return min(ready_at, rules.horizon.end_at)
