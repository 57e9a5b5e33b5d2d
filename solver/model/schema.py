"""What the pydantic schemas of instance and plan files share: value types, and plain messages."""

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from nightcharge_common.errors import InputError
from solver.model.json_file import as_number, shown

MAX_NUMBER = 1e12


def _number(value: Any) -> float:
    if (number := as_number(value)) is None:
        raise ValueError(f"must be a number, not {shown(value)}")
    return number


def _above_zero(number: float) -> float:
    if number < 1 / MAX_NUMBER:
        raise ValueError(f"must be above 0, not {number:g}")
    return number


def _whole(value: Any) -> int:
    if (number := _number(value)) != int(number):
        raise ValueError(f"must be a whole number, not {number:g}")
    return int(number)


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError(f"must be text, not {shown(value)}")
    if re.search("[\ud800-\udfff]", str(value)):
        raise ValueError("holds half of a Unicode surrogate pair")
    return str(value).strip()


def as_list(value: Any) -> list[Any]:
    """A JSON array's items, or a ValueError."""
    if not isinstance(value, list | tuple):
        raise ValueError(f"must be a list, not {shown(value)}")
    return list(value)


Item = TypeVar("Item")
Items = Annotated[list[Item], BeforeValidator(as_list)]
Text = Annotated[str, BeforeValidator(_text)]
OptionalText = Annotated[Text | None, BeforeValidator(lambda value: None if value == "" else value)]
Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[Number, Field(ge=0, le=MAX_NUMBER)]
Positive = Annotated[Number, Field(le=MAX_NUMBER), AfterValidator(_above_zero)]
Share = Annotated[Number, Field(le=1), AfterValidator(_above_zero)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=0, le=int(MAX_NUMBER))]


class Entry(BaseModel):
    """A JSON object whose keys may be padded or in any case. Unknown keys are kept, to warn of."""

    model_config = ConfigDict(extra="allow", defer_build=True)

    guarded: ClassVar[tuple[str, ...]] = ()
    """Where one of these keys is absent, an unknown key that resembles it is refused as a slip."""
    nullable: ClassVar[tuple[str, ...]] = ()
    """Keys for which null means the default."""
    unread: ClassVar[tuple[str, ...]] = ()
    """Keys that belong to the format, though nothing is read from them."""

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: Any) -> dict[str, Any]:
        if not isinstance(data, Mapping):
            raise ValueError(f"must be a JSON object, not {shown(data)}")
        values = _tidied(data)
        if len(values) < len(data):
            raise ValueError("has two keys that differ only in case or padding")
        for key in sorted(values.keys() - cls.model_fields.keys()):
            absent = [known for known in cls.guarded if known not in values]
            if near := difflib.get_close_matches(key, absent, 1, 0.75):
                raise ValueError(f"unknown key {shown(key)}; did you mean {near[0]!r}?")
        for key in cls.nullable:
            if key in values and values[key] is None:
                del values[key]
        return values

    def known(self) -> dict[str, Any]:
        """The values of the keys that this schema reads."""
        return {key: getattr(self, key) for key in type(self).model_fields}


Schema = TypeVar("Schema", bound=Entry)

# The entries of these lists are called by name in messages, where they have one.
_NAMED = {
    "clients": ("client", "id"),
    "vehicle_types": ("vehicle type", "name"),
    "other_depots": ("depot", "id"),
}


def validated(schema: type[Schema], data: Any, source: str) -> Schema:
    """`data` as `schema`, or an InputError for its first fault that begins with `source`."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    context = fault.get("ctx", {})
    path = list(fault["loc"])
    match fault["type"]:
        case "missing":
            cause = "is missing"
        case "greater_than_equal":
            cause = f"must be at least {context['ge']:g}, not {as_number(fault['input']):g}"
        case "less_than_equal":
            cause = f"must be at most {context['le']:g}, not {as_number(fault['input']):g}"
        case _:
            cause = str(context.get("error", fault["msg"]))
    # A fault of one value reads on from its key; a fault of an object is a sentence of its own.
    if path and isinstance(path[-1], str) and cause.startswith(("must ", "is ", "holds ", "ends ")):
        cause = f"{path.pop()} {cause}"
    raise InputError(": ".join(filter(None, (source, _place(data, path), cause))))


def unknown_key_warnings(document: Entry, source: str) -> list[str]:
    """A warning for each key that means nothing, however many objects of a kind have it."""
    places: dict[tuple[type[Entry], str], list[str]] = {}
    for place, entry in _entries(document, ""):
        for key in entry.model_extra or ():
            if key not in entry.unread:
                places.setdefault((type(entry), key), []).append(place or "the top level")
    return [
        f"{source}: unknown key {shown(key)} in {first}"
        + (f" and {len(others):,} more" if others else "")
        + " is ignored; the nearest known key is "
        + repr(difflib.get_close_matches(key, [*schema.model_fields, *schema.unread], 1, 0)[0])
        for (schema, key), (first, *others) in places.items()
    ]


def _entries(entry: Entry, place: str) -> Iterator[tuple[str, Entry]]:
    yield place, entry
    for key, value in entry.known().items():
        inner = f"{place}.{key}" if place else key
        if isinstance(value, Entry):
            yield from _entries(value, inner)
        elif isinstance(value, list) and value and isinstance(value[0], Entry):
            for index, item in enumerate(value):
                yield from _entries(item, f"{inner}[{index}]")


def _tidied(data: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in data.items()}


def _place(data: Any, path: list[int | str]) -> str:
    """A path into `data` as a message shows it, such as `client 'L7'` or `routes[0].stops[2]`."""
    name = ""
    if len(path) > 1 and path[0] in _NAMED:
        noun, key = _NAMED[str(path[0])]
        entry = _tidied(data)[str(path[0])][path[1]]
        given = _tidied(entry).get(key) if isinstance(entry, Mapping) else None
        if type(given) in (str, int) and str(given).strip():
            name = f"{noun} {shown(str(given).strip())}"
            path = path[2:]
    steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return ": ".join(filter(None, (name, steps.lstrip("."))))
