"""How large and how deep a log may be. Each limit is well above real use."""

MAX_ROWS = 50_000_000
MAX_TEXT_BYTES = 16 * 2**30
MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 2000
# JSON, XML and workbooks are parsed whole.
MAX_DOCUMENT_BYTES = 512 * 2**20
MAX_SHEET_CELLS = 100_000_000
MAX_DEPTH = 64
# Real logs shrink by 5 to 50 times.
MAX_EXPANSION = 200
EXPANSION_FREE_BYTES = 16 * 2**20
MAX_ID_CHARS = 200


class Unreadable(Exception):
    """The place and cause of a fault in a file. Whoever catches it adds the file's name."""


def check_expansion(packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(EXPANSION_FREE_BYTES, MAX_EXPANSION * packed_bytes):
        raise Unreadable(f"it unpacks to more than the limit of {MAX_EXPANSION} times its size")


def check_size(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise Unreadable(f"it has more than the limit of {limit:,} {unit}; split it")
