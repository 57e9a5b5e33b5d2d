"""Every machine that a night must account for, also those with no usable logs."""

from dataclasses import dataclass, field

import polars as pl

from assets.activity.period import cutoff_at, earliest_at
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.logs.ids import match_ids
from assets.logs.machine_names import known_machines
from assets.machines.equipment_file import Listing, read_equipment
from assets.machines.machine import Machine, machines_of


@dataclass
class Roster:
    machines: dict[str, Machine]
    listings: dict[str, Listing] = field(default_factory=dict)
    """By machine."""
    other_ids: dict[str, list[str]] = field(default_factory=dict)
    """Each logged machine's vendor ids and former names."""
    unusable: set[str] = field(default_factory=set)
    """Machines that have logged, but nothing usable."""
    warnings: list[str] = field(default_factory=list)
    """Whole sentences about `equipment.csv`: columns not used, and ids in doubt."""

    @property
    def known_ids(self) -> dict[str, list[str]]:
        """Every machine with its other ids, as `match_ids` takes them."""
        return {name: self.other_ids.get(name, []) for name in self.machines}


def read_roster(
    workspace: Workspace, settings: Settings, night: Night, activity: pl.DataFrame
) -> Roster:
    """Adds the machines that logged only earlier, and those in `equipment.csv`."""
    span = {"earliest_at": earliest_at(settings, night), "cutoff_at": cutoff_at(settings, night)}
    with open_warehouse(workspace) as warehouse:
        known = query(warehouse, statement("machines/last_seen"), span)
        other_ids = known_machines(warehouse)
    roster = Roster(machines_of(activity), other_ids=other_ids)
    for name, seen_at, lat, lon in known.iter_rows():
        if name not in roster.machines and seen_at is None:
            roster.unusable.add(name)
        machine = roster.machines.setdefault(name, Machine(name, seen_at=seen_at))
        if machine.site is None and lat is not None and not machine.bouts:
            machine.site = (lat, lon)
    duty_cycles = [name.lower() for name in settings.equipment.duty_factors]
    equipment = read_equipment(
        workspace.equipment_file, duty_cycles, settings.logs.encoding, roster.machines
    )
    if unused := ", ".join(map(repr, equipment.unused)):
        roster.warnings.append(f"equipment.csv has columns that were not used: {unused}.")
    _match(roster, list(equipment.listings.values()))
    return roster


def _match(roster: Roster, listings: list[Listing]) -> None:
    """A listed machine that is in no log joins the roster, so that the plan accounts for it."""
    known: dict[str, list[str]] = {name: [] for name in roster.machines} | roster.other_ids
    matches = match_ids((listing.id for listing in listings), known)
    roster.warnings += [
        f"In equipment.csv, {doubt}, so its figures were not used."
        for doubt in matches.doubts.values()
    ]
    # A machine listed under a former name too takes the line with its present one.
    for listing in sorted(listings, key=lambda listing: listing.id not in known):
        name = matches.machines.get(listing.id, listing.id)
        first = roster.listings.setdefault(name, listing)
        if (first.figures, first.duty_cycle) != (listing.figures, listing.duty_cycle):
            roster.warnings.append(
                f"In equipment.csv, {first.id!r} and {listing.id!r} are one machine with different "
                f"figures; those of {first.id!r} were used."
            )
        if name in known or listing.id not in matches.ambiguous:
            roster.machines.setdefault(name, Machine(name))
