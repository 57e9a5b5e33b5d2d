"""ISO 15143-3 (AEMP 2.0): the fleet's snapshot, then the time series of machines that have news.

The standard has no cursor. What stands for one is a digest of each machine's last snapshot, and
how far each of its series has been read. No machine's series holds back another's.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import product

from assets.feeds.folder import Folder
from assets.feeds.iso_machines import Machine, told_apart
from assets.feeds.iso_pages import Page, Pages, RefusedError, listed
from assets.feeds.iso_series import SECOND, WINDOW, Pull, Series
from assets.feeds.iso_sign_in import SignIn
from assets.feeds.service import FeedError, Service, ThrottledError
from assets.feeds.times import instant_of, written

# Each series, under the snapshot's name for its latest value, and the names that it may go by.
_SERIES = {
    "location": ("Locations",),
    "enginestatus": ("EngineCondition", "EngineStatus"),
    "cumulativeoperatinghours": ("CumulativeOperatingHours",),
}
# Services differ in how a path names the machine.
_ADDRESSES = ("{id}", "ID/{id}", "MakeModelSerial/{oemname}/{model}/{serialnumber}")
# Asking sooner, or of more machines, finds a series sooner, and troubles a service that has none.
_ASK_AGAIN = timedelta(days=1)
_MACHINES_ASKED = 3
_MACHINES_NAMED = 5


def pull(service: Service, folder: Folder, since: datetime, now: datetime) -> None:
    sign_in = SignIn(service, folder.token_file)
    this = Pull(service, Pages(service, sign_in), folder, since, now)
    try:
        machines = _snapshot(this.pages, folder)
    except RefusedError as refusal:
        if refusal.status in (401, 403):
            raise sign_in.rejected(refusal.said) from None
        raise
    series = [
        Series(this, machine, element, address)
        for element in _SERIES
        if (address := _address(this, machines, element))
        for machine in machines
    ]
    _read(series)
    folder.notes += [service.hidden(note) for note in _notes(series)]
    if series and all(each.refusal for each in series):
        raise FeedError(f"every time series was refused, with {series[0].refusal}")


def _snapshot(pages: Pages, folder: Folder) -> list[Machine]:
    digests = folder.cursor.setdefault("snapshots", {})
    found: list[Machine] = []
    for page in _snapshot_pages(pages):
        if not page.body.keys() & {"equipment", "links", "snapshottime"}:
            raise FeedError("the reply is not a fleet's snapshot; check the feed's url and kind")
        machines = [Machine.of(each) for each in listed(page.body.get("equipment"))]
        if any(digests.get(machine.key) != machine.digest() for machine in machines):
            is_new = any(machine.key not in digests for machine in machines)
            folder.keep(page.reply, lists_fleet=is_new, by_element=True)
            digests |= {machine.key: machine.digest() for machine in machines}
        if not machines:
            break
        found += machines
    return told_apart(found)


def _snapshot_pages(pages: Pages) -> Iterator[Page]:
    """Trackunit gives charge and trackers' serials only when asked, which others may refuse."""
    try:
        yield from pages.of("Fleet", addExtendedData="true", addMetadata="true")
    except RefusedError as refusal:
        if refusal.status not in (400, 422):
            raise
        yield from pages.of("Fleet")


def _address(this: Pull, machines: list[Machine], element: str) -> str | None:
    """The form of this series' paths, found by asking for a reading that the snapshot shows."""
    now = this.now
    known: dict[str, str] = this.folder.cursor.setdefault("series", {}).setdefault(element, {})
    asked_at = instant_of(known.get("asked_at"))
    if "address" in known or not machines or (asked_at and now - asked_at < _ASK_AGAIN):
        return known.get("address")

    def heard_at(machine: Machine) -> datetime:
        return min(machine.heard_at(element) or machine.heard_at("location") or now - WINDOW, now)

    def promise(machine: Machine) -> tuple[bool, bool, datetime]:
        return heard_at(machine) > now - WINDOW, bool(machine.header.get("pin")), heard_at(machine)

    named = sorted((each for each in machines if each.identifiers), key=promise, reverse=True)
    is_certain = True
    for machine, form, name in product(named[:_MACHINES_ASKED], _ADDRESSES, _SERIES[element]):
        address = f"{form}/{name}"
        end = heard_at(machine) + SECOND
        path = machine.path(address, machine.identifiers[0], end - timedelta(hours=1), end)
        try:
            next(this.pages.of(path), None)
        except RefusedError as refusal:
            is_certain &= refusal.status < 500 or refusal.status == 501
        except ThrottledError:
            is_certain = False
            break
        else:
            known["address"] = address
            return address
    if is_certain:
        known["asked_at"] = written(now)
    lacks = "has no" if is_certain else "has not yet given any"
    this.folder.notes.append(
        f"the service {lacks} {_SERIES[element][0]} series, so snapshots stand in"
    )
    return None


def _read(series: list[Series]) -> None:
    """A throttle that names no end may be brief, so it is waited out once all have had a turn."""
    while True:
        for each in series:
            each.read()
        series = [each for each in series if each.is_behind and not each.is_told_to_wait]
        if not series:
            return
        series[0].read(guesses_waits=True)
        if series[0].is_behind:
            return


def _notes(series: list[Series]) -> Iterator[str]:
    faulty = defaultdict(list)
    for each in series:
        if each.fault:
            faulty[each.fault].append(each)
    for fault, some in faulty.items():
        names = ", ".join(dict.fromkeys(_SERIES[each.element][0] for each in some))
        yield f"snapshots stand in for the {names} series of {_machines(some)}: {fault}"
    if cut := [each for each in series if each.kept_days is not None]:
        days = max(each.kept_days or 0 for each in cut)
        yield f"the service refused readings older than {days} days, for {_machines(cut)}"
    if behind := [each for each in series if each.is_behind]:
        yield f"the service limits requests, so later pulls go on with {_machines(behind)}"


def _machines(series: Iterable[Series]) -> str:
    names = list(dict.fromkeys(each.machine.name for each in series))
    more = len(names) - _MACHINES_NAMED
    return ", ".join(names[:_MACHINES_NAMED]) + (f" and {more:,} more" if more > 0 else "")
