"""What an adapter is, and forgiving access to documents of any shape."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

Record = dict[str, Any]


@dataclass(frozen=True)
class Adapter:
    name: str
    headers: dict[str, str]
    """Each role that its records have, and the vendor's name for it, with the unit."""
    fits: Callable[[Any], bool]
    records: Callable[[Any], Iterator[Record]]
    warnings: Callable[[Any], list[str]] = lambda _: []


def at(node: Any, *keys: str) -> Any:
    """The value down a path of keys in any case, or None."""
    for key in keys:
        if not isinstance(node, dict):
            return None
        if key in node:
            node = node[key]
        else:
            node = next(
                (value for name, value in node.items() if name.lower() == key.lower()), None
            )
    return node


def first_of(node: Any, *keys: str) -> Any:
    return next((value for key in keys if (value := at(node, key)) not in (None, "")), None)


def listed(value: Any) -> list[Any]:
    """A lone object stands for a list of one."""
    return value if isinstance(value, list) else [] if value is None else [value]
