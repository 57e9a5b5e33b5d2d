"""The table `learned`, as later stages use it and as each kind of learning writes it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import polars as pl

from assets.base.start import Row
from assets.learning.curve import Curve
from assets.learning.fitting import Mask, Spread, believed

# A stop that gives less than this share of its sheet's energy is cut short.
FULL_STOP_SHARE = 0.9

_Subject = tuple[float | None, float | None, str | None]
_FLEET: _Subject = (None, None, None)


class Figures:
    def __init__(self, learned: pl.DataFrame) -> None:
        self._values = defaultdict[_Subject, dict[str, float]](dict)
        subject = "battery_kwh", "max_power_kw", "equipment_id"
        for figure, value, kwh, kw, name in learned.select("figure", "value", *subject).rows():
            self._values[kwh, kw, name][figure] = value
        fleet = self._values[_FLEET]
        self.efficiency = fleet["efficiency"]
        self.setup_h = fleet["setup_min"] / 60
        self.drive_factor = fleet["drive_factor"]
        self.drive_spread = Spread(fleet["drive_spread"], fleet["drive_night_spread"])
        self.charge_spread = Spread(fleet["charge_spread"], fleet["charge_night_spread"])
        self.short_share = fleet["short_share"]

    def curve(self, equipment_id: str, battery_kwh: float, max_power_kw: float) -> Curve:
        """The machine's own, or else its model's, or else the fleet's."""
        subjects = ((battery_kwh, max_power_kw, equipment_id), (battery_kwh, max_power_kw, None))
        values = self._values[next((s for s in subjects if s in self._values), _FLEET)]
        return Curve._make(values[name] for name in Curve._fields)


def learned_rows(
    assumed: Mapping[str, float], found: Mapping[str, float], kept: Mask
) -> Iterator[Row]:
    """Each figure, moved towards what was `found` as far as the sessions that were `kept` allow."""
    sessions = int(kept.sum())
    for figure, start in assumed.items():
        yield {
            "figure": figure,
            "value": float(believed(start, found[figure], sessions)),
            "assumed": float(start),
            "sessions": sessions,
            "left_out": len(kept) - sessions,
        }
