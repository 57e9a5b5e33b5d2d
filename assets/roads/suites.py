"""What must hold of a road matrix."""

import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.quality.suite import FINITE, Rule, Suite

# Sites this far apart cannot have been snapped to the same point of a road.
_APART_MI = 5.0


def matrix_suite(matrix: pl.DataFrame, places: pl.DataFrame) -> Suite:
    """`places` are those that the matrix should join, so a missing cell shows as a null."""
    ends = [places.select(pl.all().name.prefix(f"{end}_")) for end in ("from", "to")]
    rows = ends[0].join(ends[1], how="cross")
    straight_mi = great_circle_mi(*rows.select("from_lat", "from_lon", "to_lat", "to_lon"))
    moves = (pl.col("distance_mi") > 0) & (pl.col("travel_h") > 0)
    # Only with several depots can a place stay in the matrix and lack a road to some other.
    has_no_road = (
        pl.lit("is_depot" in places and places["is_depot"].sum() > 1)
        & pl.col("distance_mi").is_null()
        & pl.col("travel_h").is_null()
        & (pl.col("source") != "estimate")
        & (pl.col("from_id") != pl.col("to_id"))
    )
    rows = (
        rows.with_columns(straight_mi=pl.Series(straight_mi))
        .join(matrix, on=["from_id", "to_id"], how="full")
        .with_columns(
            pl.when(has_no_road).then(FINITE).otherwise(pl.col(name)).alias(name)
            for name in ("distance_mi", "travel_h")
        )
        .with_columns(
            copies=pl.len().over("from_id", "to_id"),
            false_zero=((pl.col("straight_mi") > _APART_MI) & ~moves).cast(pl.Int8),
            loop=((pl.col("from_id") == pl.col("to_id")) & moves).cast(pl.Int8),
            source_length=pl.col("source").str.len_chars(),
        )
    )
    rules = (
        Rule("distance_mi", "Every ordered pair of places has a distance.", 0, FINITE),
        Rule("travel_h", "Every ordered pair of places has a time.", 0, FINITE),
        Rule("straight_mi", "Every cell joins two of the night's places.", 0, FINITE),
        Rule("copies", "Each pair appears once.", 1, 1),
        Rule("false_zero", "Places miles apart are not zero apart.", 0, 0),
        Rule("loop", "A place is no distance from itself.", 0, 0),
        Rule("source_length", "Every cell names its source.", 1, FINITE),
    )
    return Suite("matrix", rows, rules)
