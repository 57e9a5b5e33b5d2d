"""What `deliveries.csv` and the other regions' plans say of a night that is under way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from assets.activity.tables import ACTIVITY
from assets.base.night import DAILY, NightAt
from assets.base.settings.model import Settings
from assets.base.start import Row
from assets.base.workspace import Workspace
from assets.deliveries.build import build_deliveries
from assets.deliveries.outcomes import MISSED

Visit = tuple[datetime, datetime | None, float]
"""When power began and ended, and the kWh given."""


@dataclass
class SoFar:
    """All are by machine."""

    sessions: dict[str, Visit] = field(default_factory=dict)
    """Its sessions as one. A visit that gave nothing has 0 kWh."""
    elsewhere_kwh: dict[str, float] = field(default_factory=dict)
    """What the trucks of other regions gave it."""
    charged_in: dict[str, str] = field(default_factory=dict)
    """The other region that gave it a whole charge."""


def read_so_far(
    workspace: Workspace, settings: Settings, night: NightAt, missed_at: Mapping[str, datetime]
) -> SoFar:
    """`missed_at` has, by machine, when an earlier replan last learned of a failed visit."""
    # The logs only say why a session was short, which does not matter here.
    deliveries = build_deliveries(workspace, settings, night, ACTIVITY.frame())
    is_tonight = (pl.col("night_date") == night.plan_date) & pl.col("equipment_id").is_not_null()
    by_stop = defaultdict[tuple[object, ...], list[Row]](list)
    own = defaultdict[str, list[Row]](list)
    for row in deliveries.rows.filter(is_tonight).sort("start_at").iter_rows(named=True):
        told_at = missed_at.get(row["equipment_id"])
        if told_at and row["energy_kwh"] == 0 and row["start_at"] <= told_at:
            # It says nothing of a visit that was planned since.
            continue
        if row["sequence"] is None:
            own[row["equipment_id"]].append(row)
        else:
            by_stop[row["night_region"], row["vehicle_id"], row["sequence"]].append(row)
    found = SoFar()
    for stop in deliveries.stops:
        if (stop.plan_date, stop.scenario) != (night.plan_date, DAILY):
            continue
        name = stop.equipment_id
        rows = by_stop[stop.region, stop.vehicle_id, stop.sequence]
        has_begun = stop.start_at <= night.at
        if stop.region == night.region:
            if stop.is_taken_over and has_begun and not rows:
                rows = [{"outcome": MISSED, "planned_start_at": stop.start_at}]
            # What a lost truck gave is settled, and must not be laid to the one that takes over.
            own[name] += [] if stop.is_cut else rows
        elif rows or (has_begun and not stop.is_taken_over):
            kwh = sum(row["energy_kwh"] or 0.0 for row in rows) if rows else stop.energy_kwh
            found.elsewhere_kwh[name] = found.elsewhere_kwh.get(name, 0.0) + kwh
            found.charged_in |= {name: stop.region} if kwh and not stop.is_cut else {}
    found.sessions = {name: _as_one(rows) for name, rows in own.items() if rows}
    return found


def _as_one(rows: Sequence[Row]) -> Visit:
    given = [row for row in rows if row["outcome"] != MISSED and row["energy_kwh"]]
    if not given:
        return rows[0]["planned_start_at"] or rows[0]["start_at"], None, 0.0
    # A date alone says that it was done, but not when.
    start_at = given[0]["start_at" if given[0]["is_timed"] else "planned_start_at"]
    energy_kwh = sum(row["energy_kwh"] for row in given)
    return start_at or given[0]["start_at"], given[-1]["end_at"], energy_kwh
