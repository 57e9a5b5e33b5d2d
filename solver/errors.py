"""Re-exported until the solver imports it from its home."""

from nightcharge_common.errors import InputError

__all__ = ["InputError"]
