"""What the dispatcher's `overrides.csv` says of each machine on one night."""

from dataclasses import dataclass, field, replace
from datetime import datetime, time
from difflib import get_close_matches
from typing import Any

import polars as pl

from assets.base.workspace import Workspace
from assets.clients.needs import ScenarioRules
from assets.clients.tables import OVERRIDES
from assets.logs.ids import id_key, match_ids
from assets.machines.habits import DAY, instant, wall
from assets.machines.machine import OVERRIDE, Machine
from assets.machines.override_file import Override, read_overrides
from assets.machines.roster import Roster
from assets.machines.territory import from_any_region_mi

SKIPPED = "skipped"
APPLIED = "applied"
UNMATCHED = "unmatched"
REFUSED = "refused"

# A place farther than this from every station is a slip, such as a lost minus sign.
_FARTHEST_MI = 300


@dataclass
class Overrides:
    """One night's rows of `overrides.csv`, matched to machines, and the rows that failed."""

    by_machine: dict[str, Override] = field(default_factory=dict)
    """Each machine's rows as one."""
    ready_at: dict[str, datetime] = field(default_factory=dict)
    lines: dict[str, list[Override]] = field(default_factory=dict)
    faults: list[dict[str, Any]] = field(default_factory=list)

    def asks(self, machine: Machine, action: str) -> bool:
        return machine.id in self.by_machine and self.by_machine[machine.id].action == action

    def table(self, outcomes: dict[str, dict[str, Any]]) -> pl.DataFrame:
        """`outcomes` has each machine of the region's row of `candidates` or `set_aside`."""
        rows = list(self.faults)
        for name in self.lines.keys() & outcomes.keys():
            reason = outcomes[name].get("reason", SKIPPED)
            but = "" if reason == SKIPPED else f" It is left out all the same, as {reason}."
            rows += (
                {"line": row.line, "equipment_id": name, "status": APPLIED}
                | {"detail": described(row) + but}
                for row in self.lines[name]
            )
        return OVERRIDES.frame(rows).sort(OVERRIDES.order_by)


def night_overrides(workspace: Workspace, rules: ScenarioRules, roster: Roster) -> Overrides:
    """Also moves the roster's machines to the places given, and adds those that it lacks."""
    path = workspace.root / OVERRIDE
    file = read_overrides(path, rules.night.plan_date, rules.settings.logs, roster.machines)
    found = Overrides()

    def fault(status: str, line: int | None, name: str | None, detail: str) -> None:
        row = {"line": line, "equipment_id": name, "status": status, "detail": detail}
        found.faults.append(row)

    for refusal in file.refusals:
        fault(REFUSED, refusal.line, refusal.equipment_id, refusal.message)
    known = {name: roster.other_ids.get(name, []) for name in roster.machines}
    matches = match_ids((row.equipment_id for row in file.overrides), known)
    newcomers = {
        id_key(row.equipment_id): row.equipment_id
        for row in file.overrides
        if row.site and row.equipment_id not in matches.machines.keys() | matches.ambiguous
    }
    # Tonight's rows beat standing ones, and later lines beat earlier ones.
    for row in sorted(file.overrides, key=lambda row: (row.is_dated, row.line)):
        given = row.equipment_id
        where = f"{path}: line {row.line}"
        name = matches.machines.get(given) or newcomers.get(id_key(given))
        if row.site and (away_mi := from_any_region_mi(rules.settings, row.site)) > _FARTHEST_MI:
            cause = f"its place is {away_mi:,.0f} miles from every station; check lat and lon"
            fault(REFUSED, row.line, given, f"{where}: {cause}.")
        elif name is None:
            cause = matches.doubts.get(given) or _unknown(given, list(known))
            fault(UNMATCHED, row.line, given, f"{where}: {cause}, so the row was not applied.")
        else:
            found.lines.setdefault(name, []).append(row)
    for name, rows in found.lines.items():
        override = _merged(rows)
        if name not in roster.machines:
            override = replace(override, action=override.action or "charge")
        machine = roster.machines.setdefault(name, Machine(name))
        if override.site:
            machine.site = override.site
            machine.shared_site = None
            machine.site_source = OVERRIDE
            machine.doubts = [doubt for doubt in machine.doubts if not doubt[0].endswith("_fix")]
        if override.ready_by is not None:
            found.ready_at[name] = _first_in_night(override.ready_by, rules)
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
    """A line for each row of the `overrides` table that was not applied."""
    return "\n".join(overrides.filter(pl.col("status") != APPLIED)["detail"]) or None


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
    given = {key: value for row in rows for key, value in vars(row).items() if value is not None}
    return Override(**given)


def _unknown(given: str, known: list[str]) -> str:
    by_key = {id_key(name): name for name in known}
    nearest = get_close_matches(id_key(given), by_key, n=1, cutoff=0)
    hint = f" (the nearest is {by_key[nearest[0]]!r})" if nearest else ""
    return f"{given!r} matches no machine{hint}"


def _first_in_night(clock: time, rules: ScenarioRules) -> datetime:
    start_at = wall(rules.horizon.start_at, rules.zone)
    same_day = datetime.combine(start_at.date(), clock)
    ready_at = instant(same_day if same_day > start_at else same_day + DAY, rules.zone)
    return min(ready_at, rules.horizon.end_at)
