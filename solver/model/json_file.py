"""Reading JSON files, and the values in them, with errors that name the place."""

import json
import math
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from nightcharge_common.errors import InputError
from nightcharge_common.text import read_text

MAX_FILE_BYTES = 512 * 2**20

# "1,234" could be either a thousand or one, so three digits after a comma are not accepted.
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+,(\d{1,2}|\d{4,})|0,\d+)")


def read_json(path: Path) -> Any:
    """The contents of a JSON file in any common encoding."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if members.setdefault(key, value) is not value and members[key] != value:
                raise InputError(f"{path}: {shown(key)} is given twice in one object")
        return members

    text = read_text(path, MAX_FILE_BYTES)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: not valid JSON at {place} ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be an instance or a plan") from None
    except ValueError:
        raise InputError(f"{path}: holds a number with thousands of digits") from None


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if isinstance(value, Mapping | list | tuple):
        return "an object" if isinstance(value, Mapping) else f"a list of {len(value)}"
    text = "null" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def as_number(value: Any) -> float | None:
    """A finite number, also from text such as "1.5" or "1,5"; None for anything else."""
    if isinstance(value, str):
        value = value.strip()
        value = value.replace(",", ".") if _DECIMAL_COMMA.fullmatch(value) else value
    elif isinstance(value, bool) or not isinstance(value, Real):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None
