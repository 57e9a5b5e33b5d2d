"""Matching the rows of `overrides.csv` to machines, and putting machines where those rows say."""

from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.logs.ids import id_key, match_ids
from assets.machines.machine import OVERRIDE, Machine, Position
from assets.machines.override_file import EVERY, Override, Refusal, read_overrides
from assets.machines.roster import Roster, read_roster
from assets.machines.territory import from_any_region_mi

# A place farther than this from every station is a slip, such as a lost minus sign.
_FARTHEST_MI = 300


@dataclass
class MatchedRows:
    lines: dict[str, list[Override]] = field(default_factory=dict)
    """By machine, the weakest first. Those for every machine are under `EVERY`."""
    newcomers: set[str] = field(default_factory=set)
    """Machines that only the file knows."""
    refused: list[Refusal] = field(default_factory=list)
    unmatched: list[Refusal] = field(default_factory=list)


def place_machines(
    workspace: Workspace, settings: Settings, plan_date: date, roster: Roster
) -> MatchedRows:
    """Moves the roster's machines to the places given, and adds those that it lacks."""
    path = workspace.root / OVERRIDE
    file = read_overrides(path, plan_date, settings.logs, roster.machines)
    found = MatchedRows(refused=file.refusals)
    known = roster.known_ids
    matches = match_ids((row.equipment_id for row in file.overrides), known)
    newcomers = {
        id_key(row.equipment_id): row.equipment_id
        for row in file.overrides
        if row.site and row.equipment_id not in matches.machines.keys() | matches.ambiguous
    }
    for row in sorted(file.overrides, key=lambda row: row.strength):
        given = row.equipment_id
        where = f"{path}: line {row.line}"
        name = matches.machines.get(given) or newcomers.get(id_key(given))
        if given == EVERY:
            found.lines.setdefault(EVERY, []).append(row)
        elif row.site and (cause := too_far(settings, row.site)):
            found.refused.append(Refusal(row.line, given, f"{where}: {cause}."))
        elif name is None:
            cause = matches.doubts.get(given) or unknown_machine(given, list(known))
            message = f"{where}: {cause}, so the row was not applied."
            found.unmatched.append(Refusal(row.line, given, message))
        else:
            found.lines.setdefault(name, []).append(row)
            found.newcomers |= {name} - known.keys()
            _place(roster.machines.setdefault(name, Machine(name)), row)
    return found


def placed_roster(
    workspace: Workspace, settings: Settings, night: Night, activity: pl.DataFrame
) -> Roster:
    roster = read_roster(workspace, settings, night, activity)
    place_machines(workspace, settings, night.plan_date, roster)
    return roster


def _place(machine: Machine, row: Override) -> None:
    if row.site:
        machine.site = row.site
        machine.shared_site = None
        machine.site_source = OVERRIDE
        machine.doubts = [doubt for doubt in machine.doubts if not doubt[0].endswith("_fix")]


def too_far(settings: Settings, site: Position) -> str | None:
    away_mi = from_any_region_mi(settings, site)
    cause = f"its place is {away_mi:,.0f} miles from every station; check lat and lon"
    return cause if away_mi > _FARTHEST_MI else None


def unknown_machine(given: str, known: list[str]) -> str:
    by_key = {id_key(name): name for name in known}
    nearest = get_close_matches(id_key(given), by_key, n=1, cutoff=0)
    hint = f" (the nearest is {by_key[nearest[0]]!r})" if nearest else ""
    return f"{given!r} matches no machine{hint}"
