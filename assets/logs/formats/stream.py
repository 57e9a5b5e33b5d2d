"""A file's bytes, unpacked and within limits, and its text as UTF-8 with plain line ends."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from assets.logs.reading.limits import (
    MAX_DOCUMENT_BYTES,
    MAX_TEXT_BYTES,
    Unreadable,
    check_expansion,
    check_size,
)
from nightcharge_common.text import chosen_encoding, decoder_for, marked_encoding

BLOCK_BYTES = 8 * 2**20
CUT_OFF = "it is probably cut off or still being copied"


def byte_blocks(path: Path) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped."""
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        source = gzip.GzipFile(fileobj=file) if is_packed else file
        total = 0
        try:
            while block := source.read(BLOCK_BYTES):
                check_size(total := total + len(block), MAX_TEXT_BYTES, "bytes")
                check_expansion(file.tell(), total)
                yield block
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise Unreadable(f"its gzip stream is broken ({error}); {CUT_OFF}") from None


def text_blocks(blocks: Iterator[bytes], encoding: str | None = None) -> Iterator[bytes]:
    """The same as UTF-8 with plain line ends."""
    first = next(blocks, b"")
    is_set = encoding is not None and marked_encoding(first) is None
    encoding = chosen_encoding(first, encoding)
    decoder = decoder_for(encoding)
    after_return = False
    for block in chain([first], blocks, [b""]):
        if not (encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]):
            try:
                block = decoder.decode(block, final=not block).encode()
            except UnicodeError:
                cause = f"either logs.encoding is wrong for it, or {CUT_OFF}" if is_set else CUT_OFF
                raise Unreadable(f"it is not whole {encoding.upper()} text; {cause}") from None
        if b"\0" in block:
            raise Unreadable(
                f"it holds zero bytes, so it is not a log in a known format, or {CUT_OFF}"
            )
        block, after_return = block.removeprefix(b"\n" * after_return), block.endswith(b"\r")
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def whole(blocks: Iterable[bytes]) -> bytes:
    """All blocks as one, within the limit for formats that are parsed in memory."""
    parts = []
    total = 0
    for block in blocks:
        check_size(total := total + len(block), MAX_DOCUMENT_BYTES, "bytes for its format")
        parts.append(block)
    return b"".join(parts)
