"""`[roads]`: where distances and times come from."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from assets.base.settings.base import Section

HOSTED_URL = "https://api.heigit.org/openrouteservice"


class Roads(Section):
    provider: Literal["estimate", "openrouteservice", "osm"] = "estimate"
    """`estimate` needs nothing, and is not road data. See [roads](roads.md)."""
    speed_mph: PositiveFloat = 28
    """The estimate's speed, which is what both of the paper's case studies work out to."""
    detour_factor: float = Field(default=1.3, ge=1)
    """The estimate's road miles per great-circle mile. An assumption."""
    symmetric: bool = False
    """The paper's shortcut: measure one direction of each pair and use it for both."""
    base_url: str = Field(default=HOSTED_URL, pattern=r"^https?://[^\s@?#]+$")
    """OpenRouteService's address, such as `http://localhost:8080/ors`. The key is `ORS_API_KEY`."""
    profile: str = Field(default="driving-hgv", pattern=r"^[a-z-]+$")
    """OpenRouteService's vehicle profile."""
    timeout_s: PositiveFloat = 30
    """Longest wait for one answer."""
    retry_wait_s: NonNegativeFloat = 1
    """First wait before asking again. Later waits are longer."""
    on_failure: Literal["estimate", "fail"] = "estimate"
    """What to do about cells that the provider does not give."""
    osm_file: str | None = None
    """For `osm`: an `.osm.pbf` extract, relative to the workspace."""
    drive_on: Literal["auto", "right", "left"] = "auto"
    """For `osm`: the side of the road. `auto` is right, unless the map holds a whole country."""
    truck_weight_lb: float = Field(default=16_000, ge=1_000, le=200_000)
    """Loaded weight of the heaviest truck. The five defaults assume a pickup with a trailer."""
    truck_axle_load_lb: float = Field(default=7_000, ge=500, le=80_000)
    """The most weight on one of its axles."""
    truck_height_ft: float = Field(default=9, ge=4, le=30)
    """Height of the tallest truck."""
    truck_width_ft: float = Field(default=8, ge=4, le=30)
    """Width of the widest truck."""
    truck_length_ft: float = Field(default=36, ge=8, le=160)
    """Length of the longest truck, with its trailer."""
    geometry: bool = True
    """Whether to fetch the shape of each chosen leg."""
    position_decimals: int = Field(default=4, ge=2, le=6)
    """Sites are rounded to this many decimals for the provider and its cache; 4 is about 11 m."""
    cache_days: PositiveInt = 365
    """How long an answer is reused. A missing road is asked about again after a week."""

    @model_validator(mode="after")
    def _has_map(self) -> Self:
        if self.provider == "osm" and not self.osm_file:
            raise ValueError('with provider = "osm" needs osm_file, the path of an .osm.pbf')
        return self
