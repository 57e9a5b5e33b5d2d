"""How a road provider fails."""


class RoadServiceError(Exception):
    """It cannot be used now. `passing` says whether trying again soon may help."""

    def __init__(self, message: str, *, passing: bool = True) -> None:
        super().__init__(message)
        self.passing = passing


class Refused(Exception):
    """It works, but will not answer this request: a point is off its map, or it is too much."""

    def __init__(self, message: str, *, off_map: bool) -> None:
        super().__init__(message)
        self.off_map = off_map
