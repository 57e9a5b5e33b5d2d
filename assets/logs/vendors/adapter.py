"""What an adapter is, and forgiving access to documents of any shape."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Record = dict[str, Any]
SOURCE = "source"


class Source(NamedTuple):
    """Under a record's key `SOURCE`: which of several sensors gave its one signal."""

    role: str
    rank: int
    """The lowest is the most trusted."""
    name: str


@dataclass(frozen=True, eq=False)
class Kind:
    """One kind of record: pings or trips, never both."""

    name: str
    headers: dict[str, str]
    """Each role that its records have, and the vendor's name for it, with the unit of speed."""
    is_stops: bool = False


@dataclass
class Notes:
    """What is learned of a file, apart from its rows."""

    warnings: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    """How many records of each description were not read."""
    unused: dict[str, None] = field(default_factory=dict)
    """Names of fields that were not read, in the order met."""
    names: dict[tuple[str, str], str] = field(default_factory=dict)
    """Machines' names by vendor and id, for records that give only the id."""

    def leave(self, node: Any, used: Iterable[str], prefix: str = "") -> None:
        """Notes the fields of `node` that are not among `used`."""
        for key in node if isinstance(node, dict) else ():
            if key not in used:
                self.unused[prefix + key] = None


Readings = Iterator[tuple[Kind, Record]]


@dataclass(frozen=True, eq=False)
class Adapter:
    """How to recognise one kind of a vendor's documents, and get records from it."""

    vendor: str
    fits: Callable[[Any], bool]
    read: Callable[[Any, Notes], Readings]


def at(node: Any, *keys: str) -> Any:
    """The value down a path of keys in any case, or None."""
    for key in keys:
        if not isinstance(node, dict):
            return None
        if key in node:
            node = node[key]
        else:
            lower = key.lower()
            node = next((value for name, value in node.items() if name.lower() == lower), None)
    return node


def first_of(node: Any, *keys: str) -> Any:
    """The value of the first of these keys that has one."""
    return next((value for key in keys if (value := at(node, key)) not in (None, "")), None)


def listed(value: Any) -> list[Any]:
    """A lone object stands for a list of one."""
    return value if isinstance(value, list) else [] if value in (None, "") else [value]


def scaled(value: Any, factor: float) -> float | None:
    """`value` in another unit, or None if it is no number."""
    try:
        return float(value) * factor
    except (TypeError, ValueError, OverflowError):
        return None
