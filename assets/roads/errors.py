"""How a road provider fails."""

from typing import Literal

from assets.base.errors import ServiceError
from assets.roads.provider import Point

Cause = Literal["off_map", "too_large", "internal"]


class RoadServiceError(ServiceError):
    """The road provider cannot be used now."""


class Refused(Exception):
    """It will not answer this request, but may answer a part of it.

    Only the cause `off_map` says anything about the roads.
    """

    def __init__(self, message: str, cause: Cause) -> None:
        super().__init__(message)
        self.cause = cause


class BadDepot(Exception):
    """No truck can leave this depot on the provider's map. The message says why."""

    def __init__(self, depot: Point, message: str) -> None:
        super().__init__(message)
        self.depot = depot
