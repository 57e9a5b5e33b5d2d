"""The error that every layer raises for bad input."""


class InputError(ValueError):
    """A user's file, setting or argument is wrong. The message names the file, place and cause."""
