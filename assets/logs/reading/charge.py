"""A battery's state of charge, on whatever scale a file gives it, and without its sentinels."""

import re

import polars as pl

ROLES = ("soc_pct", "start_soc_pct")

# What buses and trackers send for "not available", beside negative numbers.
_SENTINELS = (127, 254, 255, 999, 1023, 9999, 32_767, 65_534, 65_535, 99_999, 999_999)
# Units in a percent: per mille, hundredths, Samsara's thousandths and LeafSpy's ten-thousandths.
_SCALES = (10, 100, 1000, 10_000)
_FITTING_SHARE = 0.9
# A gauge may overshoot this far. That is no reading, but no sign of another scale either.
_OVERSHOOT_PCT = 110


def names_charge(header: str) -> bool:
    """Whether a header can mean nothing else. `Battery level` may be a voltage."""
    return re.search(r"soc|state.?of.?charge|%|percent|pct", header.lower()) is not None


def scale_of(levels: pl.Series, header: str) -> int:
    """The least that fits. A value counts once, so that an unknown sentinel cannot decide."""
    distinct = _readings(levels).drop_nulls().unique()
    distinct = distinct.filter(distinct > 0)
    # A scaled figure is whole, though 854,321 has been read as if its comma were decimal.
    is_whole = (distinct == distinct.round()).all() or (distinct != distinct.round(2)).any()
    if not (is_whole and names_charge(header)):
        return 1
    if (distinct <= _OVERSHOOT_PCT).sum() >= len(distinct) / 2:
        return 1
    for scale in _SCALES:
        if (distinct <= _OVERSHOOT_PCT * scale).sum() >= _FITTING_SHARE * len(distinct):
            # One value alone may be a sentinel, unless only the largest scale could hold it.
            return scale if len(distinct) > 1 or scale == _SCALES[-1] else 1
    # The largest may be a column's sum.
    rest = distinct.sort()[:-1]
    return scale_of(rest, header) if (rest <= _OVERSHOOT_PCT * _SCALES[-1]).all() else 1


def in_percent(levels: pl.Series, scale: float) -> pl.Series:
    """Null where a value is no reading."""
    percent = _readings(levels) / scale
    return percent.set(~percent.is_between(0, 100).fill_null(True), None).round(5)


def with_charge_in_percent(
    rows: pl.DataFrame, header: str, *, is_unit_known: bool
) -> tuple[pl.DataFrame, list[str]]:
    """Takes a whole file, since a part of it may not show the scale."""
    if all(rows[role].null_count() == rows.height for role in ROLES):
        return rows, []
    timed = rows.select(pl.col(ROLES).filter(pl.col("logged_at").is_not_null()))
    levels = pl.concat(timed.get_columns()).drop_nulls()
    scale: float = 1 if is_unit_known else scale_of(levels, header)
    percent = in_percent(levels, scale).drop_nulls()
    warnings = []
    if scale > 1:
        warnings.append(f"{header!r} goes far above 100, and was divided by {scale:,}")
    elif not is_unit_known and _is_fraction(percent, header):
        scale = 0.01
        warnings.append(f"{header!r} never exceeds 1, and was read as a fraction of a full battery")
    elif percent.is_empty() and not _readings(levels).drop_nulls().is_empty():
        warnings.append(f"{header!r} holds no value from 0 to 100, and was ignored")
    return rows.with_columns(in_percent(rows[role], scale) for role in ROLES), warnings


def _is_fraction(levels: pl.Series, header: str) -> bool:
    is_small = (levels <= 1).all() and (levels > 0).any()
    return is_small and ("%" not in header or levels.is_between(0, 1, "none").any())


def _readings(levels: pl.Series) -> pl.Series:
    is_sentinel = levels.is_in([float(value) for value in _SENTINELS]) | (levels < 0)
    return levels.set(is_sentinel.fill_null(False), None)
