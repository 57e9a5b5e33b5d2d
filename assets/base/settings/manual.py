"""The settings explained, from their declarations: the starter file, and the manual's entries."""

import json
import textwrap
from collections.abc import Iterator
from datetime import time
from typing import NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from assets.base.settings.load import section_in
from assets.base.settings.model import Settings

_OPENING = """\
# Nightcharge's settings. Only a region is required: change this one to yours.
# Each line that starts with "# key =" shows a default.

[[regions]]
name = "los_angeles"
timezone = "America/Los_Angeles"
radius_mi = 20  # around any station or corridor
# The largest station is the depot. Trucks can refill where there is a recharge_kw: take it out if
# yours cannot. Add plug_kw where parked machines have a charger, and is_depot = true for a base.
stations = [{ name = "Central", lat = 34.05, lon = -118.25, size = 40, recharge_kw = 350 }]
# corridors = [{ name = "I-10", points = [[34.03, -118.43], [34.03, -118.27]] }]
"""

_CLOSING = """
# A what-if overrides any of the above. Try it with: nightcharge compare dear_diesel --date D
# [scenarios.dear_diesel]
# costs.fuel_usd_per_gal = 6.0
"""

# What a new workspace starts with, where the default is kept for older ones.
_RECOMMENDED = {
    "planning.setup_min": "9",
    "planning.lead_min": "30",
    "demand.rule": '"state_of_charge"',
}


class Entry(NamedTuple):
    """One setting, as the manual describes it."""

    key: str
    default: str | None
    """As TOML; None where there is no default, or it is a list of tables."""
    required: bool
    description: str


def sections(model: type[BaseModel] = Settings, path: str = "") -> dict[str, list[Entry]]:
    """Each table's entries, by its dotted name."""
    found: dict[str, list[Entry]] = {}
    for name, field in model.model_fields.items():
        if section := section_in(field.annotation):
            found[path + name] = [_entry(key, info) for key, info in section.model_fields.items()]
            found |= sections(section, f"{path}{name}.")
    return found


def starter_file() -> str:
    """The commented `nightcharge.toml` that `init` writes."""
    tables = (
        "\n".join(["", f"[{name}]", *_commented(name, entries), ""])
        for name, entries in sections().items()
        if name != "regions" and "." not in name
    )
    return _OPENING + "".join(tables) + _CLOSING


def _commented(table: str, entries: list[Entry]) -> Iterator[str]:
    for entry in entries:
        text = entry.description if entry.default else f"{entry.key}: {entry.description}"
        yield from textwrap.wrap(text, 100, initial_indent="## ", subsequent_indent="## ")
        if value := _RECOMMENDED.get(f"{table}.{entry.key}"):
            yield f"{entry.key} = {value}  # by default {entry.default}"
        elif entry.default:
            yield f"# {entry.key} = {entry.default}"


def _entry(key: str, field: FieldInfo) -> Entry:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    description = " ".join((field.description or "").split())
    return Entry(key, _toml(default), field.is_required(), description)


def _toml(value: object) -> str | None:
    if isinstance(value, time):
        return f'"{value:%H:%M}"'
    return json.dumps(value) if isinstance(value, str | int | float) else None
