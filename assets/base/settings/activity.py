"""The thresholds in `[logs]` that clean fixes and tell work from rest."""

from pydantic import NonNegativeFloat, PositiveFloat

from assets.base.geo import METRES_PER_MI
from assets.base.settings.base import Section


class ActivityRules(Section):
    max_self_drive_mph: PositiveFloat = 25
    """A faster move is a ride on a flatbed, not work."""
    max_plausible_mph: PositiveFloat = 120
    """Nothing moves faster, even on a flatbed."""
    jitter_m: PositiveFloat = 75
    """Fixes this close together show no movement."""
    leap_mi: PositiveFloat = 0.25
    """Fixes must lie this far from those around them to be dropped as a leap."""
    site_mi: PositiveFloat = 0.25
    """Places this close together are one site."""
    max_gap_min: PositiveFloat = 120
    """What happened in a longer silence between two pings is unknown."""
    pause_min: PositiveFloat = 30
    """A longer pause ends a bout of work."""
    min_rest_h: PositiveFloat = 3
    """A longer pause ends a shift."""
    brief_min: NonNegativeFloat = 10
    """A lone start of the engine that is shorter is work, but no part of a machine's habits."""

    @property
    def jitter_mi(self) -> float:
        return self.jitter_m / METRES_PER_MI

    @property
    def max_gap_s(self) -> float:
        return self.max_gap_min * 60

    @property
    def pause_s(self) -> float:
        return self.pause_min * 60
