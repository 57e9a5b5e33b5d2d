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
    road_min = gaps["road_min"].to_numpy()
    gap_min = gaps["gap_min"].to_numpy()

    def size_min(figures: Floats) -> Floats:
        """Set-up and the drive vary apart, each in proportion to its length."""
        return np.maximum(np.hypot(figures[0], figures[1] * road_min), _LEAST_SIZE_MIN)

    def excess_min(figures: Floats) -> Floats:
        return np.asarray(gap_min - figures[0] - figures[1] * road_min)

    unknowns = Unknown(planning.setup_min, -1e-9, 720, 15), Unknown(1, 0.3, 4, 0.5)
    # The weights are fixed, or a fit would gain by making every drive longer.
    weights = 1 / size_min(np.array([max(planning.setup_min, 10), 1]))
    found, kept = fit(lambda figures: weights * excess_min(figures), unknowns, _LEAST_SD)
    errors = excess_min(found) / size_min(found)
    spread = spread_of(errors[kept], gaps["night_date"].to_numpy()[kept])
    assumed = {
        "setup_min": planning.setup_min,
        "drive_factor": 1.0,
        "drive_spread": planning.assumed_drive_spread,
        "drive_night_spread": 0.0,
    }
    values = max(found[0], 0.0), found[1], *spread
    return learned_rows(assumed, dict(zip(assumed, values, strict=True)), kept)
