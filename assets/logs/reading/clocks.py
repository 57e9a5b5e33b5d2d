"""From wall-clock values to instants: day against month, time zones, and the repeated hour."""

from datetime import timedelta

import polars as pl

from assets.logs.reading.limits import Unreadable
from assets.logs.reading.zones import fixed_offset_min

INSTANT = pl.Datetime("us", "UTC")

_FEWEST_RUNNING_DAYS = 3


def settle_date_order(readings: pl.DataFrame) -> tuple[str | None, str]:
    """The order that a whole file shows, and how. `readings` has `line`, `wall` and `day_first`."""
    either = readings.filter(pl.col("day_first").is_not_null())
    only_day = either.filter(pl.col("wall").is_null())
    only_month = readings.filter(pl.col("wall").is_not_null(), pl.col("day_first").is_null())
    if not only_day.height and (either["wall"] == either["day_first"]).all():
        return None, ""
    fewer, more = sorted((only_day.height, only_month.height))
    if fewer > more / 100:
        raise Unreadable(
            f"line {only_day['line'][0]} has the day first and line {only_month['line'][0]} the "
            "month. Mend the file, or set logs.date_order to set one kind aside"
        )
    if more:
        return "day_first" if only_day.height == more else "month_first", "a day is above 12"
    for order, column in (("month_first", "wall"), ("day_first", "day_first")):
        days = either[column].dt.date().unique().sort()
        if (days.diff(_FEWEST_RUNNING_DAYS - 1) == timedelta(days=_FEWEST_RUNNING_DAYS - 1)).any():
            return order, "the days then run on, and otherwise lie a month apart"
    line, month_first, day_first = either.filter(pl.col("wall") != pl.col("day_first")).row(0)
    raise Unreadable(
        f"line {line} may be {month_first:%d %B %Y} or {day_first:%d %B %Y}, and no other row "
        'settles it. Set logs.date_order to "month_first" or "day_first"'
    )


def local_instants(wall: pl.Series, machines: pl.Series, zone: str) -> tuple[pl.Series, int]:
    """The instants, and how many lay in the repeated hour."""
    if (offset_min := fixed_offset_min(zone)) is not None:
        return offset_instants(wall, pl.Series([offset_min])), 0

    def reading(times: pl.Series, ambiguous: str) -> pl.Series:
        local = times.dt.replace_time_zone(zone, ambiguous=ambiguous, non_existent="null")  # type: ignore[arg-type]
        return local.dt.convert_time_zone("UTC")

    instants = reading(wall, "null")
    doubtful = (instants.is_null() & wall.is_not_null()).arg_true()
    if doubtful.is_empty():
        return instants, 0
    hour = timedelta(hours=1)
    odd = wall.gather(doubtful)
    # A clock that shows the skipped hour has not been put forward yet.
    skipped = reading(odd - hour, "earliest") + hour
    first, second = (reading(odd, which).fill_null(skipped) for which in ("earliest", "latest"))
    rows = pl.DataFrame(
        {"machine": machines.gather(doubtful), "wall": odd, "a": first, "b": second}
    )
    chosen = rows.select(
        pl.when(_is_second_pass(_newest_first(wall, machines))).then("b").otherwise("a")
    ).to_series()
    return instants.scatter(doubtful, chosen), int((first != second).sum())


def _newest_first(wall: pl.Series, machines: pl.Series) -> bool:
    rows = pl.DataFrame({"wall": wall, "machine": machines})
    steps = rows.select(pl.col("wall").diff().over("machine").dt.total_seconds().sign().sum())
    return bool(steps.item() < 0)


def _is_second_pass(newest_first: bool) -> pl.Expr:
    """A machine's clock steps back once in a file kept in order. Else a time's repeat is second."""
    night = ["machine", pl.col("wall").dt.date()]
    step = pl.col("wall").diff().dt.total_seconds() * (-1 if newest_first else 1)
    back = (step < 0).fill_null(False)
    return (
        pl.when(back.sum().over(night) == 1)
        .then((back.cum_sum().over(night) > 0) != newest_first)
        .when((~pl.col("wall").is_first_distinct()).any().over(night))
        .then(~pl.col("wall").is_first_distinct().over(night) != newest_first)
        .otherwise(False)
    )


def offset_instants(wall: pl.Series, offset_min: pl.Series) -> pl.Series:
    micros = wall.cast(pl.Int64) - offset_min.cast(pl.Int64) * 60_000_000
    return micros.cast(INSTANT)
