"""What a person should know before trusting a night's clients."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import polars as pl

from assets.base.settings.model import Settings
from assets.clients.tables import DOUBTS
from assets.machines.machine import Machine
from assets.machines.roster import Roster

GUESSED_BATTERY = "guessed_battery"


def doubts_table(
    machines: Sequence[Machine],
    candidates: Sequence[Mapping[str, Any]],
    roster: Roster,
    since_at: datetime,
    settings: Settings,
) -> pl.DataFrame:
    """`since_at` begins the time in which work makes a machine a client."""
    rows: list[tuple[str | None, str, str]] = [
        (machine.id, *doubt) for machine in machines for doubt in machine.doubts
    ]
    rows += ((None, "equipment_file", warning) for warning in roster.warnings)
    for client in candidates:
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
