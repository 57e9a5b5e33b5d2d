"""What differs from seed to seed, and is in no settings file."""

import random
from typing import NamedTuple, Self


class Physics(NamedTuple):
    """The defaults are an ideal world's."""

    knee: float = 1
    """The state of charge above which power falls, in a line, to 30% when full."""
    efficiency: float = 1
    """From the truck's battery into the machine's."""
    cold_use: float = 0
    """Extra use for each degree under 10 C."""
    cold_charge: float = 0
    """Power lost for each degree under 5 C."""
    slowness: float = 1
    """Real driving time over the estimate, on a dry road."""
    snow_slowness: float = 1
    setup_min: float = 9
    noise: float = 0
    """The standard deviation of the logarithm of a drive's or a set-up's length."""

    @classmethod
    def drawn(cls, rng: random.Random) -> Self:
        return cls(
            knee=rng.uniform(0.8, 0.9),
            efficiency=rng.uniform(0.87, 0.93),
            cold_use=rng.uniform(0.008, 0.015),
            cold_charge=rng.uniform(0.01, 0.02),
            slowness=rng.uniform(1, 1.15),
            snow_slowness=rng.uniform(1.3, 1.6),
            setup_min=rng.uniform(9, 14),
            noise=rng.uniform(0.15, 0.25),
        )

    def use_factor(self, temperature_c: float) -> float:
        return 1 + self.cold_use * max(0, 10 - temperature_c)

    def power_share(self, soc: float, temperature_c: float) -> float:
        taper = 1 if soc <= self.knee else 1 - 0.7 * (soc - self.knee) / (1 - self.knee)
        return taper * max(0.4, 1 - self.cold_charge * max(0, 5 - temperature_c))
