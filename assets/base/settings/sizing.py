"""`[sizing]`: choosing the fleet to own."""

from pydantic import PositiveFloat

from assets.base.settings.base import Fraction, Section


class Sizing(Section):
    coverage: Fraction = 1
    """Share of nights on which every machine must be charged."""
    time_limit_s: PositiveFloat = 100
    """Time for comparing one region's fleets."""
