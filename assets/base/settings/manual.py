"""The starter file, and the manual's entries, which follow from the settings' declarations."""

import json
from datetime import time
from typing import NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from assets.base.settings.load import section_in
from assets.base.settings.model import Settings

STARTER_FILE = """\
# Nightcharge's settings. The manual has an example, docs/your-data.md, and docs/settings.md.
# Take the "# " off these four lines, and put your own values in place of the capitals.
# The time zone is a name such as America/Denver. Trucks are kept at the first station.
# [[regions]]
# name = "REGION"
# timezone = "TIME_ZONE"
# stations = [{ name = "STATION", lat = LATITUDE, lon = LONGITUDE }]

[planning]
setup_min = 9  # to park and connect, at each stop
lead_min = 30  # from making the plan until a truck can leave
break_min = 30  # a driver's paid break, at least every 5 hours; docs/sites.md has other rules
on_time_share = 0.9  # keep enough margin that a truck is back within its shift on 9 nights in 10

[charging]  # assumptions, which the sessions in deliveries.csv correct; see docs/charging.md
efficiency = 0.9  # the share of what leaves a truck that reaches the machine
taper_from_pct = 85  # above this state of charge, power falls

[demand]
rule = "state_of_charge"  # keep track of each battery, and charge those that need it
"""
"""What `init` writes. Its live keys are advice for a new workspace; the defaults suit old ones."""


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


def _entry(key: str, field: FieldInfo) -> Entry:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    description = " ".join((field.description or "").split())
    return Entry(key, _toml(default), field.is_required(), description)


def _toml(value: object) -> str | None:
    if isinstance(value, time):
        return f'"{value:%H:%M}"'
    return json.dumps(value) if isinstance(value, str | int | float) else None
