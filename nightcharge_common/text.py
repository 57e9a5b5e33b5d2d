"""Decoding users' text files, whichever editor or spreadsheet saved them."""

import codecs
import unicodedata
from contextlib import suppress
from pathlib import Path

from nightcharge_common.errors import InputError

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
    even = sample[0::2].count(0)
    odd = sample[1::2].count(0)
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


def chosen_encoding(head: bytes, setting: str | None) -> str:
    """A file that is plainly Unicode is read so, whatever code page is set for the others."""
    if marked := marked_encoding(head):
        return marked
    if setting is None:
        return "utf-8"
    with suppress(UnicodeError):
        text = codecs.getincrementaldecoder("utf-8")().decode(head)
        # A short word in a double-byte code page can pass for two-byte UTF-8 by chance.
        if not text.isascii() and (
            len(head) - len(text) > 8 or max(text) >= "\u0800" or not _fits(head, setting)
        ):
            return "utf-8"
    return codecs.lookup(setting).name


def _fits(head: bytes, encoding: str) -> bool:
    """Whether the bytes are text in a code page of several bytes a character."""
    with suppress(UnicodeError):
        return len(decoder_for(encoding).decode(head)) < len(head)
    return False


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text from UTF-8, UTF-16, Windows-1252 or `encoding`, with plain line ends and accents."""
    chosen = chosen_encoding(data, encoding)
    try:
        text = decoder_for(chosen).decode(data, final=True)
    except UnicodeError:
        hint = "; check logs.encoding" if encoding else ""
        raise InputError(f"{name}: not whole {chosen.upper()} text{hint}") from None
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The whole of a small text file."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return decode_text(data, str(path), encoding)
