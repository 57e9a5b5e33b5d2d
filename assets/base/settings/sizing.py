"""`[sizing]`: choosing the fleet to own."""

from pydantic import NonNegativeFloat, PositiveFloat

from assets.base.settings.base import Fraction, Section


class Sizing(Section):
    coverage: Fraction = 1
    """Share of nights on which every machine must be charged. Under `state_of_charge` it counts
    only if it is given, and is of the machines that are due."""
    time_limit_s: PositiveFloat = 100
    """Time for comparing one region's fleets."""
    lost_work_usd_per_h: NonNegativeFloat = 100
    """Price of an hour of work lost to a flat battery. An assumption: the paper's for lateness."""
