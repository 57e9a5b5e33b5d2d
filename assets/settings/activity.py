"""The thresholds in `[logs]` that clean fixes and tell work from rest."""

from pydantic import PositiveFloat

from assets.settings.base import Section


class ActivityRules(Section):
    max_self_drive_mph: PositiveFloat = 25
    """A faster move is a ride on a flatbed, not work."""
