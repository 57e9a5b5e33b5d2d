"""What a person should know before trusting a night's clients."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import polars as pl

from assets.base.night import Horizon
from assets.base.settings.model import Settings
from assets.batteries.build import Ledger
from assets.clients.tables import DOUBTS
from assets.machines.machine import HOUR, OVERRIDE, Machine
from assets.machines.roster import Roster

GUESSED_BATTERY = "guessed_battery"
DEMAND_BELOW_USE = "demand_below_use"

# A rule that gives back less than this share of what is used gets a warning. More warns sooner,
# on a rate of use that is only an assumption.
_LEAST_GIVEN_SHARE = 0.6
# A machine with no logs for longer may have been moved. Less would doubt, every weekend, the
# trackers that sleep while their machines rest.
_SILENT_H = 72


def silence_h(machine: Machine, cutoff_at: datetime) -> float:
    """The hours since its last log, if those are enough to doubt where it is; otherwise 0."""
    if machine.seen_at is None or machine.site_source == OVERRIDE:
        return 0.0
    silent_h = (cutoff_at - machine.seen_at) / HOUR
    return silent_h if silent_h > _SILENT_H else 0.0


def doubts_table(
    machines: Sequence[Machine],
    candidates: Sequence[Mapping[str, Any]],
    roster: Roster,
    day: Horizon,
    settings: Settings,
    ledger: Ledger | None = None,
) -> pl.DataFrame:
    """`day` is the time in which work makes a machine a client."""
    since_at = day.start_at
    rows: list[tuple[str | None, str, str]] = [
        (machine.id, *doubt) for machine in machines for doubt in machine.doubts
    ]
    rows += ((None, "equipment_file", warning) for warning in roster.warnings)
    if ledger:
        doubted = ledger.batteries.drop_nulls("doubt").select("equipment_id", "doubt")
        rows += ((name, "state_of_charge", doubt) for name, doubt in doubted.iter_rows())
        rows += ((None, "ledger", note) for note in ledger.notes["note"])
    if detail := _below_use(candidates, settings):
        rows.append((None, DEMAND_BELOW_USE, detail))
    for client in candidates:
        if silent_h := silence_h(roster.machines[client["client_id"]], day.end_at):
            detail = (
                f"It has sent no logs for {silent_h / 24:.0f} days, so the truck goes to where it "
                "was then. Check its tracker, or give its place in overrides.csv."
            )
            rows.append((client["client_id"], "silent_machine", detail))
        if client["equipment_source"] == "default class":
            lack = "gives no battery for" if client["client_id"] in roster.listings else "lacks"
            detail = (
                f"Its battery is a guess of {client['battery_kwh']:g} kWh, since equipment.csv "
                f"{lack} it."
            )
            rows.append((client["client_id"], GUESSED_BATTERY, detail))
    carried = sum(bool(m.rode_at and m.rode_at > since_at) for m in machines)
    worked_h = [sum(b.work_h for b in m.bouts if b.end_at > since_at) for m in machines]
    # One flatbed ride is ordinary. A fleet that does little else is made of road vehicles.
    if carried > sum(hours >= 1 for hours in worked_h):
        detail = (
            f"{carried} of the machines seemed to ride on a flatbed, which is more than worked for "
            "an hour. If they are road vehicles, raise logs.max_self_drive_mph from "
            f"{settings.logs.max_self_drive_mph:g}."
        )
        rows.append((None, "too_fast", detail))
    return DOUBTS.frame(dict(zip(DOUBTS.schema, row, strict=True)) for row in rows)


def _below_use(candidates: Sequence[Mapping[str, Any]], settings: Settings) -> str | None:
    demand = settings.demand
    given_kwh = sum(client["energy_kwh"] for client in candidates)
    used_kwh = sum(
        client["battery_kwh"] * client["duty_factor"] * client["work_h"] / demand.runtime_h
        for client in candidates
    )
    if demand.rule == "state_of_charge" or given_kwh >= _LEAST_GIVEN_SHARE * used_kwh:
        return None
    return (
        f"The rule {demand.rule} gives {given_kwh:,.0f} kWh to machines that used about "
        f"{used_kwh:,.0f}, if a battery lasts {demand.runtime_h:g} h. At that rate they run flat; "
        'demand.rule = "state_of_charge" keeps count of each battery.'
    )
