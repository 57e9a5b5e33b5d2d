"""How fast a machine takes a charge as its battery fills."""

from typing import Any, NamedTuple

import numpy as np

from solver.model.places import Floats

# The middles of equal slices of a charge. More are slower, and 32 are right to 0.1%.
_SLICES = (np.arange(32) + 0.5) / 32


class Charge(NamedTuple):
    """Each field is a number, or an array with an entry for each of several charges."""

    energy_kwh: Any
    start_pct: Any
    end_pct: Any
    machine_kw: Any
    truck_kw: Any


class Curve(NamedTuple):
    """Power is level up to `taper_from_pct`, and then falls in a line."""

    power_share: float = 1.0
    """The level, as a share of the machine's `max_power_kw`."""
    taper_from_pct: float = 100.0
    taper_to_share: float = 1.0
    """The power at 100%, as a share of the level."""

    @property
    def is_ideal(self) -> bool:
        return self.power_share == 1 and (self.taper_from_pct == 100 or self.taper_to_share == 1)

    def share_at(self, soc_pct: Any) -> Floats:
        """Of the machine's `max_power_kw`."""
        taper = np.interp(soc_pct, (self.taper_from_pct, 100 + 1e-9), (1, self.taper_to_share))
        return np.asarray(self.power_share * taper)

    def hours(self, charge: Charge) -> Floats:
        """Without set-up. The truck's own power is a ceiling on the curve."""
        kwh, start_pct, end_pct, machine_kw, truck_kw = (np.asarray(x)[..., None] for x in charge)
        shares = self.share_at(start_pct + _SLICES * (end_pct - start_pct))
        return np.asarray(np.mean(kwh / np.minimum(truck_kw, machine_kw * shares), axis=-1))

    def mean_share(self, start_pct: float, end_pct: float) -> float:
        """The steady share at which that charge would take as long, from any truck."""
        if self.is_ideal:
            return 1.0
        return 1 / float(self.hours(Charge(1, start_pct, end_pct, 1, np.inf)))

    def pct_at(self, share: float) -> float:
        """Where power has fallen to that share of the level; 100 if it never does."""
        if share <= self.taper_to_share or self.taper_to_share == 1:
            return 100.0
        fallen = (1 - share) / (1 - self.taper_to_share)
        return self.taper_from_pct + fallen * (100 - self.taper_from_pct)


def span_pct(energy_kwh: Any, battery_kwh: Any, held_kwh: Any = np.nan) -> tuple[Floats, Floats]:
    """Where a charge starts and ends. If what the machine holds is not known, it ends full."""
    end_pct = np.fmin(100 * (held_kwh + energy_kwh) / battery_kwh, 100)
    return np.maximum(end_pct - 100 * energy_kwh / battery_kwh, 0), end_pct
