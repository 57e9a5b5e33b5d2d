"""Re-exported until the solver imports it from its home."""

from nightcharge_common.text import decode_text, read_text

__all__ = ["decode_text", "read_text"]
