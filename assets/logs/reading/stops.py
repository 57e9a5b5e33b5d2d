"""Reports of stops, whose rows look like trips but say when a machine stood."""

import re
from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from assets.logs.reading import charge, units
from assets.logs.reading.column_names import folded
from assets.logs.reading.times import parse_times, with_date
from assets.logs.reading.zones import OFFSETS_MIN

_STANDING = re.compile(
    r"park|stop(s|ped|page|duration|time|length)|dwell|stood|standing|stationary|standzeit|"
    r"stillstand|stationnement|arrets|dureedarret|parada|estacion|sosta|soste|postoj|стоянк|"
    r"停車|駐車|停车|onsite|atsite|atlocation|stay"
)
_TITLE = re.compile(
    r"\b(stops|stop (report|details?|list|history)|stoppages?|parkings?|standzeiten|paradas|"
    r"arrêts|stationnements?|soste|стоянки)\b(?! (lot|yard))"
)
_MOVING = re.compile(r"trip|driv|journey|fahrt|trajet|viaje")
# A longer gap between two stops is more likely a hole in the report than one spell of work.
_LONGEST_GAP = timedelta(hours=20)
# Longer than nearly any shift, and shorter than a night's rest.
_LONG_TRIP = timedelta(hours=13)


def names_arrival(header: str) -> bool:
    return re.search("arriv|ankunft", folded(header)) is not None


def lists_stops(
    header: Sequence[str],
    roles: dict[str, int],
    sample: Sequence[Sequence[str]],
    titles: Sequence[Sequence[str]],
) -> bool:
    """A report of trips may give the stop after each, so a column must measure its own row."""
    names = [folded(name) for name in header]
    said = [" ".join(row).lower() for row in titles]
    if any(map(_TITLE.search, said)) and not any(map(_MOVING.search, [*said, *names])):
        return True
    if re.match(r"park|stop(start|begin|from)", names[roles["start"]]):
        return True
    # Traccar's report of stops; that of trips has a position for each end, and no engine hours.
    if {"spentfuel", "enginehours"} <= {*names} and not roles.keys() & {
        "start_lat",
        "start_position",
    }:
        return True
    rows = [row for row in sample if len(row) >= len(header)]
    standing = [i for i, n in enumerate(names) if _STANDING.search(n) and i not in roles.values()]
    is_visit = names_arrival(header[roles["stop"]])
    if not rows or not (standing or is_visit):
        return False

    def column(index: int) -> pl.Series:
        return pl.Series([row[index] for row in rows], dtype=pl.String)

    def walls(role: str) -> pl.Series:
        cells = column(roles[role])
        dates = roles.get(f"{role}_date", roles.get("date"))
        times = parse_times(
            cells if dates is None else with_date(column(dates), cells), OFFSETS_MIN
        )
        is_day_first = times["day_first"].null_count() < times["wall"].null_count()
        return times["day_first" if is_day_first else "wall"]

    span_h = (walls("stop") - walls("start")).dt.total_seconds() / 3600
    if is_visit and (span_h < 0).sum() > 0.8 * len(rows):
        return True
    slack_h = (span_h.abs() / 10).clip(0, 0.06)
    for index in standing:
        given = units.hours(column(index), header[index])
        for scale in (1, 60, 3600, 3_600_000):
            # A row with one date, and a duration written as a time of day, both lose whole days.
            is_equal = (given / scale - span_h + slack_h) % 24 < 2 * slack_h
            if is_equal.sum() > 0.6 * len(rows):
                return True
    return False


def as_trips(rows: pl.DataFrame) -> pl.DataFrame:
    """Each stop becomes the trip that led to it, or a ping where no stop comes shortly before."""
    rows = rows.sort("logged_at", maintain_order=True, nulls_last=True)
    left_at = pl.col("stop_at").cum_max().shift().over("equipment_id")
    is_trip = (pl.col("logged_at") - left_at).is_between(timedelta(0), _LONGEST_GAP, "right")
    if levels := [role for role in charge.ROLES if role in rows]:
        # A standing machine's charge can only rise, so the lower is that on arrival.
        rows = rows.with_columns(
            soc_pct=pl.min_horizontal(levels),
            start_soc_pct=pl.when(is_trip).then(
                pl.max_horizontal(levels).shift().over("equipment_id")
            ),
        )
    return rows.drop("ignition", "speed_mph", "engine_h", "idle_h", strict=False).with_columns(
        logged_at=pl.when(is_trip).then(left_at).otherwise("logged_at"),
        stop_at=pl.when(is_trip).then("logged_at"),
        start_lat=pl.when(is_trip).then(pl.col("lat").shift().over("equipment_id")),
        start_lon=pl.when(is_trip).then(pl.col("lon").shift().over("equipment_id")),
    )


def doubts(trips: pl.DataFrame) -> list[str]:
    spans = (trips["stop_at"] - trips["logged_at"]).drop_nulls().dt.total_seconds()
    long = spans.filter(spans > _LONG_TRIP.total_seconds())
    if len(long) < 2 or long.sum() < spans.sum() / 2:
        return []
    return [
        f"most of its time is in rows of over {_LONG_TRIP.seconds // 3600} hours, so it may list "
        "stops (parking), not trips. If so, set lists_stops = true for it in [[logs.files]]"
    ]
