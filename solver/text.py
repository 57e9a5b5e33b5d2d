"""Decoding users' text files, whichever editor or spreadsheet saved them."""

import codecs
import unicodedata
from pathlib import Path

from solver.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away, by a mark or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Windows-1252 text is all but never valid UTF-8, so each byte can decide for itself.
codecs.register_error("nightcharge_cp1252", _as_windows)


def decoder_for(encoding: str) -> codecs.IncrementalDecoder:
    errors = "nightcharge_cp1252" if encoding.startswith("utf-8") else "strict"
    return codecs.getincrementaldecoder(encoding)(errors)


def decode_text(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252 bytes, with plain line ends and composed accents."""
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = decoder_for(encoding).decode(data, final=True)
    except UnicodeError:
        raise InputError(f"{name}: not whole {encoding.upper()} text") from None
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def read_text(path: Path, max_bytes: int) -> str:
    """The whole of a small text file."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return decode_text(data, str(path))
