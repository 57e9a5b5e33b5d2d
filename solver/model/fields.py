"""Reading JSON files and their objects field by field, with errors that name the place."""

import difflib
import json
import math
import re
from collections.abc import Collection, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NoReturn

from solver.errors import InputError
from solver.text import read_text

MAX_FILE_BYTES = 512 * 2**20
MAX_NUMBER = 1e12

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


class Fields:
    """A JSON object whose keys may be padded or in any case."""

    def __init__(self, data: Any, where: str) -> None:
        self.where = where
        if not isinstance(data, Mapping):
            self.fail(f"must be a JSON object, not {shown(data)}")
        self.values = {str(key).strip().lower(): value for key, value in data.items()}
        if len(self.values) < len(data):
            self.fail("has two keys that differ only in case or padding")

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.where}: {cause}")

    def refuse_misspelt(self, known: Collection[str]) -> None:
        """Extra keys are welcome, unless one looks like a slip for a key that is absent."""
        absent = [key for key in known if key not in self.values]
        for key in self.values:
            if key not in known and (near := difflib.get_close_matches(key, absent, 1, 0.75)):
                self.fail(f"unknown key {shown(key)}; did you mean {near[0]!r}?")

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def get(self, key: str) -> Any:
        if key not in self.values:
            self.fail(f"{key} is missing")
        return self.values[key]

    def text(self, key: str) -> str:
        value = self.get(key)
        if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
            self.fail(f"{key} must be text, not {shown(value)}")
        if re.search("[\ud800-\udfff]", str(value)):
            self.fail(f"{key} holds half of a Unicode surrogate pair")
        return str(value).strip()

    def items(self, key: str) -> list[Any]:
        value = self.get(key)
        if not isinstance(value, list | tuple):
            self.fail(f"{key} must be a list, not {shown(value)}")
        return list(value)

    def number(
        self, key: str, default: float | None = None, low: float = 0.0, high: float = MAX_NUMBER
    ) -> float:
        if default is not None and key not in self.values:
            return default
        number = as_number(self.get(key))
        if number is None:
            self.fail(f"{key} must be a number, not {shown(self.get(key))}")
        if not low <= number <= high:
            limit = f"at least {low:g}" if number < low else f"at most {high:g}"
            self.fail(f"{key} must be {limit}, not {number:g}")
        return number

    def positive(self, key: str, default: float | None = None, high: float = MAX_NUMBER) -> float:
        number = self.number(key, default, -math.inf, high)
        if number < 1 / MAX_NUMBER:
            self.fail(f"{key} must be above 0, not {number:g}")
        return number

    def count(self, key: str, default: int | None = None) -> int:
        number = self.number(key, default)
        if number != int(number):
            self.fail(f"{key} must be a whole number, not {number:g}")
        return int(number)
