"""ISO 15143-3 (AEMP 2.0): the fleet's snapshot, then the time series of machines that have news.

The standard has no cursor. What stands for one is a digest of each machine's last snapshot, and
the time of the last reading in each of its series.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product
from typing import Any
from urllib.parse import quote

from assets.feeds.folder import Folder
from assets.feeds.iso_pages import NotOfferedError, Page, Pages, listed
from assets.feeds.service import FeedError, Service
from assets.feeds.times import instant_of, written

# Each series, under the snapshot's name for its latest value, and the names that it may go by.
_SERIES = {
    "location": ("Locations",),
    "enginestatus": ("EngineCondition", "EngineStatus"),
    "cumulativeoperatinghours": ("CumulativeOperatingHours",),
}
# Services differ in how a path names the machine.
_ADDRESSES = ("{id}", "ID/{id}", "MakeModelSerial/{oemname}/{model}/{serialnumber}")
# The longest span that every service known to us gives at once.
_WINDOW = timedelta(days=7)
# Asking sooner, or of more machines, finds a series sooner, and troubles a service that has none.
_ASK_AGAIN = timedelta(days=1)
_MACHINES_ASKED = 2
_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class _Machine:
    header: dict[str, Any]
    latest: dict[str, Any]

    @property
    def key(self) -> str:
        fields = ("oemname", "pin", "serialnumber", "equipmentid")
        return " ".join(str(self.header.get(field) or "") for field in fields)

    def digest(self, element: str | None = None) -> str:
        """Changes when the element does, or anything if the snapshot lacks that element."""
        facts = self.latest.get(element or "") or self.latest
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]

    def heard_at(self, element: str) -> datetime | None:
        return _newest(self.latest.get(element))

    @property
    def identifier(self) -> str:
        """What names it in a path."""
        fields = ("pin", "vin", "serialnumber", "equipmentid")
        return next((str(self.header[field]) for field in fields if self.header.get(field)), "")

    def path(self, address: str, start: datetime, end: datetime) -> str:
        fields = ("oemname", "model", "serialnumber")
        given = {field: str(self.header.get(field) or "") for field in fields}
        given["id"] = self.identifier
        named = address.format(**{key: quote(value, safe="") for key, value in given.items()})
        return f"Fleet/Equipment/{named}/{written(start)}/{written(end)}"


def pull(service: Service, folder: Folder, since: datetime, now: datetime) -> None:
    pages = Pages(service)
    machines = _snapshot(pages, folder)
    faults = []
    for element in _SERIES:
        if not (address := _address(pages, folder, machines, element, now)):
            continue
        for machine in machines:
            try:
                _series(pages, folder, machine, element, address, since, now)
            except NotOfferedError as fault:
                faults.append(fault)
    if faults:
        raise FeedError(f"{faults[0]}, of a machine's time series")


def _snapshot(pages: Pages, folder: Folder) -> list[_Machine]:
    digests = folder.cursor.setdefault("snapshots", {})
    found: list[_Machine] = []
    for page in _snapshot_pages(pages):
        if not page.body.keys() & {"equipment", "links", "snapshottime"}:
            raise FeedError("the reply is not a fleet's snapshot; check the feed's url and kind")
        machines = [
            _Machine(
                next(iter(listed(each.get("equipmentheader") or each.get("header"))), {}), each
            )
            for each in listed(page.body.get("equipment"))
        ]
        if any(digests.get(machine.key) != machine.digest() for machine in machines):
            is_new = any(machine.key not in digests for machine in machines)
            folder.keep(page.reply, lists_fleet=is_new)
            digests |= {machine.key: machine.digest() for machine in machines}
        if not machines:
            break
        found += machines
    # Makers may give many machines one stock serial number, which then names no series.
    bearers = Counter(machine.identifier for machine in found)
    return [machine for machine in found if bearers[machine.identifier] == 1]


def _snapshot_pages(pages: Pages) -> Iterator[Page]:
    """Trackunit gives the state of charge only when asked, in a way that others may refuse."""
    try:
        yield from pages.of("Fleet", addExtendedData="true")
    except NotOfferedError as refusal:
        if refusal.status not in (400, 422):
            raise
        yield from pages.of("Fleet")


def _address(
    pages: Pages, folder: Folder, machines: list[_Machine], element: str, now: datetime
) -> str | None:
    """The form of this series' paths, found by asking for a reading that the snapshot shows."""
    known: dict[str, str] = folder.cursor.setdefault("series", {}).setdefault(element, {})
    asked_at = instant_of(known.get("asked_at"))
    if "address" in known or not machines or (asked_at and now - asked_at < _ASK_AGAIN):
        return known.get("address")
    heard = [(each.heard_at(element) or each.heard_at("location"), each) for each in machines]
    recent = sorted(heard, key=lambda pair: min(pair[0] or now - _WINDOW, now), reverse=True)
    for (at, machine), form, name in product(
        recent[:_MACHINES_ASKED], _ADDRESSES, _SERIES[element]
    ):
        end = min(at or now, now) + _SECOND
        with suppress(NotOfferedError):
            next(pages.of(machine.path(f"{form}/{name}", end - timedelta(hours=1), end)), None)
            known["address"] = f"{form}/{name}"
            return f"{form}/{name}"
    known["asked_at"] = written(now)
    folder.notes.append(f"the service has no {_SERIES[element][0]} series, so snapshots stand in")
    return None


def _series(
    pages: Pages,
    folder: Folder,
    machine: _Machine,
    element: str,
    address: str,
    since: datetime,
    now: datetime,
) -> None:
    """Goes on from the last reading, not from the last pull: a machine may upload days late."""
    state = folder.cursor["series"][element].setdefault("machines", {}).setdefault(machine.key, {})
    if state.get("digest") == machine.digest(element):
        return
    read_to = instant_of(state.get("read_to"))
    start = max(since, read_to + _SECOND) if read_to else since
    while start < now:
        end = min(start + _WINDOW, now)
        try:
            for page in pages.of(machine.path(address, start, end)):
                if newest := max(filter(None, map(_newest, page.body.values())), default=None):
                    folder.keep(page.reply, machine=machine.header)
                    read_to = max(min(newest, end), read_to or since)
        except NotOfferedError as refusal:
            # To some services an empty span is not found, and an old one is a bad request.
            if refusal.status != 404 and end == now:
                raise
        if read_to:
            state["read_to"] = written(read_to)
        start = end
    state["digest"] = machine.digest(element)


def _newest(readings: Any) -> datetime | None:
    times = (instant_of(reading.get("datetime")) for reading in listed(readings))
    return max(filter(None, times), default=None)
