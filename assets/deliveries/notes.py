"""What a person should be told of `deliveries.csv`. Each function gives whole sentences."""

from collections.abc import Iterator, Sequence

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.deliveries.file import FILE_NAME
from assets.deliveries.outcomes import UNMATCHED
from assets.machines.habits import DAY, wall

_SAID_AT_MOST = 5
# A file that is brought up to date weekly is still warned about in full.
_RECENT = 7 * DAY


def fault_notes(faults: Sequence[str]) -> list[str]:
    """The last rows of the file are the likeliest to matter."""
    if len(faults) <= _SAID_AT_MOST + 1:
        return list(faults)
    more = len(faults) - _SAID_AT_MOST
    return [*faults[-_SAID_AT_MOST:], f"{more:,} earlier rows of {FILE_NAME} have faults too."]


def match_notes(rows: pl.DataFrame, night: Night, settings: Settings) -> list[str]:
    zone = settings.region(night.region).zone
    notes = []
    recent = rows.filter(pl.col("night_date") >= night.plan_date - _RECENT)
    for row in recent.drop_nulls("line").sort("start_at").iter_rows(named=True):
        charger = f" of {row['vehicle_id']}" if row["vehicle_id"] else ""
        session = (
            f"In {FILE_NAME}, line {row['line']}, the session{charger} at "
            f"{wall(row['start_at'], zone):%Y-%m-%d %H:%M}"
        )
        if row["outcome"] == UNMATCHED:
            notes.append(f"{session} fits no planned stop, so no machine was credited with it.")
        elif row["doubt"]:
            notes.append(
                f"{session} was matched to {row['equipment_id']} by its time, which is in doubt. "
                f"{row['doubt']}"
            )
    return fault_notes(notes)


def voided_notes(rows: pl.DataFrame, night: Night) -> Iterator[str]:
    """Of last night, and of any recent one that the file has all but left out."""
    stops = rows.drop_nulls("sequence").unique(["night_date", "vehicle_id", "sequence"])
    recent = pl.col("night_date").is_between(night.plan_date - _RECENT, night.plan_date - DAY)
    for planned in stops.filter(recent).sort("night_date").partition_by("night_date"):
        day = planned["night_date"][0]
        voided = planned.filter(pl.col("line").is_null()).sort("equipment_id", "sequence")
        if voided.height and (day == night.plan_date - DAY or 2 * voided.height >= planned.height):
            charges = voided.select("equipment_id", "planned_kwh").iter_rows()
            yield (
                f"{FILE_NAME} stands for the whole night of {day}, but has no row for "
                f"{voided.height} of its {planned.height} planned stops, so these count as not "
                f"made: {', '.join(f'{name} ({kwh:.0f} kWh)' for name, kwh in charges)}. Add a row "
                "for each that was made."
            )


def changes_note(earlier: pl.DataFrame, now: pl.DataFrame) -> Iterator[str]:
    """For a replan: how the sessions differ from those that the plan which stands had."""
    facts = "start_at", "energy_kwh", "end_at", "start_soc_pct", "end_soc_pct"
    before, after = (
        {row[1:]: row[0] for row in rows.drop_nulls("line").select("equipment_id", *facts).rows()}
        for rows in (earlier, now)
    )
    if changed := before.keys() ^ after.keys():
        names = sorted({(before | after)[session] or "an unknown machine" for session in changed})
        yield (
            f"{FILE_NAME} has changed since the plan that this replaces, for {', '.join(names)}. "
            "The replan counts the file as it is now."
        )
