"""The truck's weight and size, as road providers take them."""

from dataclasses import dataclass
from typing import Self

from assets.base.settings.roads import Roads

_TONNES_PER_LB = 0.00045359237
_METRES_PER_FT = 0.3048


@dataclass(frozen=True)
class TruckSize:
    weight_t: float
    axle_load_t: float
    height_m: float
    width_m: float
    length_m: float

    @classmethod
    def of(cls, roads: Roads) -> Self:
        axle_load_lb = min(roads.truck_axle_load_lb, roads.truck_weight_lb)
        return cls(
            weight_t=round(roads.truck_weight_lb * _TONNES_PER_LB, 2),
            axle_load_t=round(axle_load_lb * _TONNES_PER_LB, 2),
            height_m=round(roads.truck_height_ft * _METRES_PER_FT, 2),
            width_m=round(roads.truck_width_ft * _METRES_PER_FT, 2),
            length_m=round(roads.truck_length_ft * _METRES_PER_FT, 2),
        )

    @property
    def cache_key(self) -> str:
        return (
            f"{self.weight_t}t/{self.axle_load_t}t {self.length_m}x{self.width_m}x{self.height_m}m"
        )
