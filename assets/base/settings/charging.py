"""`[charging]`: where learning starts. The defaults are the paper's: no losses, and no taper."""

from pydantic import Field

from assets.base.settings.base import Section


class Charging(Section):
    efficiency: float = Field(default=1, ge=0.5, le=1)
    """The share of what leaves a truck that reaches the machine."""
    taper_from_pct: float = Field(default=100, ge=10, le=100)
    """Above this state of charge a machine takes less power, falling in a line until it is full."""
    taper_to_share: float = Field(default=0.35, ge=0.05, le=1)
    """The share of its power that is left when it is full. An assumption, from cars' curves."""
    learn: bool = True
    """Whether sessions in `deliveries.csv` correct these figures, set-up and drives."""
