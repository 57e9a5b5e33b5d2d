"""From cells of time to the `activity` table's bouts: one row a bout, local day and site."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from assets.activity.spells import HOUR_S, MINUTE_S, Floats, Spells, runs
from assets.activity.tables import ACTIVITY
from assets.activity.track import flattened
from assets.activity.whereabouts import Sightings
from assets.activity.work import EVIDENCE, Work
from assets.base.settings.activity import ActivityRules

# Every local midnight falls on a quarter of an hour.
_STINT_S = 15 * MINUTE_S
# Past a bout's main sites, the rest share one row.
_MAIN_SITES = 5

Stints = dict[str, Floats]


def stints_of(work: Work, seen: Sightings, rules: ActivityRules) -> Stints:
    """A stint is the cells in a row that share their bout, site and quarter of an hour."""
    start_s = work.start_s
    end_s = work.end_s
    lat, lon = seen.during(start_s, end_s, work)
    square = np.round(np.nan_to_num(flattened(lat, lon)) / rules.site_mi)
    new_bout = start_s[1:] - end_s[:-1] > rules.pause_s
    parts = new_bout | (np.diff(square) != 0) | (np.diff(start_s // _STINT_S) != 0)
    first, last = runs(parts | (np.diff(work.evidence) != 0), len(start_s))
    middle = (first + last) // 2
    worked_s = np.append(0, np.cumsum(work.work_s))
    stints = {
        "bout": np.append(0, np.cumsum(new_bout))[first],
        "east": square.real[first],
        "north": square.imag[first],
        "start_s": start_s[first],
        "end_s": end_s[last],
        "work_h": (worked_s[last + 1] - worked_s[first]) / HOUR_S,
        "evidence": work.evidence[first],
        "lat": lat[middle],
        "lon": lon[middle],
    }
    rides = Spells.of(work.rides.start_s, work.rides.end_s, rules.pause_s)
    lat, lon = seen.during(rides.end_s, rides.end_s, work)
    hauls = {"bout": -1 - np.arange(len(rides)), "lat": lat, "lon": lon, **vars(rides)}
    blank = np.full(len(rides), np.nan)
    return {name: np.append(values, hauls.get(name, blank)) for name, values in stints.items()}


def bouts_of(by_machine: Mapping[str, Stints], timezone: str) -> pl.DataFrame:
    """Rides have negative bout numbers."""
    parts = list(by_machine.values())
    machines = np.arange(len(parts)).repeat([len(part["bout"]) for part in parts])
    stints = pl.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        nan_to_null=True,
    ).with_columns(equipment_id=pl.Series(list(by_machine)).gather(machines))

    def instant(column: str) -> pl.Expr:
        return (pl.col(column) * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us", "UTC"))

    bout = ["equipment_id", "bout", "day"]
    totals = (
        pl.col("start_s").min(),
        pl.col("end_s").max(),
        pl.col("work_h").sum().round(7),
        pl.col("evidence").sort_by("work_h", maintain_order=True).last(),
    )
    is_main = (pl.int_range(pl.len()).over(bout) < _MAIN_SITES) & pl.col("lat").is_not_null()
    rows = (
        stints.lazy()
        .with_columns(day=instant("start_s").dt.convert_time_zone(timezone).dt.date())
        .group_by(*bout, "east", "north")
        .agg(*totals, pl.col("lat", "lon").median())
        .sort("work_h", "east", "north", descending=True)
        .with_columns(pl.when(is_main).then(pl.col("lat", "lon")))
        .group_by(*bout, "lat", "lon")
        .agg(totals)
        .with_columns(
            kind=pl.when(pl.col("bout") < 0).then(pl.lit("ride")).otherwise(pl.lit("work")),
            start_at=instant("start_s"),
            end_at=instant("end_s"),
            evidence=pl.col("evidence")
            .cast(pl.Int64)
            .replace_strict(dict(enumerate(EVIDENCE)), default=None, return_dtype=pl.String),
            site_source=None,
            detail=None,
        )
    )
    return ACTIVITY.conform(rows.collect())
