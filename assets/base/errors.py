"""Faults of hosted services. Bad input is `nightcharge_common.errors.InputError`."""


class ServiceError(Exception):
    """A service cannot be used now. `passing` says whether trying again soon may help."""

    def __init__(self, message: str, *, passing: bool = True) -> None:
        super().__init__(message)
        self.passing = passing
