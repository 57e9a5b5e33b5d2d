"""Learning set-up and driving times from the gaps between a truck's sessions."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from assets.base.settings.planning import Planning
from assets.base.start import Row
from assets.learning.figures import learned_rows
from assets.learning.fitting import Unknown, fit, spread_of
from solver.model.places import Floats

# Gaps are never taken to agree more closely than this share of their length.
_LEAST_SD = 0.15
# Keeps the gap between two machines at one site from counting without limit.
_LEAST_SIZE_MIN = 5
_STOP = "night_date", "vehicle_id", "sequence"


def gaps_of(sessions: pl.DataFrame, legs: pl.DataFrame) -> pl.DataFrame:
    """From leaving one place to power at the next, where that is one drive and one set-up.

    `legs` lead straight to a stop. A truck is taken to have left its depot when its sheet said.
    """
    stops = sessions.group_by(_STOP).agg(pl.col("start_at").min(), pl.col("end_at").max())
    before = stops.select(*_STOP[:2], pl.col("sequence") + 1, left_at="end_at")
    left_at = pl.when(pl.col("sequence") == 1).then("depart_at").otherwise("left_at")
    # Judged by the provider's time, since keeping only the drives that ended late would bias them.
    soonest_at = left_at + pl.duration(seconds=pl.col("road_h") * 3600 / 2)
    return (
        legs.join(stops, _STOP)
        .join(before, _STOP, "left")
        .filter(soonest_at >= pl.col("window_start_at"), pl.col("start_at") >= left_at)
        .sort(_STOP)
        .select(
            "night_date",
            left_at=left_at,
            road_min=60 * pl.col("road_h"),
            gap_min=(pl.col("start_at") - left_at).dt.total_seconds() / 60,
        )
    )


def drive_rows(gaps: pl.DataFrame, planning: Planning) -> Iterator[Row]:
    road_min, gap_min, snow_share = (
        gaps[c].to_numpy() for c in ("road_min", "gap_min", "snow_share")
    )

    def errors(figures: Floats, scale: Floats) -> Floats:
        """Set-up and the drive vary apart, each in proportion to its length by `scale`."""
        setup_min, drive_min = parts_min(figures)
        size_min = np.maximum(np.hypot(*parts_min(scale)), _LEAST_SIZE_MIN)
        return np.asarray((gap_min - setup_min - drive_min) / size_min)

    def parts_min(figures: Floats) -> tuple[float, Floats]:
        setup_min, dry, snowy = figures
        return setup_min, road_min * dry * (1 + (snowy - 1) * snow_share)

    unknowns = (
        Unknown(planning.setup_min, -1e-9, 720, 15),
        Unknown(1, 0.3, 4, 0.5),
        Unknown(planning.snow_drive_factor, 0.5, 4, 0.5),
    )
    # The scale is fixed, or a fit would gain by making every drive longer.
    scale = np.array([max(planning.setup_min, 10), 1, planning.snow_drive_factor])
    found, kept = fit(lambda figures: errors(figures, scale), unknowns, _LEAST_SD)
    spread = spread_of(errors(found, found)[kept], gaps["night_date"].to_numpy()[kept])
    assumed = {
        "setup_min": planning.setup_min,
        "drive_factor": 1.0,
        "drive_spread": planning.assumed_drive_spread,
        "drive_night_spread": 0.0,
    }
    values = max(found[0], 0.0), found[1], *spread
    yield from learned_rows(assumed, dict(zip(assumed, values, strict=True)), kept)
    name = "snow_drive_factor"
    in_snow = kept[snow_share > 0]
    yield from learned_rows({name: planning.snow_drive_factor}, {name: max(found[2], 1)}, in_snow)
