"""The weather by working day. Day 0 is the 24 hours from the cut-off, and day -1 the one before."""

from collections.abc import Mapping
from statistics import StatisticsError, correlation

import numpy as np
import polars as pl

from assets.weather.build import KNOWN_HOURS

# The hours whose snow may bear on a day's work, from its start. Most crews go out as snow falls,
# and some haul it away on the day after. The first holds unless another fits clearly better.
_SNOW_HOURS = ((-6, 24), (0, 24), (-12, 12), (-24, 0), (-24, 24))
_CLEARLY_BETTER = 0.1
_FEWEST_SNOW_DAYS = 3


class Sky:
    def __init__(self, weather: pl.DataFrame, cutoff_h: float, snow_day_cm: float) -> None:
        self.cutoff_h = cutoff_h
        self.snow_day_cm = snow_day_cm
        self.snow_hours = _SNOW_HOURS[0]
        # An hour counts where its middle lies.
        self._at_h = weather["hour_at"].dt.epoch("s").to_numpy() / 3600 + 0.5
        self._snow_cm = weather["snowfall_cm"].to_numpy()
        self._degrees_c = weather["temperature_c"].to_numpy()

    def snow_cm(self, day: int) -> float | None:
        """None if too few of the day's hours are known."""
        start_h = self.cutoff_h + 24 * day
        first_h, last_h = self.snow_hours
        total_cm = np.nansum(self._snow_cm[self._between(start_h + first_h, start_h + last_h)])
        known = np.isfinite(self._snow_cm[self._between(start_h, start_h + 24)]).sum()
        is_known = known >= KNOWN_HOURS or total_cm >= self.snow_day_cm
        return round(float(total_cm), 1) if is_known else None

    def is_snow_day(self, day: int) -> bool:
        return (self.snow_cm(day) or 0.0) >= self.snow_day_cm

    def snow_days_before(self, day: int) -> list[int]:
        """The latest first."""
        fell = np.unique((self._at_h[self._snow_cm > 0] - self.cutoff_h) // 24).astype(int)
        near = sorted({int(d) + later for d in fell for later in (0, 1)}, reverse=True)
        return [d for d in near if d < day and self.is_snow_day(d)]

    def temperature_c(self, start_h: float, end_h: float) -> float | None:
        degrees = self._degrees_c[self._between(start_h - 0.5, end_h + 0.5)]
        degrees = degrees[np.isfinite(degrees)]
        return float(degrees.mean()) if degrees.size else None

    def fit_to(self, work_h: Mapping[int, float]) -> None:
        """Takes the hours of snow that best explain the fleet's hours of work, by day."""
        if sum(map(self.is_snow_day, work_h)) < _FEWEST_SNOW_DAYS:
            return
        fits = {}
        for self.snow_hours in _SNOW_HOURS:
            snow = [(self.snow_cm(day) or 0.0) ** 0.5 for day in work_h]
            try:
                fits[self.snow_hours] = correlation(snow, list(work_h.values()))
            except StatisticsError:
                fits[self.snow_hours] = 0.0
        fits[_SNOW_HOURS[0]] = abs(fits[_SNOW_HOURS[0]]) + _CLEARLY_BETTER
        self.snow_hours = max(fits, key=lambda hours: fits[hours])

    def _between(self, start_h: float, end_h: float) -> slice:
        return slice(*np.searchsorted(self._at_h, (start_h, end_h)))
