"""The machines of an ISO 15143-3 snapshot, and what names each in the path of a time series."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self
from urllib.parse import quote

from assets.feeds.iso_pages import listed
from assets.feeds.times import instant_of, written

_SERIALS = ("pin", "serialnumber")


@dataclass(frozen=True)
class Machine:
    header: dict[str, Any]
    latest: dict[str, Any]
    identifiers: tuple[str, ...]
    """What a service may know it by, the likeliest first."""

    @classmethod
    def of(cls, entry: dict[str, Any]) -> Self:
        header = next(iter(listed(entry.get("equipmentheader") or entry.get("header"))), {})
        tracker = next(iter(listed(entry.get("metadata"))), {}).get("telematicserialnumber")
        if tracker and not any(header.get(field) for field in (*_SERIALS, "equipmentid")):
            header = header | {"equipmentid": tracker}
        own = [header.get(field) for field in ("pin", "vin")]
        names = [*own, tracker, header.get("serialnumber"), header.get("equipmentid")]
        return cls(header, entry, tuple(dict.fromkeys(str(name) for name in names if name)))

    @property
    def key(self) -> str:
        fields = ("oemname", "pin", "serialnumber", "equipmentid")
        return " ".join(str(self.header.get(field) or "") for field in fields)

    @property
    def name(self) -> str:
        fields = ("equipmentid", "serialnumber", "pin")
        return next((str(self.header[f]) for f in fields if self.header.get(f)), "one with no name")

    def digest(self, element: str | None = None) -> str:
        """Changes when the element does, or anything if the snapshot lacks that element."""
        facts = self.latest.get(element or "") or self.latest
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]

    def heard_at(self, element: str) -> datetime | None:
        return max(times_of(self.latest.get(element)), default=None)

    def path(self, address: str, identifier: str, start: datetime, end: datetime) -> str:
        fields = ("oemname", "model", "serialnumber")
        given = {field: str(self.header.get(field) or "") for field in fields}
        given["id"] = identifier
        named = address.format(**{key: quote(value, safe="") for key, value in given.items()})
        return f"Fleet/Equipment/{named}/{written(start)}/{written(end)}"


def told_apart(machines: list[Machine]) -> list[Machine]:
    """Makers may give many machines one stock serial number, which then names none of them."""
    distinct = list({machine.key: machine for machine in machines}.values())
    bearers = Counter(name for machine in distinct for name in machine.identifiers)
    return [_alone(machine, bearers) for machine in distinct]


def _alone(machine: Machine, bearers: Counter[str]) -> Machine:
    header = machine.header
    identifiers = tuple(name for name in machine.identifiers if bearers[name] == 1)
    if bearers[str(header.get("pin") or header.get("serialnumber"))] > 1:
        # Readings that were stored under that number would join the machines into one.
        header = {field: value for field, value in header.items() if field not in _SERIALS}
        identifiers = identifiers if header.get("equipmentid") else ()
    return replace(machine, header=header, identifiers=identifiers)


def times_of(readings: Any) -> list[datetime]:
    times = (instant_of(reading.get("datetime")) for reading in listed(readings))
    return list(filter(None, times))
