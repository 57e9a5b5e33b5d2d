"""Every machine that a night must account for, also those with no usable logs."""

import re
from dataclasses import dataclass, field

import polars as pl

from assets.activity.period import cutoff_at, earliest_at
from assets.clients.equipment_file import Listing, read_equipment
from assets.clients.machines import Machine, machines_of
from assets.logs.ids import id_key
from assets.night import Night
from assets.settings.model import Settings
from assets.warehouse.connection import open_warehouse
from assets.warehouse.queries import query, statement
from assets.workspace import Workspace


@dataclass
class Roster:
    machines: dict[str, Machine]
    listings: dict[str, Listing] = field(default_factory=dict)
    """By machine."""
    unusable: set[str] = field(default_factory=set)
    """Machines that have logged, but nothing usable."""
    warnings: list[str] = field(default_factory=list)
    """Whole sentences about `equipment.csv`: columns not used, and ids in doubt."""


def read_roster(
    workspace: Workspace, settings: Settings, night: Night, activity: pl.DataFrame
) -> Roster:
    span = {"earliest_at": earliest_at(settings, night), "cutoff_at": cutoff_at(settings, night)}
    with open_warehouse(workspace) as warehouse:
        known = query(warehouse, statement("clients/last_seen"), span)
    roster = Roster(machines_of(activity))
    for name, seen_at, lat, lon in known.iter_rows():
        if name not in roster.machines and seen_at is None:
            roster.unusable.add(name)
        machine = roster.machines.setdefault(name, Machine(name, seen_at=seen_at))
        if machine.site is None and lat is not None and not machine.bouts:
            machine.site = (lat, lon)
    duty_cycles = [name.lower() for name in settings.equipment.duty_factors]
    _match(roster, read_equipment(workspace.equipment_file, duty_cycles))
    return roster


def _match(roster: Roster, listings: dict[str, Listing]) -> None:
    """Spreadsheets drop leading zeros, so a lone 70123 in one file is 0070123 in the other."""
    by_key = {id_key(name): name for name in roster.machines}
    unlisted: dict[str, list[str]] = {}
    for key, name in by_key.items():
        if key not in listings:
            unlisted.setdefault(_without_zeros(key), []).append(name)
    for key, listing in listings.items():
        alike = unlisted.get(_without_zeros(key), [])
        name = by_key.get(key) or (alike.pop() if len(alike) == 1 else listing.id)
        roster.listings[name] = listing
        roster.machines.setdefault(name, Machine(name))


def _without_zeros(key: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", key)
